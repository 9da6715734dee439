// Queries the kept points by place and owner, and assigns them to objects.
#include <assert.h>

#include "host/analysis/inspect/steps.h"

// An object's points are claimed in batches of about this many, which bounds the memory.
enum { CLAIM_BATCH_POINTS = 1 << 19 };
// Each use of random numbers in an inspection has a seed of its own.
enum { SAMPLE_SEED = 4 };

// A fit's lever is at least 10 cm, also where its points are few or close together.
static const double least_squared_lever = 0.01;

bool hm_is_owned(const hm_inspection *inspection, size_t point) {
    return inspection->owner_distances_mm.items[point] < 1000 * inspection->inlier_distance;
}

static bool is_in_box(const hm_box *box, const float at[3]) {
    return at[0] >= box->min[0] && at[0] <= box->max[0] && at[1] >= box->min[1] && at[1] <= box->max[1] &&
           at[2] >= box->min[2] && at[2] <= box->max[2];
}

static bool is_wanted(const hm_inspection *inspection, size_t point, hm_point_filter filter, size_t object) {
    const size_t owner = inspection->points.items[point].owner;
    if (filter == HM_POINTS_NEAR) {
        return owner == object;
    }

    const size_t lies_on = hm_is_owned(inspection, point) ? owner : HM_NO_OWNER;
    return lies_on == object || (filter == HM_POINTS_ON_NO_OTHER && lies_on == HM_NO_OWNER);
}

hm_status hm_select(const hm_inspection *inspection, const hm_box *box, hm_point_filter filter, size_t object,
                    hm_indices *indices, hm_error *error) {
    const hm_cells *cells = &inspection->cells;
    for (hm_cell_columns columns = hm_cell_columns_in(cells, box); hm_cell_columns_next(cells, &columns);) {
        const uint32_t first = cells->starts.items[columns.first], end = cells->starts.items[columns.end];
        HM_TRY_ALLOC(hm_array_reserve(indices, indices->count + end - first), error);

        for (uint32_t i = first; i < end; i++) {
            if (is_wanted(inspection, i, filter, object) && is_in_box(box, inspection->points.items[i].at)) {
                indices->items[indices->count++] = i;
            }
        }
    }
    return HM_OK;
}

void hm_select_sample(hm_indices *indices, size_t first, size_t most) {
    assert(first <= indices->count);
    const size_t end = indices->count < first + most ? indices->count : first + most;

    // These are the first steps of a Fisher-Yates shuffle.
    hm_random random = hm_random_stream(SAMPLE_SEED, 0);
    for (size_t i = first; i < end; i++) {
        const size_t drawn = i + hm_random_below(&random, (uint32_t)(indices->count - i));
        const uint32_t swapped = indices->items[i];
        indices->items[i] = indices->items[drawn];
        indices->items[drawn] = swapped;
    }
    indices->count = end;
}

hm_status hm_selection_use(hm_inspection *inspection, hm_selection *selection, hm_error *error) {
    HM_TRY_ALLOC(hm_array_resize(&selection->points, selection->indices.count), error);

    for (size_t i = 0; i < selection->indices.count; i++) {
        const hm_kept_point *kept = &inspection->points.items[selection->indices.items[i]];
        const hm_inspected_scan *scan = &inspection->scans.items[kept->scan];
        hm_fit_point *point = &selection->points.items[i];
        for (int axis = 0; axis < 3; axis++) {
            point->at[axis] = kept->at[axis];
            point->toward[axis] = scan->has_origin ? (float)scan->pose.position[axis] - kept->at[axis] : 0;
        }
    }

    hm_icp_use_points(&inspection->icp, &selection->points);
    return HM_OK;
}

void hm_selection_free(hm_selection *selection) {
    hm_array_free(&selection->indices);
    hm_array_free(&selection->points);
}

hm_fit hm_fit_for(const hm_inspection *inspection, size_t object, const hm_pose *pose, const hm_indices *indices,
                  size_t first) {
    hm_fit fit = {.pose = hm_pose_inverse(pose),
                  .first = (uint32_t)first,
                  .count = (uint32_t)(indices->count - first),
                  .root = hm_shape_of(inspection, object)->root};

    hm_pivot_sums sums = {0};
    for (size_t i = first; i < indices->count; i++) {
        hm_pivot_sums_add(&sums, inspection->points.items[indices->items[i]].at, fit.count);
    }
    hm_fit_set_pivot(&fit, &sums, least_squared_lever);
    return fit;
}

typedef struct point_claim {
    hm_inspection *inspection;
    size_t object;
    hm_selection batch;
    HM_ARRAY(float) distances; // from each point of the batch to the object
} point_claim;

static void claim_point(const point_claim *claim, uint32_t index, float distance) {
    hm_inspection *inspection = claim->inspection;
    hm_kept_point *point = &inspection->points.items[index];

    // Where the building and an object meet, the building keeps the points: its floor is not quite where the twin says.
    if (hm_is_owned(inspection, index) && inspection->objects.items[point->owner].is_shell) {
        return;
    }

    const float distance_mm = 1000 * distance;
    if (distance_mm < (float)inspection->owner_distances_mm.items[index]) {
        inspection->owner_distances_mm.items[index] = (uint8_t)distance_mm;
        point->owner = (uint16_t)claim->object;
    }
}

