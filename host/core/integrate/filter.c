// A filter as JSON, and as limits for the kernels.
#include "host/core/integrate/filter.h"

#include "base/array.h"
#include "base/geometry.h"
#include "host/core/settings/fields.h"
#include "host/core/settings/groups.h"
#include "host/core/spatial/lattice.h"

// A point this far past the floor or a wall, beyond its noise, may still be on it.
static const double unevenness = 0.05;
// A point's noise is taken to be at most this many standard deviations.
static const double noise_deviations = 3;
// This is well beyond any coordinate that a map can hold.
static const double everywhere = 4 * HM_MAX_COORDINATE;

// The table of settings has the sector's angles only as help shows them, rounded.
hm_scan_filter hm_default_scan_filter(void) {
    return (hm_scan_filter){.floor = -everywhere,
                            .hall_box = {{-everywhere, -everywhere, -everywhere}, {everywhere, everywhere, everywhere}},
                            .sector_angle = 60 * HM_DEGREE,
                            .sector_range = hm_setting_default(HM_SET_SECTOR_RANGE),
                            .sector_direction = HM_PI};
}

static hm_status read_sector(const cJSON *json, hm_scan_filter *filter, hm_error *error) {
    if (hm_json_member(json, "sector_angle") || hm_json_member(json, "sector_range") ||
        hm_json_member(json, "sector_direction")) {
        filter->masks_sector = true;
    }
    HM_TRY(hm_json_optional_flag(json, "mask_sector", &filter->masks_sector, error));

    HM_TRY(hm_setting_read_number(json, HM_SET_SECTOR_ANGLE, &filter->sector_angle, error));
    HM_TRY(hm_setting_read_number(json, HM_SET_SECTOR_RANGE, &filter->sector_range, error));
    return hm_setting_read_number(json, HM_SET_SECTOR_DIRECTION, &filter->sector_direction, error);
}

static hm_status read_optional_box(const cJSON *json, const char *name, hm_box *box, hm_error *error) {
    const cJSON *member = hm_json_member(json, name);
    if (member) {
        HM_TRY_AT(hm_json_box(member, box, error), error, "\"%s\"", name);
    }
    return HM_OK;
}

hm_status hm_scan_filter_read(const cJSON *json, hm_scan_filter *filter, hm_error *error) {
    if (!json) {
        return HM_OK;
    }
    if (!cJSON_IsObject(json)) {
        return hm_fail_input(error, "\"filter\" must be an object");
    }

    const char *keys[HM_SETTINGS];
    const size_t count = hm_setting_keys(&hm_filter_settings, keys);
    HM_TRY(hm_json_check_names(json, keys, count, error));

    HM_TRY(hm_json_optional_number(json, "floor", -everywhere, everywhere, &filter->floor, error));
    HM_TRY(read_optional_box(json, "hall_box", &filter->hall_box, error));
    HM_TRY(read_optional_box(json, "body", &filter->body, error));

    int mixed = (int)filter->mixed_pixels;
    HM_TRY(hm_setting_read_choice(json, HM_SET_MIXED_PIXELS, &mixed, error));
    filter->mixed_pixels = (hm_mixed_choice)mixed;

    return read_sector(json, filter, error);
}

cJSON *hm_scan_filter_to_json(const hm_scan_filter *filter) {
    static const char *const mixed_names[] = {
        [HM_MIXED_AUTO] = "auto", [HM_MIXED_DROP] = "drop", [HM_MIXED_KEEP] = "keep"};

    cJSON *json = cJSON_CreateObject();
    const bool added =
        hm_json_add_number(json, "floor", filter->floor) && hm_json_add_box(json, "hall_box", &filter->hall_box) &&
        hm_json_add_box(json, "body", &filter->body) && hm_json_add_flag(json, "mask_sector", filter->masks_sector) &&
        hm_json_add_number(json, "sector_angle", filter->sector_angle) &&
        hm_json_add_number(json, "sector_range", filter->sector_range) &&
        hm_json_add_number(json, "sector_direction", filter->sector_direction) &&
        hm_json_add_text(json, "mixed_pixels", mixed_names[filter->mixed_pixels]);
    return hm_json_kept(json, added);
}

bool hm_scan_filter_masks_body(const hm_scan_filter *filter) {
    return filter->body.max[0] > filter->body.min[0];
}

bool hm_drops_mixed_pixels(const hm_scan_filter *filter, const hm_sensor *sensor) {
    if (filter->mixed_pixels == HM_MIXED_AUTO) {
        // A lidar moves on, and its next frames see through what the last one mixed.
        return sensor->kind != HM_SENSOR_LIDAR;
    }
    return filter->mixed_pixels == HM_MIXED_DROP;
}

// A limit that no ray can reach stays out of reach, but becomes small enough for a float.
static float clamp_limit(double limit) {
    return (float)fmin(fmax(limit, -2.0 * HM_MAX_REACH), 2.0 * HM_MAX_REACH);
}

hm_scan_limits hm_scan_limits_for(const hm_scan_filter *filter, const hm_sensor *sensor, const double position[3],
                                  double resolution) {
    // Rays are clipped one voxel inside the hall's box, so the slack has one voxel more.
    hm_scan_limits limits = {
        .are_set = filter->masks_sector || hm_scan_filter_masks_body(filter),
        .slack = (float)(1 + (unevenness + noise_deviations * hm_sensor_deviation(sensor)) / resolution),
        .sector_axis = {(float)cos(filter->sector_direction), (float)sin(filter->sector_direction)},
        .sector_cosine = (float)cos(filter->sector_angle / 2),
        .sector_range = filter->masks_sector ? (float)filter->sector_range : 0};

    hm_box hall = filter->hall_box;
    hall.min[2] = fmax(filter->floor, hall.min[2]);
    for (int axis = 0; axis < 3; axis++) {
        limits.hall_low[axis] = clamp_limit((hall.min[axis] - position[axis]) / resolution + 1);
        limits.hall_high[axis] = clamp_limit((hall.max[axis] - position[axis]) / resolution - 1);
        limits.body_low[axis] = clamp_limit(filter->body.min[axis]);
        limits.body_high[axis] = clamp_limit(filter->body.max[axis]);
        if (limits.hall_low[axis] > -HM_MAX_REACH || limits.hall_high[axis] < HM_MAX_REACH) {
            limits.are_set = true;
        }
    }
    return limits;
}
