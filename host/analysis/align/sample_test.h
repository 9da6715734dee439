// What one structure says of a sample of another, at a pose.
#ifndef HM_HOST_ANALYSIS_ALIGN_SAMPLE_TEST_H
#define HM_HOST_ANALYSIS_ALIGN_SAMPLE_TEST_H

#include "host/analysis/align/structure.h"

// Two finished structures. Poses between them take coordinates relative to the source's origin to the target's.
typedef struct hm_structure_pair {
    const hm_structure *source, *target;
    double edge;  // the larger of their surfels' edges, which is the scale of all that is done with them
    double noise; // the standard deviation of a point
} hm_structure_pair;

// Tests the samples of one side of a pair against the other side.
typedef struct hm_sample_test {
    const hm_structure *from, *to;
    hm_surfaces surfaces; // of `to`
    hm_pose to_from;
    double edge, tolerance;
} hm_sample_test;

typedef enum hm_sample_verdict {
    HM_SAMPLE_OUTSIDE,    // of the box around the other side
    HM_SAMPLE_UNOBSERVED, // by the other side
    HM_SAMPLE_AGREES,     // with one of its surfaces
    HM_SAMPLE_CONFLICTS   // with its free space
} hm_sample_verdict;

// The test of the source's samples against the target, at a pose.
hm_sample_test hm_test_of_source(const hm_structure_pair *pair, const hm_pose *pose);
// The test of the target's samples against the source, at the same pose.
hm_sample_test hm_test_of_target(const hm_structure_pair *pair, const hm_pose *pose);

// Judges one of the samples of the test's `from`.
hm_sample_verdict hm_judge_sample(const hm_sample_test *test, const hm_surface_sample *sample);

#endif
