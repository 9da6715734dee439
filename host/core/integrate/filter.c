// A filter as JSON, and as limits for the kernels.
#include "host/core/integrate/filter.h"

#include "base/array.h"
#include "base/geometry.h"
#include "host/core/spatial/lattice.h"

// A point this far past the floor or a wall, beyond its noise, may still be on it.
static const double unevenness = 0.05;
static const double everywhere = 4 * HM_MAX_COORDINATE;
const char *const hm_filter_names[HM_FILTER_NAMES] = {
    "floor", "hall_box", "body", "mask_sector", "sector_angle", "sector_range", "sector_direction", "mixed_pixels"};
static const char *const mixed_names[] = {"auto", "drop", "keep"};

hm_scan_filter hm_default_scan_filter(void) {
    return (hm_scan_filter){.floor = -everywhere,
                            .hall_box = {{-everywhere, -everywhere, -everywhere}, {everywhere, everywhere, everywhere}},
                            .sector_angle = 60 * HM_DEGREE,
                            .sector_range = 2,
                            .sector_direction = HM_PI};
}

static hm_status read_sector(const cJSON *json, hm_scan_filter *filter, hm_error *error) {
    filter->masks_sector |= hm_json_member(json, "sector_angle") || hm_json_member(json, "sector_range") ||
                            hm_json_member(json, "sector_direction");
    HM_TRY(hm_json_optional_flag(json, "mask_sector", &filter->masks_sector, error));
    HM_TRY(hm_json_optional_number(json, "sector_angle", 0, 2 * HM_PI, &filter->sector_angle, error));
    HM_TRY(hm_json_optional_number(json, "sector_range", 0, 1000, &filter->sector_range, error));
    return hm_json_optional_number(json, "sector_direction", -2 * HM_PI, 2 * HM_PI, &filter->sector_direction, error);
}

hm_status hm_scan_filter_read(const cJSON *json, hm_scan_filter *filter, hm_error *error) {
    if (!json) {
        return HM_OK;
    }
    HM_TRY(cJSON_IsObject(json) ? HM_OK : hm_fail_input(error, "\"filter\" must be an object"));
    HM_TRY(hm_json_check_names(json, hm_filter_names, HM_FILTER_NAMES, error));
    HM_TRY(hm_json_optional_number(json, "floor", -everywhere, everywhere, &filter->floor, error));
    if (hm_json_member(json, "hall_box")) {
        HM_TRY_AT(hm_json_box(hm_json_member(json, "hall_box"), &filter->hall_box, error), error, "\"hall_box\"");
    }
    if (hm_json_member(json, "body")) {
        HM_TRY_AT(hm_json_box(hm_json_member(json, "body"), &filter->body, error), error, "\"body\"");
    }
    int mixed = (int)filter->mixed_pixels;
    HM_TRY(hm_json_optional_choice(json, "mixed_pixels", mixed_names, HM_COUNT_OF(mixed_names), &mixed, error));
    filter->mixed_pixels = (hm_mixed_choice)mixed;
    return read_sector(json, filter, error);
}

cJSON *hm_scan_filter_to_json(const hm_scan_filter *filter) {
    cJSON *json = cJSON_CreateObject();
    return hm_json_kept(json, hm_json_add_number(json, "floor", filter->floor) &&
                                  hm_json_add_box(json, "hall_box", &filter->hall_box) &&
                                  hm_json_add_box(json, "body", &filter->body) &&
                                  hm_json_add_flag(json, "mask_sector", filter->masks_sector) &&
                                  hm_json_add_number(json, "sector_angle", filter->sector_angle) &&
                                  hm_json_add_number(json, "sector_range", filter->sector_range) &&
                                  hm_json_add_number(json, "sector_direction", filter->sector_direction) &&
                                  hm_json_add_text(json, "mixed_pixels", mixed_names[filter->mixed_pixels]));
}

// A lidar moves on, and its next frames see through what the last one mixed.
bool hm_drops_mixed_pixels(const hm_scan_filter *filter, const hm_sensor *sensor) {
    return filter->mixed_pixels == HM_MIXED_AUTO ? sensor->kind != HM_SENSOR_LIDAR
                                                 : filter->mixed_pixels == HM_MIXED_DROP;
}

static float within_reach(double voxels) {
    return (float)fmin(fmax(voxels, -2.0 * HM_MAX_REACH), 2.0 * HM_MAX_REACH);
}

hm_scan_limits hm_scan_limits_for(const hm_scan_filter *filter, const hm_sensor *sensor, const double position[3],
                                  double resolution) {
    hm_scan_limits limits = {
        .are_set = filter->masks_sector || filter->body.max[0] > filter->body.min[0],
        .slack = (float)(1 + (unevenness + 3 * hm_sensor_deviation(sensor)) / resolution),
        .sector_axis = {(float)cos(filter->sector_direction), (float)sin(filter->sector_direction)},
        .sector_cosine = (float)cos(filter->sector_angle / 2),
        .sector_range = filter->masks_sector ? (float)filter->sector_range : 0};
    for (int axis = 0; axis < 3; axis++) {
        const double low = axis == 2 ? fmax(filter->floor, filter->hall_box.min[2]) : filter->hall_box.min[axis];
        limits.hall_low[axis] = within_reach((low - position[axis]) / resolution + 1);
        limits.hall_high[axis] = within_reach((filter->hall_box.max[axis] - position[axis]) / resolution - 1);
        limits.body_low[axis] = within_reach(filter->body.min[axis]);
        limits.body_high[axis] = within_reach(filter->body.max[axis]);
        limits.are_set |= limits.hall_low[axis] > -HM_MAX_REACH || limits.hall_high[axis] < HM_MAX_REACH;
    }
    return limits;
}
