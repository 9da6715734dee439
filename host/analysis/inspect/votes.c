// Slides an object's samples over a grid of the points that lie on nothing, and counts the ones that they meet.
#include "host/analysis/inspect/steps.h"

enum { MOST_VOTERS = 600, MOST_STEPS = 64, FEWEST_VOTES = 5 };

typedef struct ballot {
    hm_cells cells; // 1 where there is a point
    int steps, side;
    uint32_t *votes;
    hm_lead *leads;
    size_t count;
} ballot;

static void add_lead(ballot *job, const hm_pose *pose, int x, int y) {
    hm_lead lead = {*pose, job->votes[x * job->side + y]};
    lead.pose.position[0] += (x - job->steps) * job->cells.edge;
    lead.pose.position[1] += (y - job->steps) * job->cells.edge;
    // Of like objects in reach, the nearer ones come first.
    lead.votes /= 1 + 0.3 * hypot(x - job->steps, y - job->steps) / job->steps;
    size_t place = job->count;
    job->count += job->count < HM_MOST_LEADS;
    for (; place > 0 && job->leads[place - 1].votes < lead.votes; place--) {
        job->leads[hm_min((int)place, HM_MOST_LEADS - 1)] = job->leads[place - 1];
    }
    if (place < HM_MOST_LEADS) {
        job->leads[place] = lead;
    }
}

static bool is_peak(const ballot *job, int x, int y) {
    const uint32_t own = job->votes[x * job->side + y];
    bool is = own >= FEWEST_VOTES;
    for (int i = 0; i < 25 && is; i++) {
        const int u = x + i / 5 - 2, v = y + i % 5 - 2;
        is = u < 0 || u >= job->side || v < 0 || v >= job->side || job->votes[u * job->side + v] < own + (i >= 12);
    }
    return is;
}

// The grid's axes are z, x and y, so that a voter adds whole rows.
static void vote(ballot *job, const hm_prepared_shape *shape, const hm_pose *pose) {
    const hm_cells *cells = &job->cells;
    memset(job->votes, 0, (size_t)job->side * (size_t)job->side * sizeof *job->votes);
    for (size_t i = 0; i < shape->samples.count && i < MOST_VOTERS; i++) {
        double at[3];
        hm_pose_apply(pose, shape->samples.items[i].at, at);
        const int z = hm_cells_along(cells, 0, at[2]),
                  x = hm_clamp(hm_cells_along(cells, 1, at[0]) - job->steps, 0, cells->size[1] - job->side),
                  y = hm_clamp(hm_cells_along(cells, 2, at[1]) - job->steps, 0, cells->size[2] - job->side);
        for (int row = 0, side = job->side; row < side; row++) {
            const uint32_t *restrict marks = &cells->starts.items[hm_cells_index(cells, z, x + row, y)];
            uint32_t *restrict votes = &job->votes[(ptrdiff_t)row * side];
            for (int column = 0; column < side; column++) {
                votes[column] += marks[column];
            }
        }
    }
    for (int i = 0; i < job->side * job->side; i++) {
        if (is_peak(job, i / job->side, i % job->side)) {
            add_lead(job, pose, i / job->side, i % job->side);
        }
    }
}

// About the upright through its middle.
static hm_pose turned(const hm_pose *pose, const hm_box *bounds, double angle) {
    const double middle[3] = {(bounds->min[0] + bounds->max[0]) / 2, (bounds->min[1] + bounds->max[1]) / 2, 0};
    const hm_pose turn = hm_pose_from_angles(middle, 0, 0, angle);
    hm_pose centred = *pose;
    centred.position[0] -= middle[0];
    centred.position[1] -= middle[1];
    return hm_pose_multiply(&turn, &centred);
}

bool hm_find_leads(const hm_inspection *job, size_t object, int headings, hm_lead leads[HM_MOST_LEADS], size_t *count) {
    const hm_pose *design = &job->objects.items[object].design;
    const hm_box own = hm_bounds_at(job, object, design, 0);
    const double across = hypot(own.max[0] - own.min[0], own.max[1] - own.min[1]), shift = job->options.max_shift;
    const double edge = fmax(fmax(0.05, hm_distance(own.min, own.max) / 100), shift / MOST_STEPS);
    hm_box box = own;
    for (int axis = 0; axis < 2; axis++) {
        const double margin = shift + 4 * edge + (headings > 1 ? (across - own.max[axis] + own.min[axis]) / 2 : 0);
        box.min[axis] -= margin;
        box.max[axis] += margin;
    }
    ballot tally = {.leads = leads};
    hm_indices indices = {0};
    bool fits =
        hm_select(job, &box, HM_NOBODY, &indices) &&
        hm_cells_lay(&tally.cells,
                     &(hm_box){{box.min[2], box.min[0], box.min[1]}, {box.max[2], box.max[0], box.max[1]}}, edge);
    tally.steps = fits ? (int)ceil(shift / tally.cells.edge) : 0;
    tally.side = 2 * tally.steps + 1;
    tally.votes = calloc((size_t)tally.side * (size_t)tally.side, sizeof *tally.votes);
    fits = fits && tally.votes;
    for (size_t i = 0; i < indices.count && fits; i++) {
        const float *at = job->points.items[indices.items[i]].at;
        tally.cells.starts.items[hm_cells_at(&tally.cells, (const float[3]){at[2], at[0], at[1]})] = 1;
    }
    for (int i = 0; i < headings && fits && tally.side <= hm_min(tally.cells.size[1], tally.cells.size[2]); i++) {
        // Each is a little less likely than the last, so a symmetric object keeps the heading that is nearest to its
        // own.
        const hm_pose pose = turned(design, &own, (i % 2 ? i + 1 : -i) * HM_PI / headings);
        for (size_t j = 0; j < tally.count; j++) {
            leads[j].votes *= 1.01;
        }
        vote(&tally, hm_shape_of(job, object), &pose);
    }
    *count = tally.count;
    free(tally.votes);
    hm_array_free(&tally.cells.starts);
    hm_array_free(&indices);
    return fits;
}
