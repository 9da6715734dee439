// Registering submaps with each other and with a map, which gives the pose graph its edges between them.
#ifndef HM_HOST_ANALYSIS_POSE_GRAPH_LINKING_H
#define HM_HOST_ANALYSIS_POSE_GRAPH_LINKING_H

#include "host/analysis/pose_graph/trajectory.h"

// A registration that has become an edge.
typedef struct hm_link {
    uint32_t source, target; // submaps; the target is none for the map
    uint32_t edge;
    hm_registration registration; // from the source's keyframe to the target's, or to the hall
} hm_link;

// So many submaps are in memory at a time: one, its neighbours, and some that the next will need again.
enum { HM_CACHED_SUBMAPS = 8 };

typedef struct hm_cached_submap {
    uint32_t submap;
    uint64_t last_use; // 0 for an empty entry
    hm_structure structure;
} hm_cached_submap;

// Set the trajectory, and leave the rest zero.
typedef struct hm_linker {
    hm_trajectory *trajectory;
    HM_ARRAY(hm_link) links;
    uint32_t main_part; // stays in place when another joins it, and in the end is the one that counts as aligned
    uint32_t gauge_edge;
    bool has_map;
    hm_structure map;

    double edge; // of the surfels of all submaps
    hm_cached_submap cache[HM_CACHED_SUBMAPS];
    uint64_t uses;
    hm_coordinates points;
    HM_ARRAY(double) travel; // of each submap's keyframe from the first one's, through all between
} hm_linker;

// Frees all but the trajectory.
void hm_linker_free(hm_linker *linker);

// Goes through the scans that have given poses. It ties each to the one before by a weak edge, and registers each of
// their submaps with the map and with the earlier submaps near it. A registration that fails leaves its outcome in the
// keyframe's alignment. The trajectory must have scans.
hm_status hm_link_by_given_poses(hm_linker *linker, hm_error *error);

// Registers a submap with the nearest others of the main part, from where the graph has them.
hm_status hm_link_with_main_part(hm_linker *linker, uint32_t source, hm_error *error);

// Registers a submap with a structure that is in the hall's frame. The result's pose is that of its keyframe.
hm_status hm_register_in_hall(hm_linker *linker, uint32_t source, const hm_structure *target, hm_search search,
                              hm_registration *result, hm_error *error);

// Adds a registration to the graph. Two different parts become one, and within a part it closes a loop.
hm_status hm_add_link(hm_linker *linker, uint32_t source, uint32_t target, const hm_registration *registration,
                      hm_error *error);

// Keeps the reason why a submap has not aligned in its keyframe's alignment, unless that scan was tracked.
void hm_note_failure(hm_linker *linker, uint32_t submap, const hm_registration *failure);

// Adds a submap's views to a structure, which is then due to be finished.
hm_status hm_add_submap_views(hm_linker *linker, uint32_t submap, const hm_pose *frame_from_submap,
                              hm_structure *structure, hm_error *error);

// Moves the part of a scan that has a submap as one body, so that the scan gets this pose.
void hm_move_part(hm_linker *linker, uint32_t scan, const hm_pose *pose);

// Holds the graph by one scan, at the pose that it has now. With a map, the hold is only a weak one.
void hm_set_gauge(hm_linker *linker, uint32_t scan);

// Brings `travel` up to date with the graph.
void hm_measure_travel(hm_linker *linker);

// Whether the survey has gone a long way round between two submaps, by `travel`.
bool hm_is_loop(const hm_linker *linker, uint32_t a, uint32_t b);

#endif
