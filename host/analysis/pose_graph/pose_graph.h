// A pose graph: poses, measurements of one from another, and the poses that fit those best.
#ifndef HM_HOST_ANALYSIS_POSE_GRAPH_POSE_GRAPH_H
#define HM_HOST_ANALYSIS_POSE_GRAPH_POSE_GRAPH_H

#include "base/eigen.h"
#include "base/geometry.h"

// In place of a node, the frame in which the poses are given. An edge from it is a prior on one pose.
#define HM_FIXED_FRAME UINT32_MAX

// How an edge's cost grows with a large error.
typedef enum hm_edge_loss {
    HM_LOSS_SQUARED, // for an edge that cannot be wrong
    HM_LOSS_CAUCHY,  // for one that is at times far off, but must never let go
    HM_LOSS_BOUNDED  // for one that may be wrong altogether, and then counts for nothing (dynamic covariance scaling)
} hm_edge_loss;

// The error of an edge is the shift of its pivot, and the turn about that, both along the axes of the node `from`.
typedef struct hm_graph_edge {
    uint32_t from, to; // two different nodes; `from` may be HM_FIXED_FRAME
    hm_edge_loss loss;
    hm_pose measured;      // from_from_to
    double pivot[3];       // in the frame of `to`
    hm_matrix information; // the inverse covariance of the error, which is singular where nothing was measured
} hm_graph_edge;

// It begins as zeros, and the caller appends to both arrays.
typedef struct hm_pose_graph {
    HM_ARRAY(hm_pose) poses;
    HM_ARRAY(hm_graph_edge) edges;
} hm_pose_graph;

// Frees both arrays.
void hm_pose_graph_free(hm_pose_graph *graph);

// The information of a shift and a turn that have these standard deviations on each axis.
hm_matrix hm_isotropic_information(double shift_deviation, double turn_deviation);

// The pose of one node in the frame of another, as the graph has them now.
hm_pose hm_pose_graph_relative(const hm_pose_graph *graph, uint32_t from, uint32_t to);

// The square of an edge's error at the graph's poses, in standard deviations. The edge need not be in the graph.
double hm_pose_graph_chi_square(const hm_pose_graph *graph, const hm_graph_edge *edge);

// Whether an edge agrees with the graph's poses as well as its information promises.
bool hm_pose_graph_agrees(const hm_pose_graph *graph, const hm_graph_edge *edge);

// Moves the poses to the nearest minimum of the edges' costs. Motions that no edge constrains are left alone. After a
// failure the poses are as they were.
hm_status hm_pose_graph_solve(hm_pose_graph *graph, hm_error *error);

// Adds an edge of bounded loss that may be far from the present poses, as one that closes a loop is. The poses follow
// it if that costs less than holding it to be wrong. Otherwise it stays in the graph without effect, and may still win
// together with later edges that agree with it.
hm_status hm_pose_graph_close_loop(hm_pose_graph *graph, const hm_graph_edge *edge, hm_error *error);

#endif
