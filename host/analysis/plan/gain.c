// Casts gain rays through the back end, and keeps sets of the voxels that they meet.
#include "host/analysis/plan/gain.h"

#include "host/analysis/plan/directions.h"

// In metres. Rays pass the unknown voxels this near to a surface, which no scan resolves.
static const double surface_margin = 0.2;

enum {
    RAYS_PER_BATCH = 1 << 22, // which bounds the back end's memory
    BITS_PER_AXIS = 21        // in the key of a voxel
};

static hm_gain_rule rule_for(const hm_station_search *search) {
    const hm_ground *ground = &search->ground;
    const double resolution = search->scanned->resolution;
    const double scanner_height = ground->scanner_height * ground->columns.cell;
    return (hm_gain_rule){.min_range = (float)(search->sensor.min_range / resolution),
                          .max_range = (float)fmin(search->sensor.max_range / resolution, HM_MAX_REACH),
                          .slope = {(float)ground->floor.slope[0], (float)ground->floor.slope[1]},
                          .below = (float)(fmax(scanner_height - search->band[0], 0) / resolution),
                          .above = (float)(fmax(search->band[1] - scanner_height, 1) / resolution),
                          .skin = hm_clamp((int)lround(surface_margin / resolution), 1, HM_MAX_TOLERANCE)};
}

// The back end counts a voxel from its station's node. The key counts it from the ground's base, in the same order.
static uint64_t voxel_key(uint64_t target, hm_key node, hm_key base) {
    const int64_t bias = 1 << (BITS_PER_AXIS - 1);
    uint64_t key = 0;
    for (int axis = 0; axis < 3; axis++) {
        const int64_t offset = hm_key_corner(node, axis) - hm_key_corner(base, axis) + hm_target_voxel(target, axis);
        key |= (uint64_t)(offset + bias) << BITS_PER_AXIS * axis;
    }
    return key;
}

// Appends the sets of a batch's stations, for whose starts there is room.
static hm_status cast_batch(const hm_station_search *search, const hm_gain_batch *batch, hm_gain_sets *gains,
                            hm_error *error) {
    hm_gain_targets found;
    hm_backend *backend = hm_context_backend(search->context);
    HM_TRY(backend->operations->cast_gain_rays(backend, &search->scanned->grid, batch, &found, error));

    HM_TRY_ALLOC(hm_array_reserve(&gains->voxels, gains->voxels.count + found.starts[batch->station_count]), error);
    for (size_t station = 0; station < batch->station_count; station++) {
        for (uint64_t i = found.starts[station]; i < found.starts[station + 1]; i++) {
            gains->voxels.items[gains->voxels.count++] =
                voxel_key(found.targets[i], batch->stations[station].node, search->ground.columns.base);
        }
        gains->starts.items[gains->starts.count++] = gains->voxels.count;
    }
    return HM_OK;
}

typedef struct gain_rays {
    HM_ARRAY(hm_lattice_point) origins;
    hm_directions directions;
} gain_rays;

// The positions may be null. False where memory runs out.
static bool add_origins(const hm_map *map, const hm_point_list *positions, gain_rays *rays) {
    for (size_t i = 0; positions && i < positions->count; i++) {
        if (!hm_array_push(&rays->origins, hm_lattice_place(map->resolution, positions->items[i].at))) {
            return false;
        }
    }
    return true;
}

// False where memory runs out.
static bool list_rays(const hm_station_search *search, const hm_point_list *stations, gain_rays *rays) {
    hm_sensor sensor = search->sensor;
    if (search->scans_in_plane) {
        sensor.min_elevation = -HM_DEGREE / 4; // which gives one level ring of rays
        sensor.max_elevation = HM_DEGREE / 4;
    }
    return hm_list_directions(&sensor, HM_DEGREE, &rays->directions) && add_origins(search->scanned, stations, rays) &&
           add_origins(search->scanned, search->request->taken, rays);
}

static hm_status cast_all(const hm_station_search *search, const hm_point_list *stations, gain_rays *rays,
                          hm_gain_sets *gains, hm_error *error) {
    HM_TRY_ALLOC(list_rays(search, stations, rays), error);
    const size_t origins = rays->origins.count, directions = rays->directions.count / 3;
    HM_TRY_ALLOC(hm_array_reserve(&gains->starts, origins + 1), error);
    gains->starts.items[gains->starts.count++] = 0;

    const size_t per_batch = (size_t)hm_min(1 + RAYS_PER_BATCH / (int)(directions + 1), HM_MAX_GAIN_STATIONS);
    for (size_t first = 0; first < origins; first += per_batch) {
        const hm_gain_batch batch = {.rule = rule_for(search),
                                     .stations = rays->origins.items + first,
                                     .station_count = origins - first < per_batch ? origins - first : per_batch,
                                     .directions = (const float(*)[3])rays->directions.items,
                                     .direction_count = directions};
        HM_TRY(cast_batch(search, &batch, gains, error));
    }

    // The origins after the stations are those of other robots.
    for (size_t i = stations->count; i < origins; i++) {
        HM_TRY(hm_gain_sets_cover(gains, i, error));
    }
    return HM_OK;
}

hm_status hm_gain_sets_cast(const hm_station_search *search, const hm_point_list *stations, hm_gain_sets *gains,
                            hm_error *error) {
    gain_rays rays = {0};
    const hm_status status = cast_all(search, stations, &rays, gains, error);
    hm_array_free(&rays.origins);
    hm_array_free(&rays.directions);
    return status;
}

void hm_gain_sets_free(hm_gain_sets *gains) {
    hm_array_free(&gains->starts);
    hm_array_free(&gains->voxels);
    hm_array_free(&gains->covered);
}

// Counts a station's voxels that are not covered, by walking both sorted lists. It copies them to `copies`, unless that
// is null.
static uint64_t find_uncovered(const hm_gain_sets *gains, size_t station, uint64_t *copies) {
    uint64_t count = 0;
    size_t at = 0;
    for (uint64_t i = gains->starts.items[station]; i < gains->starts.items[station + 1]; i++) {
        const uint64_t voxel = gains->voxels.items[i];
        while (at < gains->covered.count && gains->covered.items[at] < voxel) {
            at++;
        }
        if (at < gains->covered.count && gains->covered.items[at] == voxel) {
            continue;
        }

        if (copies) {
            copies[count] = voxel;
        }
        count++;
    }
    return count;
}

uint64_t hm_gain_sets_count(const hm_gain_sets *gains, size_t station) {
    return find_uncovered(gains, station, NULL);
}

hm_status hm_gain_sets_cover(hm_gain_sets *gains, size_t station, hm_error *error) {
    const size_t count = gains->covered.count + hm_gain_sets_count(gains, station);
    HM_TRY_ALLOC(hm_array_reserve(&gains->covered, count), error);

    find_uncovered(gains, station, gains->covered.items + gains->covered.count);
    gains->covered.count = count;
    hm_array_sort(&gains->covered, hm_order_u64);
    return HM_OK;
}
