// Scanning a generated hall or a twin, into files or to a server.
#ifndef HM_HOST_PIPELINE_SIM_RUNS_SIMULATE_H
#define HM_HOST_PIPELINE_SIM_RUNS_SIMULATE_H

#include "base/json.h"
#include "hallmap/client.h"
#include "host/core/map/context.h"
#include "host/pipeline/sim/hall.h"

typedef struct hm_simulate_options {
    // What is scanned: a twin from given poses, or else a round through a generated hall.
    const char *twin_path;  // may be null
    const char *poses_path; // needed with a twin
    hm_hall_options hall;   // its effects are replaced by those below
    size_t scans;           // on the round; 0 for a spacing that suits the sensor
    uint64_t round;         // each round has its own path and noise

    const char *scanner_name; // one that hm_scanner_named knows; null for the usual rays of the sensor
    const hm_sensor *sensor;  // null for the named scanner's, or else an ouster-os0
    size_t columns, rows;     // of the rays; 0 for the scanner's own
    unsigned effects;         // HM_EFFECT bits

    const char *folder;              // for a PCD file of each scan, or null
    const hm_client_options *server; // to send each scan to, or null
    size_t robots;                   // that share the round, from 1 to HM_MAX_SIMULATED_ROBOTS

    hm_warnings warnings;
    void (*progress)(double done); // from 0 to 1; may be null
} hm_simulate_options;

// Takes the scans, and writes or sends each. Adds the hall's `changes` to the answer, and the numbers of `objects`,
// `scans` and `rays` in a scan. After a failure, the scans before it stay written and sent.
hm_status hm_simulate(hm_context *context, const hm_simulate_options *options, cJSON *answer, hm_error *error);

#endif
