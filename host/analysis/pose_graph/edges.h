// From a registration to an edge of a pose graph.
#ifndef HM_HOST_ANALYSIS_POSE_GRAPH_EDGES_H
#define HM_HOST_ANALYSIS_POSE_GRAPH_EDGES_H

#include "host/analysis/align/registration.h"
#include "host/analysis/pose_graph/pose_graph.h"

// How much of its surroundings a sensor sees, which limits what its registrations are good for.
typedef enum hm_view_kind {
    HM_VIEW_WIDE,
    HM_VIEW_NARROW, // a camera's
    HM_VIEW_PLANAR  // a 2D lidar's, in its x and y
} hm_view_kind;

// The pose nearest to `pose` that has the same x-y plane as the reference.
hm_pose hm_pose_in_plane_of(const hm_pose *reference, const hm_pose *pose);

// The edge for a registration whose pose is from_from_to, and whose source has this view.
hm_graph_edge hm_registration_edge(const hm_registration *registration, uint32_t from, uint32_t to, hm_edge_loss loss,
                                   hm_view_kind view);

// Takes back what a registration claims beyond what its source's view can show. The guess, like the registration's
// pose, is the sensor's. A 2D lidar keeps the guess's height and tilt, which are not counted among the weak motions.
void hm_registration_limit(hm_registration *registration, const hm_pose *guess, hm_view_kind view);

// Adds a 2D lidar's height and tilt to the weak motions of a registration whose pose is the sensor's.
void hm_registration_add_out_of_plane(hm_registration *registration);

#endif
