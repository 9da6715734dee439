// Looks at a volume from above, and along its x and y row by row. A row runs through the outside, the boundary and the
// inside, and out again.
#include "host/analysis/world/volume.h"

// The samples reach this many steps beyond the boundary, to show whether a surface on it was seen from outside.
enum { OUTSIDE_STEPS = 3 };
enum { NO_FACE = -1 };

// A load's boundary reaches at most this share of its width inwards, so that a small box keeps an inside.
static const double most_boundary_share = 0.3;
// A space on the floor is higher than one on a board, and the floor is less even and is seen from farther away. So a
// space's bottom is raised by this share of its height, and by this many metres at most.
static const double raised_share = 0.05, most_raised = 0.05;
// With less than this share of its inside seen free, a volume may be filled by what shows on its boundary.
static const double least_free_share = 0.5;
// A volume that is only a few voxels across cannot show as many as a cluster needs. This share of its largest side is
// enough, if that makes so many voxels.
static const double enough_side_share = 0.25, least_needed_area = 3;

typedef struct volume_viewer {
    hm_sub_volume volume;
    double boundary; // reaches this far to each side of the outline
    bool is_mostly_hidden;
    hm_node_evidence *blocking;
} volume_viewer;

// Numbers of rows along one axis.
typedef struct side_areas {
    double total;    // that pass through the inside
    double blocked;  // see hm_volume_view
    double boundary; // see hm_volume_view
    double clear[2]; // from each end
} side_areas;

// The part of a row that is within the boundary.
typedef struct row_inside {
    int first, last; // both are -1 if there is none
    int occupied, free;
} row_inside;

// What a row shows from one end up to its middle.
typedef struct row_end {
    int face;      // the first occupied sample on the boundary after a free one, or NO_FACE
    bool is_clear; // it is all free from the outline on, and mostly proven empty
} row_end;

static bool is_inside(const volume_viewer *viewer, const int at[3]) {
    return hm_sub_volume_depth(&viewer->volume, at) > viewer->boundary;
}

static row_inside view_row_inside(const volume_viewer *viewer, int axis, const int row[3]) {
    row_inside inside = {.first = -1, .last = -1};
    int at[3] = {row[0], row[1], row[2]};
    for (at[axis] = 0; at[axis] < viewer->volume.counts[axis]; at[axis]++) {
        if (!is_inside(viewer, at)) {
            continue;
        }

        if (inside.first < 0) {
            inside.first = at[axis];
        }
        inside.last = at[axis];
        const uint8_t state = hm_sub_volume_state(&viewer->volume, at);
        inside.occupied += hm_sample_is_occupied(state);
        inside.free += hm_sample_is_free(state);
    }
    return inside;
}

static row_end view_row_end(const volume_viewer *viewer, int axis, const int row[3], int from, int middle) {
    int face = NO_FACE;
    bool has_passed_free = false;
    int samples = 0, free = 0, proven = 0;

    int at[3] = {row[0], row[1], row[2]};
    const int step = from <= middle ? 1 : -1;
    for (at[axis] = from; at[axis] != middle + step; at[axis] += step) {
        const uint8_t state = hm_sub_volume_state(&viewer->volume, at);
        const double depth = hm_sub_volume_depth(&viewer->volume, at);
        if (face == NO_FACE && has_passed_free && fabs(depth) <= viewer->boundary && hm_sample_is_occupied(state)) {
            face = at[axis];
        }
        has_passed_free = has_passed_free || hm_sample_is_free(state);

        if (depth >= -viewer->volume.step) {
            samples++;
            free += hm_sample_is_free(state);
            proven += hm_is_proven_empty(state);
        }
    }
    return (row_end){.face = face, .is_clear = free == samples && 2 * proven > samples};
}

