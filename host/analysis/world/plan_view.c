// Flattens a lump into cells, and reads them between their middles.
#include "host/analysis/world/plan_view.h"

enum { CELLS_ACROSS = 25, SOLID_VOXELS = 3 };

static hm_plan_cell flatten(const hm_sub_volume *lump, int pooling, int x, int y) {
    int occupied = 0, free = 0, proven = 0, samples = 0;
    for (int i = 0; i < pooling * pooling * lump->counts[2]; i++, samples++) {
        const int at[3] = {x * pooling + i % pooling, y * pooling + i / pooling % pooling, i / pooling / pooling};
        const uint8_t state = hm_sub_volume_state(lump, at);
        occupied += (state & HM_VOXEL_OCCUPIED) != 0;
        free += (state & HM_VOXEL_FREE) != 0;
        proven += hm_is_proven(state);
    }
    const int enough = hm_min(SOLID_VOXELS, hm_max(lump->counts[2] / 2, 1)) * pooling;
    return (hm_plan_cell){hm_minf((float)occupied / (float)enough, 1), (float)free / (float)hm_max(samples, 1),
                          occupied == 0 && 5 * free >= 4 * samples && 2 * proven > samples ? 1 : 0};
}

static void trace_outline(hm_plan_view *view, const hm_prism *prism) {
    double length = 0;
    for (int i = 0; i < prism->count; i++) {
        const double *a = prism->corners[i], *b = prism->corners[(i + 1) % prism->count];
        length += hypot(b[0] - a[0], b[1] - a[1]);
    }
    const double spacing = fmax(view->cell, length / (HM_MAX_OUTLINE_POINTS - HM_MAX_CORNERS));
    for (int i = 0; i < prism->count; i++) {
        const double *a = prism->corners[i], *b = prism->corners[(i + 1) % prism->count],
                     side = hypot(b[0] - a[0], b[1] - a[1]);
        const int steps = (int)fmax(floor(side / spacing), 1);
        for (int step = 0; step < steps; step++) {
            hm_outline_point *point = &view->points[view->point_count++];
            for (int axis = 0; axis < 2; axis++) {
                point->at[axis] =
                    (float)((a[axis] + (step + 0.5) / steps * (b[axis] - a[axis]) - view->middle[axis]) / view->cell);
            }
            point->outward[0] = (float)((b[1] - a[1]) / side);
            point->outward[1] = (float)((a[0] - b[0]) / side);
            view->radius = hm_maxf(view->radius, hypotf(point->at[0], point->at[1]));
        }
    }
}

hm_status hm_plan_view_of(const hm_sub_volume *lump, const hm_prism *prism, hm_plan_view *view, hm_error *error) {
    const hm_pose identity = hm_pose_identity();
    const hm_box own = hm_prism_bounds(prism, &identity);
    const double narrowest = fmin(own.max[0] - own.min[0], own.max[1] - own.min[1]);
    *view =
        (hm_plan_view){.pooling = (int)fmin(fmax(round(narrowest / CELLS_ACROSS / lump->step), 1), 16), .radius = 1};
    view->cell = view->pooling * lump->step;
    for (int axis = 0; axis < 2; axis++) {
        view->low[axis] = lump->low[axis] + (view->cell - lump->step) / 2;
        view->middle[axis] = (own.min[axis] + own.max[axis]) / 2;
        view->counts[axis] = lump->counts[axis] / view->pooling;
    }
    view->cells = calloc((size_t)view->counts[0] * (size_t)view->counts[1] + 1, sizeof *view->cells);
    if (!view->cells) {
        return hm_fail_memory(error);
    }
    for (int i = 0; i < view->counts[0] * view->counts[1]; i++) {
        view->cells[i] = flatten(lump, view->pooling, i % view->counts[0], i / view->counts[0]);
    }
    trace_outline(view, prism);
    return HM_OK;
}

HM_KERNEL hm_plan_cell read_at(const hm_plan_view *view, const float at[2], const float outward[2], float distance) {
    const float x = at[0] + distance * outward[0], y = at[1] + distance * outward[1];
    hm_plan_cell mean = {0};
    if (x >= 0 && y >= 0 && x < (float)(view->counts[0] - 1) && y < (float)(view->counts[1] - 1)) {
        const int column = (int)x, row = (int)y;
        for (int i = 0; i < 4; i++) {
            const hm_plan_cell *cell = &view->cells[(row + i / 2) * view->counts[0] + column + i % 2];
            const float weight = (1 - fabsf((float)(column + i % 2) - x)) * (1 - fabsf((float)(row + (i >> 1)) - y));
            mean = (hm_plan_cell){mean.solid + weight * cell->solid, mean.open + weight * cell->open,
                                  mean.gone + weight * cell->gone};
        }
    }
    return mean;
}

void hm_plan_view_try(const hm_plan_view *view, int stride, hm_trial *trial) {
    const float cosine = cosf(trial->turn), sine = sinf(trial->turn);
    const float middle[2] = {(float)((view->middle[0] - view->low[0]) / view->cell) + trial->shift[0],
                             (float)((view->middle[1] - view->low[1]) / view->cell) + trial->shift[1]};
    trial->support = trial->conflict = 0;
    for (int i = 0; i < view->point_count; i += stride) {
        const hm_outline_point *point = &view->points[i];
        const float at[2] = {middle[0] + cosine * point->at[0] - sine * point->at[1],
                             middle[1] + sine * point->at[0] + cosine * point->at[1]};
        const float outward[2] = {cosine * point->outward[0] - sine * point->outward[1],
                                  sine * point->outward[0] + cosine * point->outward[1]};
        const float solid = read_at(view, at, outward, 0).solid;
        if (solid > 0) {
            const float beyond = read_at(view, at, outward, 2).solid, open = read_at(view, at, outward, 3.5F).open;
            trial->support += (float)stride * solid * (1 - beyond) * hm_minf(2 * open, 1);
        }
        trial->conflict += (float)stride * read_at(view, at, outward, -0.5F).gone;
    }
}
