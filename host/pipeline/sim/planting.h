// Checks coverage against the truth: plants cubes of the stated size in a simulated hall, and counts those found.
#ifndef HM_HOST_PIPELINE_SIM_PLANTING_H
#define HM_HOST_PIPELINE_SIM_PLANTING_H

#include "host/core/map/map.h"

typedef struct hm_planting {
    const char *scanner; // one of HM_SCANNER_NAMES
    size_t scans;        // of each visit
    uint64_t seed;
    int batches; // of cubes, which are by turns added in the second visit and removed after the first
} hm_planting;

// What is observed, and the cubes' size, come from comparing the two visits without any cube.
typedef struct hm_planting_counts {
    int planted;
    int observed;        // the cubes whose middle is in observed space
    int found_observed;  // those of them that were reported
    int found_elsewhere; // the other cubes that were reported
    double largest_cube; // its edge
} hm_planting_counts;

// Simulates two visits of one hall, plants the batches of cubes, and adds their outcomes to the counts. Half of the
// cubes stand on the floor, and the others hang in the air. After a failure the counts may include some batches.
hm_status hm_plant_cubes(hm_context *context, const hm_planting *planting, hm_planting_counts *counts, hm_error *error);

#endif