// The row runs along `axis` through the sample `row`.
static void view_row(const volume_viewer *viewer, int axis, const int row[3], side_areas *areas) {
    const row_inside inside = view_row_inside(viewer, axis, row);
    if (inside.first < 0) {
        return;
    }

    const int middle = (inside.first + inside.last) / 2;
    const row_end ends[2] = {view_row_end(viewer, axis, row, 0, middle),
                             view_row_end(viewer, axis, row, viewer->volume.counts[axis] - 1, middle)};
    const bool has_face = ends[0].face != NO_FACE || ends[1].face != NO_FACE;

    // A box that fills its cell shows only its front, on the boundary, and hides all behind that.
    const bool is_filled = has_face && inside.free == 0 && viewer->is_mostly_hidden;
    areas->total++;
    areas->boundary += has_face;
    areas->blocked += inside.occupied > 0 || is_filled;

    for (int end = 0; end < 2; end++) {
        areas->clear[end] += ends[end].is_clear;
        if (is_filled && ends[end].face != NO_FACE) {
            int at[3] = {row[0], row[1], row[2]};
            at[axis] = ends[end].face;
            hm_node_evidence_add(viewer->blocking, &viewer->volume, at);
        }
    }
}

static side_areas view_side(const volume_viewer *viewer, int axis) {
    const int across = 1 - axis;
    side_areas areas = {0};
    int row[3] = {0};
    for (row[2] = 0; row[2] < viewer->volume.counts[2]; row[2]++) {
        for (row[across] = 0; row[across] < viewer->volume.counts[across]; row[across]++) {
            view_row(viewer, axis, row, &areas);
        }
    }
    return areas;
}

// Sets the shares of the inside, and the blocked area as seen from above, which is all that a camera over a box sees.
static void view_from_above(const volume_viewer *viewer, hm_volume_view *view, hm_node_evidence *empty) {
    const hm_sub_volume *volume = &viewer->volume;
    double samples = 0, known = 0, proven = 0, occupied = 0;
    for (int column = 0; column < volume->counts[0] * volume->counts[1]; column++) {
        int at[3] = {column % volume->counts[0], column / volume->counts[0], 0};
        if (!is_inside(viewer, at)) {
            continue;
        }

        bool is_blocked = false;
        for (; at[2] < volume->counts[2]; at[2]++) {
            const uint8_t state = hm_sub_volume_state(volume, at);
            samples++;
            known += state != 0;
            if (hm_sample_is_occupied(state)) {
                is_blocked = true;
                occupied++;
                hm_node_evidence_add(viewer->blocking, volume, at);
            }
            if (hm_is_proven_empty(state)) {
                proven++;
                hm_node_evidence_add(empty, volume, at);
            }
        }
        view->blocked_area += is_blocked;
    }

    view->known_share = known / fmax(samples, 1);
    view->proven_share = proven / fmax(samples, 1);
    view->occupied_share = occupied / fmax(samples, 1);
}

static void view_from_all_sides(volume_viewer *viewer, hm_volume_view *view, hm_node_evidence *empty) {
    view_from_above(viewer, view, empty);
    viewer->is_mostly_hidden = view->known_share - view->occupied_share < least_free_share;

    double largest_side = 0;
    for (int axis = 0; axis < 2; axis++) {
        const side_areas side = view_side(viewer, axis);
        largest_side = fmax(largest_side, side.total);
        view->blocked_area = fmax(view->blocked_area, side.blocked);
        view->boundary_area = fmax(view->boundary_area, side.boundary);
        view->clear_share = fmax(view->clear_share, fmax(side.clear[0], side.clear[1]) / fmax(side.total, 1));
    }

    const double enough_area = fmax(ceil(enough_side_share * largest_side), least_needed_area);
    view->needed_area = fmin(viewer->volume.context->rules->min_voxels, enough_area);
}

hm_status hm_view_volume(const hm_judge_context *context, const hm_prism *prism, const hm_pose *pose,
                         hm_volume_role role, hm_volume_view *view, hm_node_evidence *blocking, hm_node_evidence *empty,
                         hm_error *error) {
    volume_viewer viewer = {.boundary = context->margin, .blocking = blocking};
    double bottom = context->floor_margin, top = prism->height;
    if (role == HM_AS_LOAD) {
        viewer.boundary = fmin(context->margin, most_boundary_share * hm_outline_width(prism));
    } else {
        bottom += fmin(raised_share * prism->height, most_raised);
        top -= context->floor_margin;
    }

    *view = (hm_volume_view){0};
    const double rim = context->margin + OUTSIDE_STEPS * context->map->resolution;
    const hm_status status = hm_sub_volume_take(&viewer.volume, context, prism, pose, rim, bottom, top, error);
    if (status == HM_OK) {
        view_from_all_sides(&viewer, view, empty);
    }
    hm_sub_volume_free(&viewer.volume);
    return status;
}
