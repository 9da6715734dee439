// Makes the scans of one drive agree with each other, where there is no model to measure them against.
#ifndef HM_HOST_ANALYSIS_DRIFT_ADJUSTMENT_H
#define HM_HOST_ANALYSIS_DRIFT_ADJUSTMENT_H

#include "host/analysis/drift/measurement.h"

typedef struct hm_keyframe {
    hm_drift_sample sample;
    hm_pose given;
    hm_drift_measurement measurement; // begins as zeros
} hm_keyframe;

// Measures each keyframe against the surfaces of all, again and again, for a map of this resolution. The corrections
// have no rigid motion in common, so the drive stays in the frame of its given poses. It ends early where the poses
// agree from the start. It fails only for memory.
hm_status hm_adjust_keyframes(hm_pool *pool, hm_keyframe *keyframes, size_t count, double resolution, hm_error *error);

#endif
