// Looks for a displaced object by Hough voting. The points that lie on no object fill an occupancy grid, and each of
// the object's samples votes for all the level shifts that bring it into an occupied cell. The peaks are poses to try.
#include <assert.h>

#include "host/analysis/inspect/steps.h"

enum {
    MOST_VOTERS = 600, // the samples that vote; each adds to every bin, so this bounds the time
    MOST_STEPS = 64,   // the cells that the maximum shift may span, which bounds the accumulator at 129 x 129 bins
    FEWEST_VOTES = 5,  // of a peak; fewer samples meet stray points anywhere
    PEAK_RADIUS = 2,   // a peak is the highest bin within so many, so that one object does not give several
    SPARE_CELLS = 4    // around the grid, so that rounding to cells cannot take a sample's shifts off it
};

// A cell is at least this large, which the ICP's first stage still bridges.
static const double least_edge = 0.05;
// A large object gets larger cells, with at most this many along its diagonal, which bounds the grid.
static const double most_diagonal_cells = 100;

// A peak's votes are divided by 1 plus this at the maximum shift, and in proportion nearer by. So of like objects in a
// row, the nearest comes first.
static const double shift_penalty = 0.3;
// Each heading's peaks count this much more than those of the next, which is turned as far or farther. So a symmetric
// object keeps the heading that is nearest to its design.
static const double heading_preference = 1.01;

typedef struct vote_accumulator {
    // Its `starts` are 1 for an occupied cell and 0 for another. Its axes are z, x and y, so that the cells of a
    // sample's shifts lie in rows like the bins.
    hm_cells occupancy;
    int steps;      // the shifts are from -steps to steps cells, along x and along y
    int side;       // the number of shifts along one axis
    uint32_t *bins; // side x side, with y running fastest
} vote_accumulator;

// Inserts a pose in order. The last one drops out if the list is full.
static void insert_by_votes(hm_voted_poses *best, const hm_voted_pose *voted) {
    size_t place = best->count;
    while (place > 0 && best->items[place - 1].votes < voted->votes) {
        place--;
    }
    if (place == HM_MOST_VOTED_POSES) {
        return;
    }

    if (best->count < HM_MOST_VOTED_POSES) {
        best->count++;
    }
    memmove(best->items + place + 1, best->items + place, (best->count - 1 - place) * sizeof *best->items);
    best->items[place] = *voted;
}

static uint32_t votes_at(const vote_accumulator *accumulator, int x, int y) {
    return accumulator->bins[x * accumulator->side + y];
}

// Of bins that have equal votes, only the first is a peak.
static bool is_peak(const vote_accumulator *accumulator, int x, int y) {
    const uint32_t votes = votes_at(accumulator, x, y);
    if (votes < FEWEST_VOTES) {
        return false;
    }

    const int last = accumulator->side - 1;
    for (int u = hm_max(x - PEAK_RADIUS, 0); u <= hm_min(x + PEAK_RADIUS, last); u++) {
        for (int v = hm_max(y - PEAK_RADIUS, 0); v <= hm_min(y + PEAK_RADIUS, last); v++) {
            const uint32_t other = votes_at(accumulator, u, v);
            const bool is_earlier = u < x || (u == x && v < y);
            if (other > votes || (other == votes && is_earlier)) {
                return false;
            }
        }
    }
    return true;
}

static void collect_peaks(const vote_accumulator *accumulator, const hm_pose *unshifted, hm_voted_poses *best) {
    for (int x = 0; x < accumulator->side; x++) {
        for (int y = 0; y < accumulator->side; y++) {
            if (!is_peak(accumulator, x, y)) {
                continue;
            }

            const int shift[2] = {x - accumulator->steps, y - accumulator->steps};
            const double penalty = shift_penalty * hypot(shift[0], shift[1]) / accumulator->steps;
            hm_voted_pose peak = {.pose = *unshifted, .votes = votes_at(accumulator, x, y) / (1 + penalty)};
            peak.pose.position[0] += shift[0] * accumulator->occupancy.edge;
            peak.pose.position[1] += shift[1] * accumulator->occupancy.edge;
            insert_by_votes(best, &peak);
        }
    }
}

// Replaces the bins by the votes of a shape's samples, for the shifts from a pose.
static void cast_votes(const vote_accumulator *accumulator, const hm_prepared_shape *shape, const hm_pose *pose) {
    const hm_cells *grid = &accumulator->occupancy;
    const int side = accumulator->side;
    assert(side <= grid->size[1] && side <= grid->size[2]);
    memset(accumulator->bins, 0, (size_t)side * (size_t)side * sizeof *accumulator->bins);

    for (size_t i = 0; i < shape->samples.count && i < MOST_VOTERS; i++) {
        double at[3];
        hm_pose_apply(pose, shape->samples.items[i].at, at);

        // This is the first corner of the square of cells that the sample's shifts cover.
        const int z = hm_cells_along(grid, 0, at[2]);
        const int x = hm_clamp(hm_cells_along(grid, 1, at[0]) - accumulator->steps, 0, grid->size[1] - side);
        const int y = hm_clamp(hm_cells_along(grid, 2, at[1]) - accumulator->steps, 0, grid->size[2] - side);
        for (int row = 0; row < side; row++) {
            const uint32_t *restrict occupied = &grid->starts.items[hm_cells_index(grid, z, x + row, y)];
            uint32_t *restrict bins = &accumulator->bins[(ptrdiff_t)row * side];
            for (int column = 0; column < side; column++) {
                bins[column] += occupied[column];
            }
        }
    }
}

