// Splits clutter into parts by Euclidean clustering, and gives each surfel its shift and normal.
#include "host/analysis/grasp/clutter.h"

#include <assert.h>

#include "host/core/spatial/cell_grid.h"

// A smaller cluster is no part, though it can still be in a gripper's way.
enum { FEWEST_SURFELS = 30 };

// Surfels within the reach of each other are of one part, and normals come from a ball of that radius. The reach is
// this many metres or, in a sparse cloud, this many spacings.
static const double least_reach = 0.008;
static const double reach_in_spacings = 2.5;

typedef struct segmentation {
    hm_clutter *clutter;
    HM_ARRAY(hm_ball) balls; // one for each surfel, as last measured
    hm_cells cells;
    HM_ARRAY(uint32_t) by_cell; // the surfels' indices in the order of their cells
    HM_ARRAY(uint32_t) queue;   // of the breadth-first search
} segmentation;

void hm_clutter_free(hm_clutter *clutter) {
    hm_array_free(&clutter->surfels);
    hm_array_free(&clutter->parts);
}

static hm_status measure_balls(hm_context *context, segmentation *state, double radius, bool wants_normals,
                               hm_error *error) {
    const hm_clutter *clutter = state->clutter;
    HM_TRY_ALLOC(hm_array_resize(&state->balls, clutter->surfels.count), error);
    return hm_measure_balls(context, clutter->surfels.items->at, sizeof(hm_clutter_surfel), clutter->surfels.count,
                            radius, wants_normals, state->balls.items, error);
}

// On a surface, each of the n points in a ball has an area of pi r^2 / n, and the spacing is the root of that.
static hm_status estimate_spacing(hm_context *context, segmentation *state, hm_error *error) {
    const double radius = 3 * least_reach;
    HM_TRY(measure_balls(context, state, radius, false, error));

    double mean_count = 0;
    for (size_t i = 0; i < state->balls.count; i++) {
        mean_count += state->balls.items[i].count / (double)state->balls.count;
    }
    state->clutter->spacing = radius * sqrt(HM_PI / mean_count);
    return HM_OK;
}

static size_t cell_of(const segmentation *state, size_t surfel) {
    const hm_cells *cells = &state->cells;
    const double *at = state->clutter->surfels.items[surfel].at;
    return hm_cells_index(cells, hm_cells_along(cells, 0, at[0]), hm_cells_along(cells, 1, at[1]),
                          hm_cells_along(cells, 2, at[2]));
}

static hm_status sort_into_cells(segmentation *state, double edge, hm_error *error) {
    const size_t count = state->clutter->surfels.count;
    hm_box bounds = hm_box_empty();
    for (size_t i = 0; i < count; i++) {
        hm_box_add(&bounds, state->clutter->surfels.items[i].at);
    }
    HM_TRY_ALLOC(hm_cells_init(&state->cells, &bounds, edge), error);
    HM_TRY_ALLOC(hm_array_resize(&state->by_cell, count), error);

    uint32_t *starts = state->cells.starts.items;
    for (size_t i = 0; i < count; i++) {
        starts[cell_of(state, i)]++;
    }
    hm_cells_sum(&state->cells);
    for (size_t i = 0; i < count; i++) {
        state->by_cell.items[--starts[cell_of(state, i)]] = (uint32_t)i;
    }
    return HM_OK;
}

// Labels all the surfels that are connected to the seed with the seed's index.
static void label_cluster(segmentation *state, size_t seed, double reach) {
    hm_clutter_surfel *surfels = state->clutter->surfels.items;
    const uint32_t *starts = state->cells.starts.items;
    uint32_t *queue = state->queue.items;

    size_t queued = 0;
    queue[queued++] = (uint32_t)seed;
    surfels[seed].label = (int64_t)seed;

    for (size_t next = 0; next < queued; next++) {
        const double *at = surfels[queue[next]].at;
        const hm_box near = {{at[0] - reach, at[1] - reach, at[2] - reach},
                             {at[0] + reach, at[1] + reach, at[2] + reach}};
        for (hm_cell_columns columns = hm_cell_columns_in(&state->cells, &near);
             hm_cell_columns_next(&state->cells, &columns);) {
            for (size_t i = starts[columns.first]; i < starts[columns.end]; i++) {
                const uint32_t neighbour = state->by_cell.items[i];
                if (surfels[neighbour].label == HM_NO_PART && hm_distance(surfels[neighbour].at, at) <= reach) {
                    surfels[neighbour].label = (int64_t)seed;
                    queue[queued++] = neighbour;
                }
            }
        }
    }
    assert(queued <= state->queue.count);
}

// Within a label the bytes of the position decide, so that the order does not depend on the sort.
static int order_by_label(const void *a, const void *b) {
    const hm_clutter_surfel *first = a, *second = b;
    if (first->label != second->label) {
        return HM_ORDER(first->label, second->label);
    }
    return memcmp((const char *)first->at, (const char *)second->at, sizeof first->at);
}

