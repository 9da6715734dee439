// Cuts a roadmap's edge into steps of equal length.
#include "host/analysis/route/roadmap.h"

#include <assert.h>

// A curve's length is measured along this many chords.
enum { CHORDS = 64 };

// In metres.
static const double longest_step = 0.25;
static const double longest_edge = 2000; // a longer one suggests positions in millimetres

typedef struct bezier {
    double points[4][2];
} bezier;

// A straight edge is a curve whose control points divide it into thirds.
static bezier curve_of(const hm_graph *graph, const hm_graph_edge *edge) {
    const double *from = hm_graph_position(graph, edge->from), *to = hm_graph_position(graph, edge->to);
    bezier curve;
    for (int point = 0; point < 4; point++) {
        for (int axis = 0; axis < 2; axis++) {
            curve.points[point][axis] = ((3 - point) * from[axis] + point * to[axis]) / 3;
        }
    }

    if (edge->is_curved) {
        memcpy(&curve.points[1], edge->controls, sizeof edge->controls);
    }
    return curve;
}

// The parameter t runs from 0 to 1.
static hm_point point_on(const bezier *curve, double t) {
    const double s = 1 - t;
    const double weights[4] = {s * s * s, 3 * s * s * t, 3 * s * t * t, t * t * t};
    hm_point point = {{0}};
    for (int i = 0; i < 4; i++) {
        point.at[0] += weights[i] * curve->points[i][0];
        point.at[1] += weights[i] * curve->points[i][1];
    }
    return point;
}

// Fills in the length of the curve up to the end of each chord.
static void measure_arc_lengths(const bezier *curve, double lengths[CHORDS + 1]) {
    lengths[0] = 0;
    for (int i = 0; i < CHORDS; i++) {
        const hm_point from = point_on(curve, (double)i / CHORDS), to = point_on(curve, (i + 1.0) / CHORDS);
        lengths[i + 1] = lengths[i] + hm_distance(from.at, to.at);
    }
}

static hm_point point_at_length(const bezier *curve, const double lengths[CHORDS + 1], double length) {
    int chord = 0;
    while (chord + 1 < CHORDS && lengths[chord + 1] < length) {
        chord++;
    }

    const double chord_length = fmax(lengths[chord + 1] - lengths[chord], 1e-12); // never 0, to divide by
    return point_on(curve, (chord + (length - lengths[chord]) / chord_length) / CHORDS);
}

// Half a step is added to the margin, since only the ends of steps are tested.
static bool is_closed(const hm_graph *graph, uint32_t place, const hm_regions *closed, double margin) {
    if (!closed || graph->exhausted) {
        return false;
    }

    const double *at = hm_graph_position(graph, place);
    for (size_t i = 0; i < closed->count; i++) {
        const hm_box *box = &closed->boxes[i];
        const double dx = fmax(fmax(box->min[0] - at[0], at[0] - box->max[0]), 0);
        const double dy = fmax(fmax(box->min[1] - at[1], at[1] - box->max[1]), 0);
        if (hypot(dx, dy) < margin + longest_step / 2) {
            return true;
        }
    }
    return false;
}

hm_status hm_graph_add_edge(hm_graph *graph, const hm_graph_edge *edge, const hm_regions *closed, double margin,
                            hm_error *error) {
    assert(edge->from < graph->places.count && edge->to < graph->places.count);
    const bezier curve = curve_of(graph, edge);
    double lengths[CHORDS + 1];
    measure_arc_lengths(&curve, lengths);
    const double length = lengths[CHORDS];
    if (length > longest_edge) {
        return hm_fail_input(error, "it is longer than %g m; are the positions in metres?", longest_edge);
    }

    // Rounding must not add a step to an edge that is a whole number of them long.
    const int steps = hm_max((int)ceil(length / longest_step - 1e-6), 1);
    uint32_t previous = edge->from;
    for (int step = 1; step <= steps; step++) {
        uint32_t next = edge->to;
        if (step < steps) {
            const hm_point point = point_at_length(&curve, lengths, length * step / steps);
            next = hm_graph_add_place(graph, point.at[0], point.at[1]);
        }

        // A robot may leave a closed place, but not enter one.
        if (!is_closed(graph, next, closed, margin)) {
            hm_graph_add_step(graph, previous, next);
        }
        if (!edge->is_one_way && !is_closed(graph, previous, closed, margin)) {
            hm_graph_add_step(graph, next, previous);
        }
        previous = next;
    }
    return HM_OK;
}
