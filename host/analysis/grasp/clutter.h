// Parts on a table or in a bin, from the views of them.
#ifndef HM_HOST_ANALYSIS_GRASP_CLUTTER_H
#define HM_HOST_ANALYSIS_GRASP_CLUTTER_H

#include "host/analysis/grasp/balls.h"
#include "host/core/survey/survey.h"

enum { HM_MAX_CLUTTER_POINTS = 4000000 };

// The edge of the voxels in which points are merged.
#define HM_CLUTTER_VOXEL 0.003

typedef struct hm_shape_surfel {
    double at[3];
    double normal[3]; // outward. Until it is estimated, the direction to the camera, or zeros.
    double shift[3];
    float weight; // the points that were merged into it
    bool has_normal;
    int64_t label; // a part's index, or -1
} hm_shape_surfel;

// A run of surfels.
typedef struct hm_part {
    size_t first, count;
    double centroid[3], radius; // the root of the mean squared distance from that
    hm_box bounds;
} hm_part;

typedef enum hm_support { HM_NO_SUPPORT, HM_SUPPORT_ASSUMED, HM_SUPPORT_SEEN } hm_support;

// It begins as zeros, and is freed even after a failure.
typedef struct hm_clutter {
    bool has_box; // only parts in the box are grasped; what is near it can still be in the way
    hm_box box;
    bool is_upright; // z is known to be up, so a wall is no table
    HM_ARRAY(hm_shape_surfel) surfels;
    size_t views;     // with a known camera
    double camera[3]; // the sum of their positions
    hm_support support;
    hm_plane table; // its normal points to the parts
    HM_ARRAY(hm_part) parts;
    double spacing;
} hm_clutter;

void hm_clutter_free(hm_clutter *clutter);

// views.c
hm_status hm_clutter_add_view(hm_clutter *clutter, const hm_points *points, const hm_pose *hall_from_camera,
                              hm_error *error);
hm_status hm_clutter_add_survey(hm_clutter *clutter, const hm_survey *survey, hm_error *error);
// Merges the surfels of each voxel.
void hm_clutter_thin(hm_clutter *clutter);

// support.c: finds the table and takes its points away.
void hm_clutter_remove_support(hm_clutter *clutter);

// clutter.c: after the last view. Finds the parts, and the shifts and normals of all surfels.
hm_status hm_clutter_prepare(hm_context *context, hm_clutter *clutter, bool has_support, double radius,
                             hm_error *error);

#endif