// Measures the run of surfels with one label that begins at `first`.
static hm_part part_from(const hm_clutter *clutter, size_t first) {
    const hm_clutter_surfel *run = clutter->surfels.items + first;
    hm_part part = {.first = first, .bounds = hm_box_empty()};
    while (first + part.count < clutter->surfels.count && run[part.count].label == run[0].label) {
        const double *at = run[part.count++].at;
        hm_box_add(&part.bounds, at);
        for (int axis = 0; axis < 3; axis++) {
            part.centroid[axis] += (at[axis] - part.centroid[axis]) / (double)part.count;
        }
    }

    double mean_square = 0;
    for (size_t i = 0; i < part.count; i++) {
        mean_square += pow(hm_distance(run[i].at, part.centroid), 2) / (double)part.count;
    }
    part.radius = sqrt(mean_square);
    return part;
}

static bool counts_as_part(const hm_clutter *clutter, const hm_part *part) {
    return part->count >= FEWEST_SURFELS && (!clutter->has_box || hm_boxes_meet(&clutter->box, &part->bounds, 0));
}

// It reorders the surfels, so that each part is one run of them.
static hm_status find_parts(segmentation *state, double reach, hm_error *error) {
    hm_clutter *clutter = state->clutter;
    HM_TRY(sort_into_cells(state, reach, error));
    HM_TRY_ALLOC(hm_array_resize(&state->queue, clutter->surfels.count), error);

    for (size_t i = 0; i < clutter->surfels.count; i++) {
        if (clutter->surfels.items[i].label == HM_NO_PART) {
            label_cluster(state, i, reach);
        }
    }
    hm_array_sort(&clutter->surfels, order_by_label);

    for (size_t first = 0; first < clutter->surfels.count;) {
        const hm_part part = part_from(clutter, first);
        int64_t label = HM_NO_PART;
        if (counts_as_part(clutter, &part)) {
            label = (int64_t)clutter->parts.count;
            HM_TRY_ALLOC(hm_array_push(&clutter->parts, part), error);
        }

        for (size_t i = 0; i < part.count; i++) {
            clutter->surfels.items[first + i].label = label;
        }
        first += part.count;
    }
    return HM_OK;
}

// Gives a part's surfels that have no normal the one of their ball. It points to the camera, or without one away from
// the middle of the part.
static void orient_normals(const segmentation *state) {
    const hm_clutter *clutter = state->clutter;
    for (size_t i = 0; i < clutter->surfels.count; i++) {
        hm_clutter_surfel *surfel = &clutter->surfels.items[i];
        if (surfel->has_normal || surfel->label == HM_NO_PART) {
            continue;
        }
        if (hm_dot(surfel->normal, surfel->normal) == 0) {
            hm_subtract(surfel->at, clutter->parts.items[surfel->label].centroid, surfel->normal);
        }

        const double *estimate = state->balls.items[i].normal;
        const double sign = copysign(1, hm_dot(surfel->normal, estimate));
        for (int axis = 0; axis < 3; axis++) {
            surfel->normal[axis] = sign * estimate[axis];
        }
        surfel->has_normal = hm_normalise(surfel->normal);
    }
}

static hm_status segment(hm_context *context, segmentation *state, double shift_radius, hm_error *error) {
    hm_clutter *clutter = state->clutter;
    HM_TRY(estimate_spacing(context, state, error));
    const double reach = fmax(least_reach, reach_in_spacings * clutter->spacing);
    HM_TRY(find_parts(state, reach, error));

    HM_TRY(measure_balls(context, state, reach, true, error));
    orient_normals(state);

    HM_TRY(measure_balls(context, state, shift_radius, false, error));
    for (size_t i = 0; i < state->balls.count; i++) {
        memcpy(clutter->surfels.items[i].shift, state->balls.items[i].shift, sizeof state->balls.items[i].shift);
    }
    return HM_OK;
}

hm_status hm_clutter_prepare(hm_context *context, hm_clutter *clutter, bool has_support, double radius,
                             hm_error *error) {
    if (clutter->surfels.count == 0) {
        return hm_fail_input(error, "there are no points%s", clutter->has_box ? " in or near the box" : "");
    }

    hm_clutter_thin(clutter);
    if (has_support) {
        hm_clutter_remove_support(clutter);
    }
    if (clutter->surfels.count == 0) {
        return HM_OK; // The table is bare.
    }

    segmentation state = {.clutter = clutter};
    const hm_status status = segment(context, &state, radius, error);

    hm_array_free(&state.balls);
    hm_array_free(&state.cells.starts);
    hm_array_free(&state.by_cell);
    hm_array_free(&state.queue);
    return status;
}
