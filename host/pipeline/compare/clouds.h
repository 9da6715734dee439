// Clouds as the two sides of a comparison, and the points of what it finds.
#ifndef HM_HOST_PIPELINE_COMPARE_CLOUDS_H
#define HM_HOST_PIPELINE_COMPARE_CLOUDS_H

#include "host/analysis/change/differences.h"
#include "host/core/survey/survey.h"

// Whether the map is of clouds without an origin, and so has no free space.
bool hm_lacks_origin(const hm_map *map);
// Takes all that it does not know within the box as proven empty.
hm_status hm_assume_empty(hm_context *context, hm_map *map, const hm_box *box, hm_error *error);

typedef HM_ARRAY(hm_point_list) hm_cluster_points;

// The points of each difference: those in its voxels from the survey of its side, which is indexed by hm_cluster_kind.
// Where that is null, its voxels' middles. Free them even after a failure.
hm_status hm_collect_points(const hm_differences *found, const hm_survey *const surveys[2], hm_cluster_points *points,
                            hm_error *error);
void hm_cluster_points_free(hm_cluster_points *points);

// Keeps the differences, and their points, that are plane-faced.
void hm_keep_plane_faced(hm_differences *found, hm_cluster_points *points, const double thicknesses[2]);

#endif
