// Looks along a volume's own x and y, column by column. A column runs through the outside, the boundary and the inside,
// and out again.
#include "host/analysis/world/volume.h"

typedef struct viewer {
    hm_sub_volume lump;
    double band; // the boundary reaches this far to each side
    bool is_mostly_hidden;
    hm_node_evidence *blocking;
} viewer;

typedef struct side_areas {
    double columns, blocked, walled, gaping[2];
} side_areas;

typedef struct column_end {
    int face; // where its boundary is first occupied after something free, or -1
    bool gapes;
} column_end;

// From one end of a column up to its middle.
static column_end look_in(const viewer *job, int axis, const int column[3], int from, int middle) {
    column_end end = {-1, true};
    bool is_outside_seen = false;
    int at[3] = {column[0], column[1], column[2]}, looked = 0, proven = 0;
    const int step = from <= middle ? 1 : -1;
    for (at[axis] = from; at[axis] != middle + step; at[axis] += step) {
        const uint8_t state = hm_sub_volume_state(&job->lump, at);
        const double depth = hm_sub_volume_depth(&job->lump, at);
        if (fabs(depth) <= job->band && state & HM_VOXEL_OCCUPIED && is_outside_seen && end.face < 0) {
            end.face = at[axis];
        }
        is_outside_seen = is_outside_seen || state & HM_VOXEL_FREE;
        if (depth >= -job->lump.step) {
            end.gapes = end.gapes && state & HM_VOXEL_FREE;
            looked++;
            proven += hm_is_proven(state);
        }
    }
    end.gapes = end.gapes && 2 * proven > looked;
    return end;
}

static void view_column(const viewer *job, int axis, int at[3], side_areas *areas) {
    const int length = job->lump.counts[axis];
    int first = -1, last = -1, occupied = 0, free = 0;
    for (at[axis] = 0; at[axis] < length; at[axis]++) {
        if (hm_sub_volume_depth(&job->lump, at) > job->band) {
            first = first < 0 ? at[axis] : first;
            last = at[axis];
            occupied += (hm_sub_volume_state(&job->lump, at) & HM_VOXEL_OCCUPIED) != 0;
            free += (hm_sub_volume_state(&job->lump, at) & HM_VOXEL_FREE) != 0;
        }
    }
    if (first < 0) {
        return;
    }
    const column_end ends[2] = {look_in(job, axis, at, 0, (first + last) / 2),
                                look_in(job, axis, at, length - 1, (first + last) / 2)};
    const bool is_walled = ends[0].face >= 0 || ends[1].face >= 0,
               is_flush = is_walled && free == 0 && job->is_mostly_hidden;
    areas->columns++;
    areas->walled += is_walled;
    areas->blocked += occupied > 0 || is_flush;
    for (int end = 0; end < 2; end++) {
        areas->gaping[end] += ends[end].gapes;
        at[axis] = ends[end].face;
        if (is_flush && at[axis] >= 0) {
            hm_node_evidence_add(job->blocking, &job->lump, at);
        }
    }
}

static side_areas view_side(const viewer *job, int axis) {
    side_areas areas = {0};
    int at[3];
    for (at[2] = 0; at[2] < job->lump.counts[2]; at[2]++) {
        for (at[1 - axis] = 0; at[1 - axis] < job->lump.counts[1 - axis]; at[1 - axis]++) {
            view_column(job, axis, at, &areas);
        }
    }
    return areas;
}

// Returns the area that is occupied as seen from above, which is all that a camera over a box sees of it.
static double view_inside(const viewer *job, hm_volume_view *view, hm_node_evidence *empty) {
    const hm_sub_volume *lump = &job->lump;
    double samples = 0, covered = 0;
    for (int column = 0; column < lump->counts[0] * lump->counts[1]; column++) {
        int at[3] = {column % lump->counts[0], column / lump->counts[0], 0};
        const double before = view->occupied;
        for (; at[2] < lump->counts[2] && hm_sub_volume_depth(lump, at) > job->band; at[2]++) {
            const uint8_t state = hm_sub_volume_state(lump, at);
            samples++;
            view->known += state != 0;
            view->proven += hm_is_proven(state);
            view->occupied += (state & HM_VOXEL_OCCUPIED) != 0;
            hm_node_evidence_add(state & HM_VOXEL_OCCUPIED ? job->blocking : NULL, lump, at);
            hm_node_evidence_add(hm_is_proven(state) ? empty : NULL, lump, at);
        }
        covered += view->occupied > before;
    }
    view->known /= fmax(samples, 1);
    view->proven /= fmax(samples, 1);
    view->occupied /= fmax(samples, 1);
    return covered;
}

hm_status hm_view_volume(const hm_judge_context *court, const hm_prism *prism, const hm_pose *pose, hm_volume_role role,
                         hm_volume_view *view, hm_node_evidence *blocking, hm_node_evidence *empty, hm_error *error) {
    const hm_pose identity = hm_pose_identity();
    const hm_box own = hm_prism_bounds(prism, &identity);
    const double narrowest = fmin(own.max[0] - own.min[0], own.max[1] - own.min[1]), step = court->map->resolution;
    viewer job = {.band = role == HM_AS_LOAD ? fmin(court->margin, 0.3 * narrowest) : court->margin,
                  .blocking = blocking};
    const double top = prism->height - (role == HM_AS_LOAD ? 0 : court->floor_margin);
    // A space on the floor is higher than one on a board, and the floor is less even and is seen from farther away.
    const double bottom = court->floor_margin + (role == HM_AS_SPACE ? fmin(0.05 * prism->height, 0.05) : 0);
    const hm_status status =
        hm_sub_volume_take(&job.lump, court, prism, pose, court->margin + 3 * step, bottom, top, error);
    *view = (hm_volume_view){.needed = court->rules->min_voxels};
    if (status == HM_OK) {
        view->blocked = view_inside(&job, view, empty);
        job.is_mostly_hidden = view->known - view->occupied < 0.5;
        double widest = 0;
        for (int axis = 0; axis < 2; axis++) {
            const side_areas side = view_side(&job, axis);
            widest = fmax(widest, side.columns);
            view->blocked = fmax(view->blocked, side.blocked);
            view->walled = fmax(view->walled, side.walled);
            view->gaping = fmax(view->gaping, fmax(side.gaping[0], side.gaping[1]) / fmax(side.columns, 1));
        }
        // A volume that is only a few voxels across cannot show as many as a cluster needs.
        view->needed = fmin(view->needed, fmax(ceil(widest / 4), 3));
    }
    hm_sub_volume_free(&job.lump);
    return status;
}
