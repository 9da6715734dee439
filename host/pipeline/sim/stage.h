// A twin as the real world of a simulation: it is scanned, bumped into, and covered.
#ifndef HM_HOST_PIPELINE_SIM_STAGE_H
#define HM_HOST_PIPELINE_SIM_STAGE_H

#include "host/analysis/plan/targets.h"
#include "host/pipeline/sim/scanner.h"

// It begins as zeros, and is freed even after a failure.
typedef struct hm_stage {
    double origin[3]; // of the scene, so that survey coordinates keep their precision
    hm_scene *scene;
    hm_map *lattice;
    hm_targets surface; // of the equipment
    HM_ARRAY(bool) is_seen;
} hm_stage;

hm_status hm_stage_build(const hm_twin *twin, const double origin[3], hm_stage *stage, hm_error *error);
void hm_stage_free(hm_stage *stage);

hm_status hm_stage_scan(const hm_stage *stage, hm_scanner *scanner, hm_pool *pool, const hm_pose *pose, uint64_t seed,
                        hm_error *error);
// Puts a scanner as high over the floor as it was at the origin.
void hm_stage_settle(const hm_stage *stage, double position[3]);
// Whether anything is within the radius of a robot whose scanner is here, from 20 cm over the floor up to it.
bool hm_stage_is_blocked(const hm_stage *stage, const double position[3], double radius);

// Begins to measure coverage, or begins again.
hm_status hm_stage_reset(hm_stage *stage, const hm_twin *twin, hm_error *error);
// Adds what a station sees, by exact rays. Returns the share of the equipment's surface that has been seen.
double hm_stage_cover(hm_stage *stage, const hm_sensor *sensor, const double station[3]);

#endif
