// Picks points out of the store, and says whose they are.
#include "host/analysis/inspect/steps.h"

enum { CLAIMED_AT_ONCE = 1 << 19 };

// Beyond this a point is near to no object.
static const double claim_reach = 0.1;

bool hm_is_owned(const hm_inspection *job, size_t point) {
    return job->gaps.items[point] < 1000 * job->skin;
}

static bool holds(const hm_box *box, const float at[3]) {
    return at[0] >= box->min[0] && at[0] <= box->max[0] && at[1] >= box->min[1] && at[1] <= box->max[1] &&
           at[2] >= box->min[2] && at[2] <= box->max[2];
}

bool hm_select(const hm_inspection *job, const hm_box *box, uint16_t owner, hm_indices *indices) {
    const uint32_t *starts = job->cells.starts.items;
    for (hm_stacks stacks = hm_stacks_in(&job->cells, box); hm_stacks_next(&job->cells, &stacks);) {
        if (!hm_array_reserve(indices, indices->count + starts[stacks.end] - starts[stacks.first])) {
            return false;
        }
        for (uint32_t i = starts[stacks.first]; i < starts[stacks.end]; i++) {
            indices->items[indices->count] = i;
            indices->count += (hm_is_owned(job, i) ? job->points.items[i].owner : HM_NOBODY) == owner &&
                              holds(box, job->points.items[i].at);
        }
    }
    return true;
}

void hm_select_some(hm_indices *indices, size_t first, size_t most) {
    hm_random random = hm_random_stream(4, 0);
    const size_t end = indices->count < first + most ? indices->count : first + most;
    for (size_t i = first; i < end; i++) {
        uint32_t *other = &indices->items[i + hm_random_below(&random, (uint32_t)(indices->count - i))],
                 own = indices->items[i];
        indices->items[i] = *other;
        *other = own;
    }
    indices->count = end;
}

hm_status hm_selection_use(hm_inspection *job, hm_selection *selection, hm_error *error) {
    HM_TRY(hm_array_resize(&selection->points, selection->indices.count) ? HM_OK : hm_fail_memory(error));
    for (size_t i = 0; i < selection->indices.count; i++) {
        const hm_kept_point *point = &job->points.items[selection->indices.items[i]];
        const hm_setup *setup = &job->setups.items[point->scan];
        for (int axis = 0; axis < 3; axis++) {
            selection->points.items[i].at[axis] = point->at[axis];
            selection->points.items[i].toward[axis] =
                setup->has_origin ? (float)setup->pose.position[axis] - point->at[axis] : 0;
        }
    }
    hm_icp_use_points(&job->icp, &selection->points);
    return HM_OK;
}

void hm_selection_free(hm_selection *selection) {
    hm_array_free(&selection->indices);
    hm_array_free(&selection->points);
}

hm_fit hm_fit_for(const hm_inspection *job, size_t object, const hm_pose *pose, const hm_indices *indices, size_t first,
                  size_t end) {
    hm_fit fit = {.pose = hm_pose_inverse(pose),
                  .first = (uint32_t)first,
                  .count = (uint32_t)(end - first),
                  .root = hm_shape_of(job, object)->root};
    double squares = 0;
    for (size_t i = 3 * first; i < 3 * end; i++) {
        const double value = job->points.items[indices->items[i / 3]].at[i % 3];
        fit.pivot[i % 3] += value / fit.count;
        squares += value * value / fit.count;
    }
    fit.lever = sqrt(fmax(squares - pow(hm_distance(fit.pivot, (const double[3]){0}), 2), 0.01));
    return fit;
}

static hm_status claim_selected(hm_inspection *job, size_t object, hm_selection *selection, hm_error *error) {
    const size_t count = selection->indices.count;
    hm_fit fit = {.pose = hm_pose_inverse(&job->objects.items[object].built),
                  .lever = 1,
                  .count = (uint32_t)count,
                  .root = hm_shape_of(job, object)->root};
    HM_TRY(hm_selection_use(job, selection, error));
    float *distances = calloc(count + 1, sizeof *distances);
    const hm_status status =
        distances ? hm_icp_measure(&job->icp, &fit, 1, &(hm_stage_rule){.scale = claim_reach, .reach = claim_reach},
                                   distances, error)
                  : hm_fail_memory(error);
    for (size_t i = 0; i < count && status == HM_OK; i++) {
        const uint32_t point = selection->indices.items[i];
        // Where the building and an object meet, the building has the points: its floor is not quite where the twin
        // says.
        const bool is_building = hm_is_owned(job, point) && job->objects.items[job->points.items[point].owner].is_shell;
        if (1000 * distances[i] < (float)job->gaps.items[point] && !is_building) {
            job->gaps.items[point] = (uint8_t)(1000 * distances[i]);
            job->points.items[point].owner = (uint16_t)object;
        }
    }
    free(distances);
    selection->indices.count = 0;
    return status;
}

hm_status hm_claim_points(hm_inspection *job, size_t object, hm_error *error) {
    const hm_box box = hm_bounds_at(job, object, &job->objects.items[object].built, claim_reach);
    const uint32_t *starts = job->cells.starts.items;
    hm_selection selection = {0};
    hm_status status = HM_OK;
    for (hm_stacks stacks = hm_stacks_in(&job->cells, &box); status == HM_OK && hm_stacks_next(&job->cells, &stacks);) {
        for (uint32_t i = starts[stacks.first]; i < starts[stacks.end] && status == HM_OK; i++) {
            status = !holds(&box, job->points.items[i].at) || hm_array_push(&selection.indices, i)
                         ? HM_OK
                         : hm_fail_memory(error);
        }
        status = status == HM_OK && selection.indices.count >= CLAIMED_AT_ONCE
                     ? claim_selected(job, object, &selection, error)
                     : status;
    }
    status = status == HM_OK ? claim_selected(job, object, &selection, error) : status;
    hm_selection_free(&selection);
    return status;
}

double hm_gap_to_points(const hm_inspection *job, const double point[3], double reach) {
    const hm_box box = {{point[0] - reach, point[1] - reach, point[2] - reach},
                        {point[0] + reach, point[1] + reach, point[2] + reach}};
    const uint32_t *starts = job->cells.starts.items;
    float least = (float)(reach * reach);
    for (hm_stacks stacks = hm_stacks_in(&job->cells, &box); hm_stacks_next(&job->cells, &stacks);) {
        for (uint32_t i = starts[stacks.first]; i < starts[stacks.end]; i++) {
            const float *at = job->points.items[i].at,
                        way[3] = {at[0] - (float)point[0], at[1] - (float)point[1], at[2] - (float)point[2]};
            least = hm_minf(least, hm_dotf(way, way));
        }
    }
    return least < (float)(reach * reach) ? sqrtf(least) : reach;
}
