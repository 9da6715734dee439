// Sorts a cloud into cells for the back end, and reads its sums.
#include "host/analysis/grasp/balls.h"

#include "base/eigen.h"
#include "host/core/map/context.h"
#include "host/core/spatial/cell_grid.h"

enum { MOST_RADII = 1 << 16 };

typedef struct gauge {
    const char *points;
    size_t stride, count;
    double unit; // the metres of one step of a coordinate
    bool wants_normals;
    hm_ball *balls;
    hm_cells cells;
    HM_ARRAY(int32_t) at;
    HM_ARRAY(uint32_t) sorted_cells, places;
    HM_ARRAY(hm_ball_sums) sums;
} gauge;

static const double *point_of(const gauge *job, size_t index) {
    return (const double *)(const void *)(job->points + index * job->stride);
}

static hm_status sort_points(gauge *job, double radius, hm_error *error) {
    hm_box bounds = hm_box_empty();
    for (size_t i = 0; i < job->count; i++) {
        hm_box_add(&bounds, point_of(job, i));
    }
    const double span = hm_distance(bounds.min, bounds.max);
    if (!(span < MOST_RADII * radius)) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "the cloud spans %.0f m, and the limit at this radius is %.0f m; is it in metres?", span,
                       MOST_RADII * radius);
    }
    // The slack outlasts the rounding of coordinates and of cells' borders.
    if (!hm_cells_lay(&job->cells, &bounds, 1.02 * radius) || !hm_array_resize(&job->at, 3 * job->count) ||
        !hm_array_resize(&job->sorted_cells, job->count) || !hm_array_resize(&job->places, job->count) ||
        !hm_array_resize(&job->sums, job->count)) {
        return hm_fail_memory(error);
    }
    const double per_edge = 1 / job->cells.edge, per_unit = 1 / job->unit;
    for (size_t i = 0; i < job->count; i++) {
        int cell[3];
        for (int axis = 0; axis < 3; axis++) {
            cell[axis] =
                hm_min((int)((point_of(job, i)[axis] - bounds.min[axis]) * per_edge), job->cells.size[axis] - 1);
        }
        job->places.items[i] = (uint32_t)hm_cells_index(&job->cells, cell[0], cell[1], cell[2]);
        job->cells.starts.items[job->places.items[i]]++;
    }
    hm_cells_sum(&job->cells);
    for (size_t i = 0; i < job->count; i++) {
        const uint32_t cell = job->places.items[i], place = --job->cells.starts.items[cell];
        job->sorted_cells.items[place] = cell;
        job->places.items[i] = place;
        for (size_t axis = 0; axis < 3; axis++) {
            job->at.items[axis * job->count + place] =
                (int32_t)(uint32_t)((point_of(job, i)[axis] - bounds.min[axis]) * per_unit * 2 + 1) / 2;
        }
    }
    return HM_OK;
}

static void find_normal(const int64_t *terms, double normal[3]) {
    hm_matrix spread = {0};
    const double scale = (double)terms[0] * (1 << 2 * HM_SPREAD_SHIFT);
    for (int i = 0; i < 6; i++) {
        const int u = i % 3, v = (i + i / 3) % 3;
        spread.at[u][v] = spread.at[v][u] = (double)terms[HM_BALL_SECOND + i] -
                                            (double)terms[HM_BALL_FIRST + u] * (double)terms[HM_BALL_FIRST + v] / scale;
    }
    const hm_eigen axes = hm_eigen_of(spread, 3);
    if (terms[0] >= 4 && axes.values[1] > 0.02 * axes.values[2]) {
        memcpy(normal, axes.vectors[0], 3 * sizeof *normal);
    }
}

static void read_sums(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const gauge *job = user;
    for (size_t i = begin; i < end; i++) {
        const int64_t *terms = job->sums.items[job->places.items[i]].terms;
        const double scale = job->unit / (double)terms[0];
        hm_ball *ball = &job->balls[i];
        *ball = (hm_ball){.count = (double)terms[0]};
        for (int axis = 0; axis < 3; axis++) {
            ball->shift[axis] = (double)terms[HM_BALL_FIRST + axis] * scale;
        }
        if (job->wants_normals) {
            find_normal(terms, ball->normal);
        }
    }
}

static hm_status measure(hm_context *context, gauge *job, double radius, hm_error *error) {
    HM_TRY(sort_points(job, radius, error));
    const int32_t *at = job->at.items;
    const int *size = job->cells.size;
    const hm_ball_batch batch = {{at, at + job->count, at + 2 * job->count},
                                 job->sorted_cells.items,
                                 job->cells.starts.items,
                                 (uint32_t)job->count,
                                 {size[0], size[1], size[2]},
                                 job->wants_normals};
    hm_backend *backend = hm_context_backend(context);
    HM_TRY(backend->operations->sum_balls(backend, &batch, job->sums.items, error));
    hm_parallel_for(context->pool, job->count, 2048, read_sums, job);
    return HM_OK;
}

hm_status hm_measure_balls(hm_context *context, const double *points, size_t stride, size_t count, double radius,
                           bool wants_normals, hm_ball *balls, hm_error *error) {
    gauge job = {.points = (const char *)points,
                 .stride = stride,
                 .count = count,
                 .unit = radius / HM_BALL_RADIUS,
                 .wants_normals = wants_normals,
                 .balls = balls};
    const hm_status status = count > 0 ? measure(context, &job, radius, error) : HM_OK;
    hm_array_free(&job.cells.starts);
    hm_array_free(&job.at);
    hm_array_free(&job.sorted_cells);
    hm_array_free(&job.places);
    hm_array_free(&job.sums);
    return status;
}
