// A model's flat surfaces, in the form in which a robot's drift is measured against them.
#ifndef HM_HOST_ANALYSIS_DRIFT_REFERENCE_H
#define HM_HOST_ANALYSIS_DRIFT_REFERENCE_H

#include "host/core/map/map.h"

// It begins as zeros, and then matches no scan. It keeps nothing of the model, and any number of threads may read it.
typedef struct hm_drift_reference {
    hm_surfel_map surfels;
    double thickness; // the standard deviation of a usual surfel's points across its plane
    double deviation; // of the place of a whole surface, such as a wall
    bool is_drawn;    // the model is not from scans, and so also has surfaces that no sensor can see
    bool is_planar;   // the model is from 2D lidars, and so says nothing of height, roll and pitch
} hm_drift_reference;

// Replaces the reference by that of a map of any origin. It depends on the map's contents alone, and takes one pass
// over its occupied voxels. It fails only for memory, and then leaves zeros.
hm_status hm_drift_reference_from_map(hm_drift_reference *reference, hm_pool *pool, const hm_map *model,
                                      hm_error *error);

// Frees the surfels, and leaves zeros.
void hm_drift_reference_free(hm_drift_reference *reference);

// Returns a reference without points, for surfaces that are known as well as those of a scanned map with this
// resolution and this hm_map_deviation. The origin is a corner of its cells, and should be near the points.
hm_drift_reference hm_drift_reference_for_points(double resolution, double deviation, const double origin[3]);

// Adds a point of the hall, once `is_planar` is as it should be. Returns false where memory runs out.
bool hm_drift_reference_add(hm_drift_reference *reference, const double point[3]);

// Fits the planes once all points have been added, and sets `thickness`. Returns false where memory runs out.
bool hm_drift_reference_finish(hm_drift_reference *reference, hm_pool *pool);

#endif
