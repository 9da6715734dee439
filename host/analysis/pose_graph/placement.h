// Searching for the place of the submaps that their given poses have not tied to the rest, or that have none.
#ifndef HM_HOST_ANALYSIS_POSE_GRAPH_PLACEMENT_H
#define HM_HOST_ANALYSIS_POSE_GRAPH_PLACEMENT_H

#include "host/analysis/pose_graph/linking.h"

// Chooses the linker's main part, and joins as many others to it as can be placed. That part is the map's, or else the
// largest that has given poses, or else the largest that can be grown. It follows hm_link_by_given_poses.
hm_status hm_place_parts(hm_linker *linker, hm_error *error);

#endif