// Measures the batch's points against the object, claims them, and empties the batch.
static hm_status claim_batch(point_claim *claim, hm_error *error) {
    hm_inspection *inspection = claim->inspection;
    const size_t count = claim->batch.indices.count;
    HM_TRY(hm_selection_use(inspection, &claim->batch, error));
    HM_TRY_ALLOC(hm_array_resize(&claim->distances, count), error);

    hm_fit fit = {.pose = hm_pose_inverse(&inspection->objects.items[claim->object].built),
                  .lever = 1,
                  .count = (uint32_t)count,
                  .root = hm_shape_of(inspection, claim->object)->root};
    const hm_icp_stage stage = {.scale = HM_CLAIM_REACH, .reach = HM_CLAIM_REACH};
    HM_TRY(hm_icp_measure(&inspection->icp, &fit, 1, &stage, claim->distances.items, error));

    for (size_t i = 0; i < count; i++) {
        claim_point(claim, claim->batch.indices.items[i], claim->distances.items[i]);
    }
    claim->batch.indices.count = 0;
    return HM_OK;
}

static hm_status claim_in_box(point_claim *claim, const hm_box *box, hm_error *error) {
    const hm_inspection *inspection = claim->inspection;
    const uint32_t *starts = inspection->cells.starts.items;
    for (hm_cell_columns columns = hm_cell_columns_in(&inspection->cells, box);
         hm_cell_columns_next(&inspection->cells, &columns);) {
        for (uint32_t i = starts[columns.first]; i < starts[columns.end]; i++) {
            if (is_in_box(box, inspection->points.items[i].at)) {
                HM_TRY_ALLOC(hm_array_push(&claim->batch.indices, i), error);
            }
        }

        if (claim->batch.indices.count >= CLAIM_BATCH_POINTS) {
            HM_TRY(claim_batch(claim, error));
        }
    }
    return claim_batch(claim, error);
}

// Claims only the points within a box.
static hm_status claim_within(hm_inspection *inspection, size_t object, const hm_box *within, hm_error *error) {
    hm_box box = hm_bounds_at(inspection, object, &inspection->objects.items[object].built, HM_CLAIM_REACH);
    if (!hm_boxes_meet(&box, within, 0)) {
        return HM_OK;
    }
    for (int axis = 0; axis < 3; axis++) {
        box.min[axis] = fmax(box.min[axis], within->min[axis]);
        box.max[axis] = fmin(box.max[axis], within->max[axis]);
    }

    point_claim claim = {.inspection = inspection, .object = object};
    const hm_status status = claim_in_box(&claim, &box, error);

    hm_selection_free(&claim.batch);
    hm_array_free(&claim.distances);
    return status;
}

hm_status hm_claim_points(hm_inspection *inspection, size_t object, hm_error *error) {
    return claim_within(inspection, object, &inspection->cells.bounds, error);
}

hm_status hm_release_points(hm_inspection *inspection, size_t object, hm_error *error) {
    const hm_box box = hm_bounds_at(inspection, object, &inspection->objects.items[object].built, HM_CLAIM_REACH);
    const hm_cells *cells = &inspection->cells;
    for (hm_cell_columns columns = hm_cell_columns_in(cells, &box); hm_cell_columns_next(cells, &columns);) {
        for (uint32_t i = cells->starts.items[columns.first]; i < cells->starts.items[columns.end]; i++) {
            if (inspection->points.items[i].owner == object) {
                inspection->points.items[i].owner = HM_NO_OWNER;
                inspection->owner_distances_mm.items[i] = UINT8_MAX;
            }
        }
    }

    for (size_t other = 0; other < inspection->objects.count; other++) {
        if (other != object && inspection->objects.items[other].is_found) {
            HM_TRY(claim_within(inspection, other, &box, error));
        }
    }
    return HM_OK;
}

double hm_distance_to_points(const hm_inspection *inspection, const double position[3], double reach) {
    const hm_box box = hm_cube_around(position, reach);
    const float from[3] = {(float)position[0], (float)position[1], (float)position[2]};
    const float squared_reach = (float)(reach * reach);
    const uint32_t *starts = inspection->cells.starts.items;

    float least = squared_reach;
    for (hm_cell_columns columns = hm_cell_columns_in(&inspection->cells, &box);
         hm_cell_columns_next(&inspection->cells, &columns);) {
        for (uint32_t i = starts[columns.first]; i < starts[columns.end]; i++) {
            const float *at = inspection->points.items[i].at;
            const float offset[3] = {at[0] - from[0], at[1] - from[1], at[2] - from[2]};
            least = hm_minf(least, hm_dotf(offset, offset));
        }
    }
    return least < squared_reach ? sqrtf(least) : reach;
}
