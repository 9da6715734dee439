// Letting a simulated robot carry out a real server's scanning mission.
#ifndef HM_HOST_PIPELINE_SIM_RUNS_REHEARSE_H
#define HM_HOST_PIPELINE_SIM_RUNS_REHEARSE_H

#include "hallmap/client.h"
#include "host/analysis/plan/options.h"
#include "host/pipeline/sim/hall.h"

typedef struct hm_rehearse_options {
    const char *twin_path; // the robot's world; null for a generated hall
    hm_hall_options hall;  // for that hall; its seed is also that of the scans' noise
    const double *start; // the scanner's first position; it may be null in a generated hall, for the round's beginning

    const char *robot;     // its name; null for "sim"
    hm_planning planning;  // its sensor is the tripod's; without one that is a blk360
    size_t columns, rows;  // of the tripod's rays; 0 for the usual ones
    bool sends_scans_last; // the tripod's scans are sent only after the mission

    hm_client_options server;
    const cJSON *mission; // further fields for the request that starts the mission
    hm_warnings warnings;
} hm_rehearse_options;

// Starts a mission, follows it until it is idle, and adds the fields of hm_robot_run_mission to the answer.
hm_status hm_rehearse(hm_context *context, const hm_rehearse_options *options, cJSON *answer, hm_error *error);

#endif