// Turns a pose about the vertical through the middle of the object's bounds.
static hm_pose turn_about_middle(const hm_pose *pose, const hm_box *bounds, double angle) {
    const double middle[3] = {(bounds->min[0] + bounds->max[0]) / 2, (bounds->min[1] + bounds->max[1]) / 2, 0};
    const hm_pose turn = hm_pose_from_angles(middle, 0, 0, angle);

    hm_pose centred = *pose;
    centred.position[0] -= middle[0];
    centred.position[1] -= middle[1];
    return hm_pose_multiply(&turn, &centred);
}

// The box that holds an object with these bounds at every shift and, if it may turn, at every heading.
static hm_box search_box(const hm_box *bounds, double max_shift, double edge, bool may_turn) {
    const double diagonal = hypot(bounds->max[0] - bounds->min[0], bounds->max[1] - bounds->min[1]);
    hm_box box = *bounds;
    for (int axis = 0; axis < 2; axis++) {
        double margin = max_shift + SPARE_CELLS * edge;
        if (may_turn) {
            margin += (diagonal - bounds->max[axis] + bounds->min[axis]) / 2;
        }
        box.min[axis] -= margin;
        box.max[axis] += margin;
    }
    return box;
}

// Marks the cells of the points in the box that lie on no object.
static hm_status mark_occupied_cells(const hm_inspection *inspection, const hm_box *box, hm_cells *grid,
                                     hm_error *error) {
    hm_indices unowned = {0};
    const hm_status status = hm_select(inspection, box, HM_POINTS_ON, HM_NO_OWNER, &unowned, error);
    for (size_t i = 0; i < unowned.count; i++) {
        const float *at = inspection->points.items[unowned.items[i]].at;
        grid->starts.items[hm_cells_at(grid, (const float[3]){at[2], at[0], at[1]})] = 1;
    }

    hm_array_free(&unowned);
    return status;
}

static hm_status prepare_accumulator(const hm_inspection *inspection, const hm_box *bounds, bool may_turn,
                                     vote_accumulator *accumulator, hm_error *error) {
    const double max_shift = inspection->options.max_shift;
    const double edge_for_object = fmax(least_edge, hm_distance(bounds->min, bounds->max) / most_diagonal_cells);
    const double edge = fmax(edge_for_object, max_shift / MOST_STEPS);

    const hm_box box = search_box(bounds, max_shift, edge, may_turn);
    const hm_box zxy_box = {{box.min[2], box.min[0], box.min[1]}, {box.max[2], box.max[0], box.max[1]}};
    HM_TRY_ALLOC(hm_cells_init(&accumulator->occupancy, &zxy_box, edge), error);
    HM_TRY(mark_occupied_cells(inspection, &box, &accumulator->occupancy, error));

    // The grid may have taken a larger edge than it was asked for.
    accumulator->steps = (int)ceil(max_shift / accumulator->occupancy.edge);
    accumulator->side = 2 * accumulator->steps + 1;
    accumulator->bins = calloc((size_t)accumulator->side * (size_t)accumulator->side, sizeof *accumulator->bins);
    HM_TRY_ALLOC(accumulator->bins, error);
    return HM_OK;
}

static hm_status vote_at_headings(const hm_inspection *inspection, size_t object, int headings,
                                  vote_accumulator *accumulator, hm_voted_poses *best, hm_error *error) {
    const hm_pose *design = &inspection->objects.items[object].design;
    const hm_box bounds = hm_bounds_at(inspection, object, design, 0);
    HM_TRY(prepare_accumulator(inspection, &bounds, headings > 1, accumulator, error));

    // A grid whose edge has grown a lot can be too small for the square of shifts.
    if (accumulator->side > hm_min(accumulator->occupancy.size[1], accumulator->occupancy.size[2])) {
        return HM_OK;
    }

    for (int i = 0; i < headings; i++) {
        for (size_t earlier = 0; earlier < best->count; earlier++) {
            best->items[earlier].votes *= heading_preference;
        }

        // The headings alternate to the left and the right of the design's, ever farther.
        const int half_steps = i % 2 ? i + 1 : -i;
        const hm_pose pose = turn_about_middle(design, &bounds, half_steps * HM_PI / headings);
        cast_votes(accumulator, hm_shape_of(inspection, object), &pose);
        collect_peaks(accumulator, &pose, best);
    }
    return HM_OK;
}

hm_status hm_vote_for_poses(const hm_inspection *inspection, size_t object, int headings, hm_voted_poses *best,
                            hm_error *error) {
    best->count = 0;
    vote_accumulator accumulator = {0};
    const hm_status status = vote_at_headings(inspection, object, headings, &accumulator, best, error);

    free(accumulator.bins);
    hm_array_free(&accumulator.occupancy.starts);
    return status;
}
