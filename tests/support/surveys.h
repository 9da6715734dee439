// Simulated surveys in folders, and how far refined poses are from the truth.
#ifndef HM_TESTS_SUPPORT_SURVEYS_H
#define HM_TESTS_SUPPORT_SURVEYS_H

#include "tests/support/program.h"

// A scan from exactly this pose, by a lidar with 256 x 64 rays.
test_scan exact_lidar_scan(const hm_scene *scene, hm_pose pose);

// Scans from stations at even steps along the round of a hall of 20 x 14 m, each with a heading of its own.
test_scan *station_scans(size_t count);

// Writes the scans, with their poses, as numbered files of a new folder, and returns its path.
const char *survey_folder(const char *name, const test_scan *scans, size_t count);

// A copy of the scans in which each pose from `first` on has a random error with these standard deviations.
test_scan *with_pose_errors(const test_scan *scans, size_t count, size_t first, double shift, double turn);

// The pose in a row of an answer's `refined`.
hm_pose refined_pose(const cJSON *answer, size_t row);

// The farthest that a refined position is from that of its scan. Requires a row for each scan.
double worst_refined_error(const cJSON *answer, const test_scan *truths, size_t count);

#endif
