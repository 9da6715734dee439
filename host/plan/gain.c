// Casts gain rays through the back end, and chooses among the results.
#include "host/plan/gain.h"

#include "base/heap.h"

// In metres. Equipment stands in the band; leaving out the floor and the roof keeps them from drawing the robot.
static const double band_bottom = 0.3, band_top = 3;
static const double skin = 0.2;

enum { RAYS_PER_BATCH = 1 << 22, TARGET_BITS = 21 };

typedef HM_ARRAY(float) directions;

static bool list_directions(const hm_sensor *sensor, double angle, directions *list) {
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

static hm_gain_rule rule_for(double resolution, const hm_ground *ground, const hm_sensor *sensor) {
    const double height = ground->scanner_height * ground->columns.cell;
    return (hm_gain_rule){.min_range = (float)(sensor->min_range / resolution),
                          .max_range = (float)fmin(sensor->max_range / resolution, HM_MAX_REACH),
                          .slope = {(float)ground->floor.slope[0], (float)ground->floor.slope[1]},
                          .below = (float)(fmax(height - band_bottom, 0) / resolution),
                          .above = (float)(fmax(band_top - height, 1) / resolution),
                          .skin = hm_clamp((int)lround(skin / resolution), 1, 8)};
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
                            hm_prospects *prospects, hm_error *error) {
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

hm_status hm_prospects_cast(hm_context *context, const hm_map *map, const hm_ground *ground, const hm_sensor *sensor,
                            const size_t *columns, size_t count, double angle, hm_prospects *prospects,
                            hm_error *error) {
    directions rays = {0};
    hm_place *places = calloc(count + 1, sizeof *places);
    prospects->starts.count = prospects->targets.count = 0;
    const bool allocated = places && list_directions(sensor, angle, &rays) &&
                           hm_array_reserve(&prospects->starts, count + 1) && hm_array_push(&prospects->starts, 0);
    hm_status status = allocated ? HM_OK : hm_fail_memory(error);
    for (size_t i = 0; i < count && allocated; i++) {
        double position[3];
        hm_ground_station(ground, columns[i], position);
        places[i] = hm_lattice_place(map->resolution, position);
    }
    const size_t most = (size_t)hm_min(1 + RAYS_PER_BATCH / (int)(rays.count / 3 + 1), HM_MAX_GAIN_STATIONS);
    for (size_t first = 0; first < count && status == HM_OK; first += most) {
        const hm_gain_batch batch = {rule_for(map->resolution, ground, sensor), places + first,
                                     count - first < most ? count - first : most, (const float(*)[3])rays.items,
                                     rays.count / 3};
        status = cast_batch(context, map, &batch, ground->columns.base, prospects, error);
    }
    free(places);
    hm_array_free(&rays);
    return status;
}

void hm_prospects_free(hm_prospects *prospects) {
    hm_array_free(&prospects->starts);
    hm_array_free(&prospects->targets);
}

typedef HM_ARRAY(uint64_t) target_set; // ascending

// Counts a station's targets that are not covered, and appends them where `added` is given.
static uint64_t count_new(const hm_prospects *prospects, size_t station, const target_set *covered, uint64_t *added) {
    uint64_t count = 0;
    size_t at = 0;
    for (uint64_t i = prospects->starts.items[station]; i < prospects->starts.items[station + 1]; i++) {
        const uint64_t target = prospects->targets.items[i];
        while (at < covered->count && covered->items[at] < target) {
            at++;
        }
        if (at == covered->count || covered->items[at] != target) {
            if (added) {
                added[count] = target;
            }
            count++;
        }
    }
    return count;
}

// The heap gives the highest gain first, and of equal gains the lowest station.
static uint64_t heap_entry(uint64_t gain, size_t station) {
    return (UINT32_MAX - gain) << 32 | station;
}

// Gains only fall as more is covered, so a station whose gain is still what the heap says is the best.
hm_status hm_prospects_choose(const hm_prospects *prospects, size_t most, uint64_t least_gain, hm_choice *choices,
                              size_t *count, hm_error *error) {
    hm_heap heap = {0};
    target_set covered = {0};
    bool allocated = true;
    for (size_t station = 0; station + 1 < prospects->starts.count && allocated; station++) {
        allocated = hm_heap_push(&heap, heap_entry(count_new(prospects, station, &covered, NULL), station));
    }
    for (*count = 0; allocated && *count < most && heap.count > 0;) {
        const uint64_t entry = hm_heap_pop(&heap);
        const size_t station = (uint32_t)entry;
        const uint64_t gain = count_new(prospects, station, &covered, NULL);
        if (gain < least_gain) {
            continue;
        }
        if (heap_entry(gain, station) != entry) {
            allocated = hm_heap_push(&heap, heap_entry(gain, station));
            continue;
        }
        allocated = hm_array_reserve(&covered, covered.count + gain);
        if (allocated) {
            covered.count += count_new(prospects, station, &covered, covered.items + covered.count);
            hm_array_sort(&covered, hm_order_u64);
            choices[(*count)++] = (hm_choice){station, gain};
        }
    }
    hm_array_free(&heap);
    hm_array_free(&covered);
    return allocated ? HM_OK : hm_fail_memory(error);
}
