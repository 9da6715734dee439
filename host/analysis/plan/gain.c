// Casts gain rays through the back end, and keeps sets of their results.
#include "host/analysis/plan/gain.h"

// In metres.
static const double skin = 0.2;

enum { RAYS_PER_BATCH = 1 << 22, TARGET_BITS = 21 };

bool hm_list_directions(const hm_sensor *sensor, double angle, hm_directions *list) {
    const int rings = (int)ceil((sensor->max_elevation - sensor->min_elevation) / angle);
    for (int ring = 0; ring < rings; ring++) {
        const double elevation =
            sensor->min_elevation + (ring + 0.5) * (sensor->max_elevation - sensor->min_elevation) / rings;
        const int count = (int)ceil(2 * HM_PI * cos(elevation) / angle);
        if (!hm_array_reserve(list, list->count + 3 * (size_t)count)) {
            return false;
        }
        for (int i = 0; i < count; i++) {
            const double azimuth = (i + 0.25 + 0.5 * (ring % 2)) * 2 * HM_PI / count;
            list->items[list->count++] = (float)(cos(elevation) * cos(azimuth));
            list->items[list->count++] = (float)(cos(elevation) * sin(azimuth));
            list->items[list->count++] = (float)sin(elevation);
        }
    }
    return true;
}

static hm_gain_rule rule_for(double resolution, const hm_ground *ground, const hm_sensor *sensor,
                             const double band[2]) {
    const double height = ground->scanner_height * ground->columns.cell;
    return (hm_gain_rule){.min_range = (float)(sensor->min_range / resolution),
                          .max_range = (float)fmin(sensor->max_range / resolution, HM_MAX_REACH),
                          .slope = {(float)ground->floor.slope[0], (float)ground->floor.slope[1]},
                          .below = (float)(fmax(height - band[0], 0) / resolution),
                          .above = (float)(fmax(band[1] - height, 1) / resolution),
                          .skin = hm_clamp((int)lround(skin / resolution), 1, HM_MAX_TOLERANCE)};
}

// From offsets to a station's node, to offsets from the ground's base. The order stays the same.
static uint64_t shared_target(uint64_t target, hm_key node, hm_key base) {
    uint64_t shared = 0;
    for (int axis = 0; axis < 3; axis++) {
        const int64_t offset = hm_key_corner(node, axis) - hm_key_corner(base, axis) + hm_target_voxel(target, axis);
        shared |= (uint64_t)(offset + (1 << (TARGET_BITS - 1))) << TARGET_BITS * axis;
    }
    return shared;
}

static hm_status cast_batch(hm_context *context, const hm_map *map, const hm_gain_batch *batch, hm_key base,
                            hm_gain_sets *prospects, hm_error *error) {
    hm_gain_targets found;
    hm_backend *backend = hm_context_backend(context);
    HM_TRY(backend->operations->cast_gain_rays(backend, &map->grid, batch, &found, error));
    if (!hm_array_reserve(&prospects->targets, prospects->targets.count + found.starts[batch->station_count])) {
        return hm_fail_memory(error);
    }
    for (size_t station = 0; station < batch->station_count; station++) {
        for (uint64_t i = found.starts[station]; i < found.starts[station + 1]; i++) {
            prospects->targets.items[prospects->targets.count++] =
                shared_target(found.targets[i], batch->stations[station].node, base);
        }
        prospects->starts.items[prospects->starts.count++] = prospects->targets.count;
    }
    return HM_OK;
}

hm_status hm_gain_sets_cast(const hm_search *search, const hm_point_list *stations, hm_gain_sets *prospects,
                            hm_error *error) {
    const hm_point_list *taken = search->request->taken;
    const hm_map *map = search->scanned;
    const size_t count = stations->count + (taken ? taken->count : 0);
    hm_sensor sensor = search->sensor;
    if (search->scans_in_plane) {
        sensor.min_elevation = -HM_DEGREE / 4; // which gives one level ring of rays
        sensor.max_elevation = HM_DEGREE / 4;
    }
    hm_directions rays = {0};
    hm_place *places = calloc(count + 1, sizeof *places);
    const bool allocated = places && hm_list_directions(&sensor, HM_DEGREE, &rays) &&
                           hm_array_reserve(&prospects->starts, count + 1) && hm_array_push(&prospects->starts, 0);
    hm_status status = allocated ? HM_OK : hm_fail_memory(error);
    for (size_t i = 0; i < count && allocated; i++) {
        places[i] = hm_lattice_place(map->resolution, i < stations->count ? stations->items[i].at
                                                                          : taken->items[i - stations->count].at);
    }
    const size_t most = (size_t)hm_min(1 + RAYS_PER_BATCH / (int)(rays.count / 3 + 1), HM_MAX_GAIN_STATIONS);
    for (size_t first = 0; first < count && status == HM_OK; first += most) {
        const hm_gain_batch batch = {rule_for(map->resolution, &search->ground, &search->sensor, search->band),
                                     places + first, count - first < most ? count - first : most,
                                     (const float(*)[3])rays.items, rays.count / 3};
        status = cast_batch(search->context, map, &batch, search->ground.columns.base, prospects, error);
    }
    for (size_t i = stations->count; i < count && status == HM_OK; i++) {
        status = hm_gain_sets_cover(prospects, i, error);
    }
    free(places);
    hm_array_free(&rays);
    return status;
}

void hm_gain_sets_free(hm_gain_sets *prospects) {
    hm_array_free(&prospects->starts);
    hm_array_free(&prospects->targets);
    hm_array_free(&prospects->covered);
}

// Appends them too where `added` is given.
static uint64_t count_new(const hm_gain_sets *prospects, size_t station, uint64_t *added) {
    uint64_t count = 0;
    size_t at = 0;
    for (uint64_t i = prospects->starts.items[station]; i < prospects->starts.items[station + 1]; i++) {
        const uint64_t target = prospects->targets.items[i];
        while (at < prospects->covered.count && prospects->covered.items[at] < target) {
            at++;
        }
        if (at == prospects->covered.count || prospects->covered.items[at] != target) {
            if (added) {
                added[count] = target;
            }
            count++;
        }
    }
    return count;
}

uint64_t hm_gain_sets_count(const hm_gain_sets *prospects, size_t station) {
    return count_new(prospects, station, NULL);
}

hm_status hm_gain_sets_cover(hm_gain_sets *prospects, size_t station, hm_error *error) {
    const size_t count = prospects->covered.count + hm_gain_sets_count(prospects, station);
    if (!hm_array_reserve(&prospects->covered, count)) {
        return hm_fail_memory(error);
    }
    count_new(prospects, station, prospects->covered.items + prospects->covered.count);
    prospects->covered.count = count;
    hm_array_sort(&prospects->covered, hm_order_u64);
    return HM_OK;
}
