// Sorts a cloud into cells for the back end's ball kernel, and turns the kernel's sums into shifts and normals.
#include "host/analysis/grasp/balls.h"

#include <assert.h>

#include "host/core/map/context.h"
#include "host/core/spatial/cell_grid.h"
#include "host/core/spatial/plane_fit.h"

enum {
    MOST_RADII = 1 << 16,    // that a cloud may span, so that the kernel's whole coordinates stay below 2^30
    FEWEST_FOR_A_NORMAL = 4, // points, since any three lie in a plane
    BALLS_PER_TASK = 2048
};

// A cell's edge in radii. The excess covers the rounding of coordinates and of the cells' borders.
static const double cell_radii = 1.02;
// Points whose minor scatter is below this share of the major one lie along a line, and have no normal.
static const double least_scatter_ratio = 0.02;

typedef struct ball_query {
    const char *points;
    size_t stride, count;
    double unit; // the metres of one step of the kernel's coordinates
    bool wants_normals;
    hm_ball *balls;

    hm_cells cells;
    HM_ARRAY(uint32_t) sorted_index; // of each of the caller's points

    // These are in the order of the cells.
    HM_ARRAY(int32_t) coordinates; // all x, then all y, then all z
    HM_ARRAY(uint32_t) sorted_cells;
    HM_ARRAY(hm_ball_sums) sums;
} ball_query;

static const double *point_of(const ball_query *query, size_t index) {
    return (const double *)(const void *)(query->points + index * query->stride);
}

static hm_status allocate(ball_query *query, const hm_box *bounds, double radius, hm_error *error) {
    const double span = hm_distance(bounds->min, bounds->max);
    if (!(span < MOST_RADII * radius)) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "the cloud spans %.0f m, and the limit at this radius is %.0f m; is it in metres?", span,
                       MOST_RADII * radius);
    }

    HM_TRY_ALLOC(hm_cells_init(&query->cells, bounds, cell_radii * radius), error);
    HM_TRY_ALLOC(hm_array_resize(&query->coordinates, 3 * query->count), error);
    HM_TRY_ALLOC(hm_array_resize(&query->sorted_cells, query->count), error);
    HM_TRY_ALLOC(hm_array_resize(&query->sorted_index, query->count), error);
    HM_TRY_ALLOC(hm_array_resize(&query->sums, query->count), error);
    return HM_OK;
}

// A counting sort. Between its two passes, `sorted_index` holds each point's cell.
static void sort_points(ball_query *query, const double corner[3]) {
    hm_cells *cells = &query->cells;
    const double per_edge = 1 / cells->edge;
    for (size_t i = 0; i < query->count; i++) {
        int at[3];
        for (int axis = 0; axis < 3; axis++) {
            at[axis] = hm_min((int)((point_of(query, i)[axis] - corner[axis]) * per_edge), cells->size[axis] - 1);
        }
        const uint32_t cell = (uint32_t)hm_cells_index(cells, at[0], at[1], at[2]);
        query->sorted_index.items[i] = cell;
        cells->starts.items[cell]++;
    }
    hm_cells_sum(cells);

    const double per_unit = 1 / query->unit;
    for (size_t i = 0; i < query->count; i++) {
        const uint32_t cell = query->sorted_index.items[i];
        const uint32_t index = --cells->starts.items[cell];
        query->sorted_cells.items[index] = cell;
        query->sorted_index.items[i] = index;

        for (size_t axis = 0; axis < 3; axis++) {
            // Truncating half steps rounds to the nearest step, without a call.
            const double steps = (point_of(query, i)[axis] - corner[axis]) * per_unit;
            query->coordinates.items[axis * query->count + index] = (int32_t)(uint32_t)(steps * 2 + 1) / 2;
        }
    }
}

// Leaves the normal as it is unless the points span a plane. kernels/ball.h describes the terms.
static void find_normal(const int64_t *terms, double normal[3]) {
    if (terms[0] < FEWEST_FOR_A_NORMAL) {
        return;
    }

    const int64_t *sums = terms + HM_BALL_FIRST, *products = terms + HM_BALL_SECOND;
    const double scale = (double)terms[0] * (1 << 2 * HM_SPREAD_SHIFT);
    hm_matrix scatter = {0};
    for (int i = 0; i < 6; i++) {
        const int u = i % 3, v = (i + i / 3) % 3;
        scatter.at[u][v] = (double)products[i] - (double)sums[u] * (double)sums[v] / scale;
        scatter.at[v][u] = scatter.at[u][v];
    }

    const hm_plane_axes axes = hm_plane_axes_of(&scatter);
    if (axes.minor_scatter > least_scatter_ratio * axes.major_scatter) {
        memcpy(normal, axes.normal, sizeof axes.normal);
    }
}

static void read_sums(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const ball_query *query = user;
    for (size_t i = begin; i < end; i++) {
        const int64_t *terms = query->sums.items[query->sorted_index.items[i]].terms;
        const double scale = query->unit / (double)terms[0];

        hm_ball *ball = &query->balls[i];
        *ball = (hm_ball){.count = (double)terms[0]};
        for (int axis = 0; axis < 3; axis++) {
            ball->shift[axis] = (double)terms[HM_BALL_FIRST + axis] * scale;
        }
        if (query->wants_normals) {
            find_normal(terms, ball->normal);
        }
    }
}

static hm_status run_query(hm_context *context, ball_query *query, double radius, hm_error *error) {
    assert(query->count > 0);

    hm_box bounds = hm_box_empty();
    for (size_t i = 0; i < query->count; i++) {
        hm_box_add(&bounds, point_of(query, i));
    }
    HM_TRY(allocate(query, &bounds, radius, error));
    sort_points(query, bounds.min);

    const int32_t *x = query->coordinates.items;
    const int *size = query->cells.size;
    const hm_ball_batch batch = {.at = {x, x + query->count, x + 2 * query->count},
                                 .cells = query->sorted_cells.items,
                                 .starts = query->cells.starts.items,
                                 .count = (uint32_t)query->count,
                                 .size = {size[0], size[1], size[2]},
                                 .wants_spread = query->wants_normals};
    hm_backend *backend = hm_context_backend(context);
    HM_TRY(backend->operations->sum_balls(backend, &batch, query->sums.items, error));

    hm_parallel_for(context->pool, query->count, BALLS_PER_TASK, read_sums, query);
    return HM_OK;
}

hm_status hm_measure_balls(hm_context *context, const double *points, size_t stride, size_t count, double radius,
                           bool wants_normals, hm_ball *balls, hm_error *error) {
    if (count == 0) {
        return HM_OK;
    }

    ball_query query = {.points = (const char *)points,
                        .stride = stride,
                        .count = count,
                        .unit = radius / HM_BALL_RADIUS,
                        .wants_normals = wants_normals,
                        .balls = balls};
    const hm_status status = run_query(context, &query, radius, error);

    hm_array_free(&query.cells.starts);
    hm_array_free(&query.coordinates);
    hm_array_free(&query.sorted_cells);
    hm_array_free(&query.sorted_index);
    hm_array_free(&query.sums);
    return status;
}
