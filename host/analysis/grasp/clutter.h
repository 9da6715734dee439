// Parts on a table or in a bin, segmented from the views of them.
#ifndef HM_HOST_ANALYSIS_GRASP_CLUTTER_H
#define HM_HOST_ANALYSIS_GRASP_CLUTTER_H

#include "host/analysis/grasp/balls.h"
#include "host/core/survey/survey.h"

// The surfels are merged whenever there are this many. The views are refused if more than half as many remain.
enum { HM_MAX_CLUTTER_POINTS = 4000000 };

// The label of a surfel that belongs to no part.
enum { HM_NO_PART = -1 };

// The edge of the voxels in which points are merged.
#define HM_CLUTTER_VOXEL 0.003

typedef struct hm_clutter_surfel {
    double at[3];
    double normal[3]; // outward. Until `has_normal` is set, it is the direction to the camera, or zeros
    double shift[3];  // the zero-moment shift
    float weight;     // the number of points that were merged into it
    bool has_normal;
    int64_t label; // a part's index, or HM_NO_PART
} hm_clutter_surfel;

// A connected set of surfels.
typedef struct hm_part {
    size_t first, count; // its run in the clutter's surfels
    double centroid[3];
    double radius; // the root mean square distance of its surfels from the centroid
    hm_box bounds;
} hm_part;

typedef enum hm_support {
    HM_NO_SUPPORT,
    HM_SUPPORT_ASSUMED, // a level plane through the lowest point
    HM_SUPPORT_SEEN
} hm_support;

// It begins as zeros. The caller may set the first three fields before it adds the views.
typedef struct hm_clutter {
    bool has_box; // only parts in the box are grasped; what is near it can still be in the way
    hm_box box;
    bool is_upright; // z is known to be up, so a wall is no table

    HM_ARRAY(hm_clutter_surfel) surfels;
    size_t views;         // that have a known camera position
    double camera_sum[3]; // of those positions

    // hm_clutter_prepare fills these in.
    hm_support support;
    hm_plane table; // its normal points to the parts
    HM_ARRAY(hm_part) parts;
    double spacing; // the usual distance between neighbouring surfels
} hm_clutter;

// Frees the surfels and the parts. It is due even after a failure.
void hm_clutter_free(hm_clutter *clutter);

// Adds the valid points of one view, which are in the camera's frame. With a box, points far from it are dropped. Fails
// with HM_ERROR_LIMIT if the views fill too many voxels. After a failure a part of the view may have been added.
hm_status hm_clutter_add_view(hm_clutter *clutter, const hm_points *points, const hm_pose *hall_from_camera,
                              hm_error *error);
// Adds each scan of a survey as a view, with the normals that its file has. After a failure some may have been added.
hm_status hm_clutter_add_survey(hm_clutter *clutter, const hm_survey *survey, hm_error *error);
// Replaces the surfels of each voxel by their weighted mean. It reorders the surfels.
void hm_clutter_thin(hm_clutter *clutter);

// Looks for the table, sets `support` and `table`, and removes the surfels on and under a table that was seen. There
// must be at least one surfel.
void hm_clutter_remove_support(hm_clutter *clutter);

// Call it once, after the last view. Removes the table if `has_support`, finds the parts, and gives the surfels their
// normals and their zero-moment shifts at this radius. Refuses clutter without points. After a failure the clutter can
// only be freed.
hm_status hm_clutter_prepare(hm_context *context, hm_clutter *clutter, bool has_support, double radius,
                             hm_error *error);

#endif
