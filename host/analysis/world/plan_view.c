// Projects a sub-volume onto a 2D grid, and scores an outline against that grid.
#include "host/analysis/world/plan_view.h"

#include <assert.h>

enum {
    CELLS_ACROSS = 25,     // a prism's shorter side, which bounds the poses that a search has to try
    MOST_CELL_VOXELS = 16, // along a cell's edge
    SOLID_VOXELS = 3       // above each other make an upright surface; fewer may be a board or noise
};

// The distances, in cells along its outward normal, at which the grid is read for a point of the outline. An outer face
// has no other surface just beyond it, and free space farther out. A conflict counts just inside the outline.
static const float beyond_cells = 2, free_cells = 3.5F, conflict_cells = -0.5F;

// `voxels` is the number of samples along a cell's edge.
static hm_plan_cell project_cell(const hm_sub_volume *volume, int voxels, int x, int y) {
    int occupied = 0, free = 0, proven = 0;
    int at[3];
    for (at[2] = 0; at[2] < volume->counts[2]; at[2]++) {
        for (at[1] = y * voxels; at[1] < (y + 1) * voxels; at[1]++) {
            for (at[0] = x * voxels; at[0] < (x + 1) * voxels; at[0]++) {
                const uint8_t state = hm_sub_volume_state(volume, at);
                occupied += hm_sample_is_occupied(state);
                free += hm_sample_is_free(state);
                proven += hm_is_proven_empty(state);
            }
        }
    }

    // A surface crosses the cell's whole width. Of a low prism, half the height is enough.
    const int solid_samples = hm_clamp(volume->counts[2] / 2, 1, SOLID_VOXELS) * voxels;
    // A cell is vacant without any hit, with four fifths of it free, and with more than half of it proven empty.
    const int samples = voxels * voxels * volume->counts[2];
    const bool is_vacant = occupied == 0 && 5 * free >= 4 * samples && 2 * proven > samples;

    return (hm_plan_cell){.solid = hm_minf((float)occupied / (float)solid_samples, 1),
                          .free = (float)free / (float)hm_max(samples, 1),
                          .vacant = is_vacant ? 1 : 0};
}

static void add_side_points(hm_plan_view *view, const double from[2], const double to[2], double spacing) {
    const double length = hypot(to[0] - from[0], to[1] - from[1]);
    const int steps = (int)fmax(floor(length / spacing), 1);
    assert(view->point_count + steps <= HM_MAX_OUTLINE_POINTS);

    for (int step = 0; step < steps; step++) {
        hm_outline_point *point = &view->points[view->point_count++];
        for (int axis = 0; axis < 2; axis++) {
            const double in_prism = from[axis] + (step + 0.5) / steps * (to[axis] - from[axis]);
            point->at[axis] = (float)((in_prism - view->middle[axis]) / view->edge);
        }

        // The corners run anticlockwise, so the outside is to the right.
        point->outward[0] = (float)((to[1] - from[1]) / length);
        point->outward[1] = (float)((from[0] - to[0]) / length);
        view->radius = hm_maxf(view->radius, hypotf(point->at[0], point->at[1]));
    }
}

static void sample_outline(hm_plan_view *view, const hm_prism *prism) {
    double perimeter = 0;
    for (int i = 0; i < prism->count; i++) {
        const double *from = prism->corners[i], *to = prism->corners[(i + 1) % prism->count];
        perimeter += hypot(to[0] - from[0], to[1] - from[1]);
    }

    // Even the shortest side gets a point, so room is left for one more on each.
    const double spacing = fmax(view->edge, perimeter / (HM_MAX_OUTLINE_POINTS - HM_MAX_CORNERS));
    for (int i = 0; i < prism->count; i++) {
        add_side_points(view, prism->corners[i], prism->corners[(i + 1) % prism->count], spacing);
    }
}

hm_status hm_plan_view_of(const hm_sub_volume *volume, const hm_prism *prism, hm_plan_view *view, hm_error *error) {
    const double wanted_voxels = round(hm_outline_width(prism) / CELLS_ACROSS / volume->step);
    const int voxels = (int)fmin(fmax(wanted_voxels, 1), MOST_CELL_VOXELS);
    const hm_box bounds = hm_outline_bounds(prism);

    *view = (hm_plan_view){.edge = voxels * volume->step, .radius = 1};
    for (int axis = 0; axis < 2; axis++) {
        view->low[axis] = volume->low[axis] + (view->edge - volume->step) / 2;
        view->middle[axis] = (bounds.min[axis] + bounds.max[axis]) / 2;
        view->counts[axis] = volume->counts[axis] / voxels;
    }

    view->cells = calloc((size_t)view->counts[0] * (size_t)view->counts[1] + 1, sizeof *view->cells);
    if (!view->cells) {
        return hm_fail_memory(error);
    }
    for (int y = 0; y < view->counts[1]; y++) {
        for (int x = 0; x < view->counts[0]; x++) {
            view->cells[y * view->counts[0] + x] = project_cell(volume, voxels, x, y);
        }
    }

    sample_outline(view, prism);
    return HM_OK;
}

// Interpolates the grid bilinearly, at a distance along a direction from a point. Outside the grid all is 0. It is
// always inlined, so that only the field that a caller uses is computed.
HM_KERNEL hm_plan_cell interpolate(const hm_plan_view *view, const float at[2], const float outward[2],
                                   float distance) {
    const float x = at[0] + distance * outward[0], y = at[1] + distance * outward[1];
    hm_plan_cell mean = {0};
    if (!(x >= 0 && y >= 0 && x < (float)(view->counts[0] - 1) && y < (float)(view->counts[1] - 1))) {
        return mean;
    }

    for (int corner = 0; corner < 4; corner++) {
        const int column = (int)x + corner % 2, row = (int)y + corner / 2;
        const hm_plan_cell *cell = &view->cells[row * view->counts[0] + column];
        const float weight = (1 - fabsf((float)column - x)) * (1 - fabsf((float)row - y));
        mean.solid += weight * cell->solid;
        mean.free += weight * cell->free;
        mean.vacant += weight * cell->vacant;
    }
    return mean;
}

void hm_plan_view_measure(const hm_plan_view *view, int stride, hm_outline_fit *fit) {
    const float cosine = cosf(fit->turn), sine = sinf(fit->turn);
    const float middle[2] = {(float)((view->middle[0] - view->low[0]) / view->edge) + fit->shift[0],
                             (float)((view->middle[1] - view->low[1]) / view->edge) + fit->shift[1]};

    float support = 0, conflict = 0;
    for (int i = 0; i < view->point_count; i += stride) {
        const hm_outline_point *point = &view->points[i];
        const float at[2] = {middle[0] + cosine * point->at[0] - sine * point->at[1],
                             middle[1] + sine * point->at[0] + cosine * point->at[1]};
        const float outward[2] = {cosine * point->outward[0] - sine * point->outward[1],
                                  sine * point->outward[0] + cosine * point->outward[1]};

        const float solid = interpolate(view, at, outward, 0).solid;
        if (solid > 0) {
            // Space that is half free counts as free.
            const float solid_beyond = interpolate(view, at, outward, beyond_cells).solid;
            const float free = interpolate(view, at, outward, free_cells).free;
            support += (float)stride * solid * (1 - solid_beyond) * hm_minf(2 * free, 1);
        }
        conflict += (float)stride * interpolate(view, at, outward, conflict_cells).vacant;
    }

    fit->support = support;
    fit->conflict = conflict;
}
