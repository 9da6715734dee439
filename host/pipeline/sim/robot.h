// A simulated robot with a lidar and a tripod scanner, which carries out a mission of a real server.
#ifndef HM_HOST_PIPELINE_SIM_ROBOT_H
#define HM_HOST_PIPELINE_SIM_ROBOT_H

#include "host/analysis/plan/options.h"
#include "host/pipeline/sim/environment.h"
#include "ipc/client.h"

// All that a robot needs for a mission. The caller owns what it points to, and frees the scanners.
typedef struct hm_robot_run {
    hm_pool *pool;
    hm_client *client;
    hm_environment *environment; // hm_environment_reset_coverage has prepared it to measure coverage
    const char *name, *boot;     // the `robot` and `boot` of its scans
    hm_scanner lidar;            // scans while the robot drives
    hm_scanner tripod;           // scans at each station
    hm_planning planning;        // gives the robot's radius and speed, and the time that a tripod scan takes
    bool sends_scans_last;       // the tripod's scans are sent after the round, as when they are copied from it
    double position[3];          // of the scanners; it begins as the start, and follows the robot
    uint64_t seed;               // of the scans' noise
} hm_robot_run;

// Starts a mission, with `fields` as further members of that request, and follows it until it is idle. It adds to the
// answer `stations`, each with its `position` and the `coverage` so far, and then `coverage`, `travel`, `duration`,
// `bumps` and `reason`. After a failure the answer may have some of these.
hm_status hm_robot_run_mission(hm_robot_run *run, const cJSON *fields, cJSON *answer, hm_error *error);

#endif
