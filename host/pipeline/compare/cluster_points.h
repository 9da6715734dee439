// The points that make up each cluster of a comparison.
#ifndef HM_HOST_PIPELINE_COMPARE_CLUSTER_POINTS_H
#define HM_HOST_PIPELINE_COMPARE_CLUSTER_POINTS_H

#include "host/analysis/change/differences.h"
#include "host/analysis/drift/survey_drift.h"

// One list for each difference, in their order. It begins as zeros.
typedef HM_ARRAY(hm_point_list) hm_cluster_points;

// Where the points of one side come from. Both are null where it is not clouds.
typedef struct hm_side_points {
    const hm_survey *survey;
    const hm_survey_drift *drift; // with which it was mapped
} hm_side_points;

// Reads the surveys again, without warnings, for the points that lie in each difference's voxels. They are indexed by
// hm_cluster_kind: the map's survey has the points of exceeding clusters, and the model's those of missing ones. Where
// a survey is null, the voxels' middles stand in. The caller frees the points even after a failure.
hm_status hm_collect_points(const hm_differences *found, const hm_side_points sides[2], hm_cluster_points *points,
                            hm_error *error);
// Frees every list, and leaves the points empty.
void hm_cluster_points_free(hm_cluster_points *points);

// Keeps only the differences, and their points, that hm_is_plane_faced accepts. The thickness of a face is indexed by
// hm_cluster_kind. The partners of moves are not renumbered, so the moves must be linked again afterwards.
void hm_keep_plane_faced(hm_differences *found, hm_cluster_points *points, const double thicknesses[2]);

#endif
