// The samples that tell two poses apart, and where they lie.
#ifndef HM_HOST_ANALYSIS_ALIGN_WITNESSES_H
#define HM_HOST_ANALYSIS_ALIGN_WITNESSES_H

#include "host/analysis/align/sample_test.h"

// Whether the evidence decides for one pose against another. Two poses in a symmetric building explain its shell alike,
// so only the samples count that agree at one of the poses and conflict at the other. What has changed gives such
// samples by chance, so unless the pose `is_clean` of conflict, they must outnumber its conflicting samples too.
bool hm_pose_beats(const hm_structure_pair *pair, const hm_pose *pose, bool is_clean, const hm_pose *rival);

// How widely the source's surfaces spread that agree at a pose, and that the other pose moves off their planes by
// `least_offset` or more. It is their median distance in plan from their middle, and 0 where there are none, or where
// they face outwards as the sides of one solid do.
double hm_witness_spread(const hm_structure_pair *pair, const hm_pose *pose, const hm_pose *other, double least_offset);

// The same measure for the source's surfaces that conflict at a pose.
double hm_conflict_spread(const hm_structure_pair *pair, const hm_pose *pose);

#endif
