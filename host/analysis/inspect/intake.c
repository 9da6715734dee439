// Keeps a bounded, weighted random sample of all the scans' points. Each gets a random rank, and the highest ranks are
// dropped whenever the store is full. Thinning on a grid would favour the tails of the noise, and move a wall by
// millimetres.
#include <assert.h>

#include "host/analysis/inspect/steps.h"

// The floor and the roof have most of the points and matter least, so their points have this weight.
static const float floor_and_roof_weight = 1.0F / 16;
// Points more than this above the highest object are the roof's.
static const float headroom = 0.5F;
// The points of a scan without an origin have no range. They are weighted as if they were 10 m away, and any that is
// finite is within the limit.
static const float nominal_squared_range = 100;
static const double most_range_without_origin = 1e9;

// A rank is the top half of a float, so 128 steps make a factor of two. This many make a factor of about 3 / 4.
enum { THINNING_STEP = 53 };
// Each use of random numbers in an inspection has a seed of its own.
enum { RANK_SEED = 3 };

hm_status hm_inspection_begin_scan(hm_inspection *inspection, const hm_pose *hall_from_sensor, bool has_origin,
                                   hm_error *error) {
    if (inspection->scans.count == HM_MAX_INSPECTED) {
        return hm_fail(error, HM_ERROR_LIMIT, "an inspection takes %d scans", HM_MAX_INSPECTED);
    }

    hm_inspected_scan scan = {.pose = *hall_from_sensor, .has_origin = has_origin};
    if (inspection->options.datum) {
        scan.pose = hm_pose_multiply(&inspection->options.datum->hall_from_survey, hall_from_sensor);
    }
    hm_subtract(scan.pose.position, inspection->origin, scan.pose.position);
    if (inspection->scans.count > 0) {
        const hm_inspected_scan *last = hm_array_end(&inspection->scans) - 1;
        scan.travel = last->travel + hm_distance(last->pose.position, scan.pose.position);
    }
    HM_TRY_ALLOC(hm_array_push(&inspection->scans, scan), error);
    return hm_range_samples_begin(inspection, error);
}

// Lowers the rank limit so that about a quarter of the points are dropped.
static void thin_points(hm_inspection *inspection) {
    hm_kept_point *points = inspection->points.items;
    int highest = 0;
    for (size_t i = 0; i < inspection->points.count; i++) {
        highest = hm_max(highest, points[i].rank);
    }
    inspection->rank_limit = (uint16_t)hm_max(highest - THINNING_STEP, 0);

    // The ranks are random, so a branch on them would often be mispredicted.
    size_t kept = 0;
    for (size_t i = 0; i < inspection->points.count; i++) {
        points[kept] = points[i];
        kept += points[i].rank < inspection->rank_limit;
    }
    inspection->points.count = kept;
}

// A random number over the point's weight. The weight grows with the square of the range, as does the surface for which
// the point stands.
static uint16_t rank_of(const hm_inspection *inspection, const float at[3], float squared_range) {
    const bool is_floor = fabsf(at[2] - (float)inspection->floor_z) < (float)HM_INSPECTED_FLOOR_BAND;
    const bool is_roof = at[2] > (float)inspection->top_z + headroom;
    const float weight = squared_range * (is_floor || is_roof ? floor_and_roof_weight : 1);

    // A float holds 24 random bits exactly, and positive floats are ordered as their bits are.
    const float random = (float)((hm_random_stream(RANK_SEED, inspection->points_read).state >> 40) + 1);
    const float rank = random / weight;
    uint32_t bits = 0;
    memcpy(&bits, &rank, sizeof bits);
    return (uint16_t)(bits >> 16);
}

// Transforms a point of a scan, and returns whether it is within the bounds.
static inline bool place_point(const hm_pose *pose, const float in_sensor[3], const hm_box *bounds, float at[3]) {
    bool is_inside = true;
    for (int axis = 0; axis < 3; axis++) {
        const double *row = pose->rotation[axis];
        at[axis] =
            (float)(row[0] * in_sensor[0] + row[1] * in_sensor[1] + row[2] * in_sensor[2] + pose->position[axis]);
        is_inside &= at[axis] >= bounds->min[axis] && at[axis] <= bounds->max[axis];
    }
    return is_inside;
}

hm_status hm_inspection_add_points(hm_inspection *inspection, const hm_points *points, hm_error *error) {
    assert(inspection->scans.count > 0);
    HM_TRY_ALLOC(hm_array_reserve(&inspection->points, inspection->options.most_points), error);

    const uint16_t scan_index = (uint16_t)(inspection->scans.count - 1);
    const hm_inspected_scan *scan = &inspection->scans.items[scan_index];
    const double least_range = scan->has_origin ? inspection->sensor.min_range : 0;
    const double most_range = scan->has_origin ? inspection->sensor.max_range : most_range_without_origin;

    // These are copies, so that the compiler need not read them again after each store.
    const hm_points batch = *points;
    const hm_box bounds = inspection->cells.bounds;

    for (size_t i = 0; i < batch.count; i++) {
        const float in_sensor[3] = {hm_point_coordinate(&batch, i, 0), hm_point_coordinate(&batch, i, 1),
                                    hm_point_coordinate(&batch, i, 2)};
        const float squared_range = hm_dotf(in_sensor, in_sensor);
        if (!(squared_range > least_range * least_range && squared_range <= most_range * most_range)) {
            continue;
        }

        inspection->points_read++;
        if (scan->cube_map) {
            hm_range_sample_add(scan->cube_map, in_sensor);
        }

        hm_kept_point point = {.scan = scan_index};
        if (!place_point(&scan->pose, in_sensor, &bounds, point.at)) {
            continue;
        }
        if (inspection->distance_samples.count > 0) {
            hm_density_add_point(inspection, point.at);
        }

        // The point is always stored, and counted only if it is kept, which saves a branch on a random number.
        point.rank = rank_of(inspection, point.at, scan->has_origin ? squared_range : nominal_squared_range);
        inspection->points.items[inspection->points.count] = point;
        inspection->points.count += point.rank < inspection->rank_limit;
        if (inspection->points.count == inspection->options.most_points) {
            thin_points(inspection);
        }
    }
    return HM_OK;
}

hm_status hm_sort_kept_points(hm_inspection *inspection, hm_error *error) {
    const size_t count = inspection->points.count;
    assert(count > 0);

    HM_TRY_ALLOC(hm_array_resize(&inspection->owner_distances_mm, count), error);
    memset(inspection->owner_distances_mm.items, UINT8_MAX, count);
    hm_kept_point *sorted = calloc(count, sizeof *sorted);
    if (!sorted) {
        return hm_fail_memory(error);
    }

    // This is a counting sort.
    hm_kept_point *points = inspection->points.items;
    hm_cells *cells = &inspection->cells;
    for (size_t i = 0; i < count; i++) {
        points[i].owner = HM_NO_OWNER;
        cells->starts.items[hm_cells_at(cells, points[i].at)]++;
    }
    hm_cells_sum(cells);
    for (size_t i = 0; i < count; i++) {
        sorted[--cells->starts.items[hm_cells_at(cells, points[i].at)]] = points[i];
    }

    free(points);
    inspection->points.items = sorted;
    inspection->points.capacity = count;
    return HM_OK;
}
