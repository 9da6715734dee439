// Groups the points that are near to no object of the twin, by the cells that they touch.
#include "host/analysis/inspect/steps.h"

enum { FOR_A_CELL = 3, FEWEST_POINTS = 30 };

// A smaller group is a stray reflection, or a bolt that the model lacks.
static const double least_size = 0.15, floor_skin = 0.05;

// Returns their number, and adds them to the group unless that is null.
static size_t strays_in(const hm_inspection *job, size_t cell, hm_extra *group) {
    size_t count = 0;
    for (uint32_t i = job->cells.starts.items[cell]; i < job->cells.starts.items[cell + 1]; i++) {
        const hm_kept_point *point = &job->points.items[i];
        if (point->owner == HM_NOBODY && fabs(point->at[2] - job->floor) > floor_skin) {
            count++;
            if (group) {
                hm_box_add(&group->bounds, (const double[3]){point->at[0], point->at[1], point->at[2]});
            }
        }
    }
    return count;
}

static bool flood(const hm_inspection *job, bool *is_open, hm_indices *stack, hm_extra *group) {
    const int *size = job->cells.size;
    bool fits = true;
    while (stack->count > 0 && fits) {
        const int cell = (int)stack->items[--stack->count];
        group->points += strays_in(job, (size_t)cell, group);
        for (int i = 0; i < 27 && fits; i++) {
            const int x = cell / size[2] / size[1] + i / 9 - 1, y = cell / size[2] % size[1] + i / 3 % 3 - 1,
                      z = cell % size[2] + i % 3 - 1;
            const size_t next = hm_cells_index(&job->cells, hm_clamp(x, 0, size[0] - 1), hm_clamp(y, 0, size[1] - 1),
                                               hm_clamp(z, 0, size[2] - 1));
            fits = !is_open[next] || hm_array_push(stack, (uint32_t)next);
            is_open[next] = false;
        }
    }
    return fits;
}

static int order_by_points(const void *a, const void *b) {
    const hm_extra *first = a, *second = b;
    return first->points != second->points ? HM_ORDER(second->points, first->points)
                                           : HM_ORDER(first->bounds.min[0], second->bounds.min[0]);
}

bool hm_find_extras(hm_inspection *job) {
    const size_t cells = job->cells.starts.count - 1;
    bool *is_open = calloc(cells, sizeof *is_open), fits = is_open != NULL;
    hm_indices stack = {0};
    for (size_t cell = 0; cell < cells && fits; cell++) {
        is_open[cell] = strays_in(job, cell, NULL) >= FOR_A_CELL;
    }
    for (size_t cell = 0; cell < cells && fits; cell++) {
        if (is_open[cell]) {
            hm_extra group = {hm_box_empty(), 0};
            is_open[cell] = false;
            fits = hm_array_push(&stack, (uint32_t)cell) && flood(job, is_open, &stack, &group) &&
                   (group.points < FEWEST_POINTS || hm_distance(group.bounds.min, group.bounds.max) < least_size ||
                    hm_array_push(&job->extras, group));
        }
    }
    hm_array_sort(&job->extras, order_by_points);
    hm_array_free(&stack);
    free(is_open);
    return fits;
}
