// A survey on its way through the adjustment: its scans as the nodes of a pose graph, gathered into submaps.
#ifndef HM_HOST_ANALYSIS_POSE_GRAPH_TRAJECTORY_H
#define HM_HOST_ANALYSIS_POSE_GRAPH_TRAJECTORY_H

#include "host/analysis/pose_graph/adjustment.h"
#include "host/analysis/pose_graph/edges.h"
#include "host/analysis/pose_graph/spool.h"

// In place of the index of a scan, a submap or an edge.
#define HM_NO_INDEX UINT32_MAX

// A scan that is more than so many metres from the one before it is a station, and no frame of a drive.
#define HM_MOST_DRIVE_STEP 2.0

// What the adjustment needs of a scan apart from its hm_adjusted_scan.
typedef struct hm_scan_node {
    uint32_t submap;                    // none for a scan without enough planes
    uint32_t tracking_edge;             // none for the first scan of a run
    uint32_t odometry_edge;             // from the last scan before it that has a given pose, once linking has added it
    double position_error, angle_error; // that its sensor states for the given pose
    bool is_origin_assumed;             // its file has no pose, or only the identity
    bool keeps_given_pose;              // whatever the graph says
} hm_scan_node;

// The sample of one scan that shapes a submap.
typedef struct hm_submap_view {
    hm_spooled_points points;
    hm_pose submap_from_sensor;
} hm_submap_view;

enum { HM_MOST_SUBMAP_VIEWS = 24 };

// A station, or a few metres of a drive. Its frame is at its keyframe, and has the axes that the hall seemed to have
// then, so that z is up whatever the sensor's axes are.
typedef struct hm_submap {
    uint32_t keyframe; // its first scan, whose node it moves with
    uint32_t scans;
    hm_pose submap_from_keyframe;
    hm_submap_view views[HM_MOST_SUBMAP_VIEWS];
    int view_count;
    hm_view_kind view;
    double edge, noise;
    double centre[3], radius; // the mean of its surfaces in its keyframe's frame, and their spread about it
    uint32_t run;             // the first submap of its run
    uint32_t part;            // is the same for submaps that registrations tie together
} hm_submap;

// The part of all that is tied to the map. Every other part is numbered after its first submap, from 1.
enum { HM_MAP_PART = 0 };

// Set the first three fields, and leave the rest zero. A scan's index is also that of its node and its pose.
typedef struct hm_trajectory {
    hm_context *context;
    const hm_adjustment_request *request;
    hm_adjustment *adjustment;

    HM_ARRAY(hm_scan_node) nodes;
    HM_ARRAY(hm_submap) submaps;
    hm_pose_graph graph;
    hm_spool spool;
} hm_trajectory;

// Reads the survey. Scans that follow closely on each other are tracked, and such a run is one part, which lies at the
// given pose of its first scan. The alignment of a tracked scan is in the frame of its edge's node `from`.
hm_status hm_trajectory_read(hm_trajectory *trajectory, hm_error *error);

// Frees all but the adjustment.
void hm_trajectory_free(hm_trajectory *trajectory);

// The pose that takes a submap's frame to the hall, as the graph has it now.
hm_pose hm_hall_from_submap(const hm_trajectory *trajectory, const hm_submap *submap);

// A target that borrows a structure, and in which registration only descends from its guess. Where odometry gives that
// guess, a search would cost ten times as much, and find only wrong poses.
hm_structure hm_target_without_search(const hm_structure *structure);

// Whether a short step between given poses leads to a submap's keyframe, as in a drive. It holds only once linking has
// reached it.
bool hm_follows_odometry(const hm_trajectory *trajectory, const hm_submap *submap);

// Whether a submap's run begins at a given pose.
bool hm_submap_has_pose(const hm_trajectory *trajectory, const hm_submap *submap);

#endif
