// What a scan does to a map, one point, texel and voxel at a time, with no tree, pyramid or vector.
#ifndef HM_TESTS_SUPPORT_SCAN_REFERENCE_H
#define HM_TESTS_SUPPORT_SCAN_REFERENCE_H

#include "tests/support/block.h"

// hm_layer_observation for one voxel.
typedef struct reference_sighting {
    bool hit, near, pierced, passed, crossed;
    int grades; // that reach it
} reference_sighting;

// `grades` is the number of grades that reach the voxel.
uint8_t reference_update(uint8_t state, reference_sighting seen, const hm_weights *weights);

// The six faces with each point's least depth, or HM_NO_RAY.
uint16_t *reference_draw(const hm_scan_frame *frame, const hm_points *points);

// The block's base must be the frame's anchor.
void reference_insert(const block *voxels, const hm_scan_frame *frame, const hm_clearing_rule *rule,
                      const hm_points *points, const hm_ray_span *spans, size_t span_count);

#endif
