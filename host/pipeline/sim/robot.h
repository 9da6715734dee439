// A simulated robot with a lidar and a tripod scanner, which carries out a mission of a real server.
#ifndef HM_HOST_PIPELINE_SIM_ROBOT_H
#define HM_HOST_PIPELINE_SIM_ROBOT_H

#include "host/analysis/plan/options.h"
#include "host/pipeline/sim/stage.h"
#include "ipc/client.h"

// The caller frees the scanners.
typedef struct hm_robot_run {
    hm_pool *pool;
    hm_client *client;
    hm_stage *stage; // that measures coverage
    const char *name, *boot;
    hm_scanner lidar, tripod;
    hm_planning planning;
    bool sends_scans_last; // the tripod's, as when they are copied from it after the round
    double position[3];
    uint64_t seed;
} hm_robot_run;

// Starts a mission with these further fields, and follows it until it is idle. Adds `stations`, each with its
// `position` and the `coverage` so far, and `coverage`, `travel`, `duration`, `bumps` and `reason`.
hm_status hm_robot_run_mission(hm_robot_run *run, const cJSON *fields, cJSON *answer, hm_error *error);

#endif
