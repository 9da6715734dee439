// Playing a server's journal, or scan files, to a server.
#ifndef HM_HOST_PIPELINE_REPLAY_REPLAY_H
#define HM_HOST_PIPELINE_REPLAY_REPLAY_H

#include "base/json.h"
#include "hallmap/client.h"
#include "host/core/survey/survey.h"

typedef struct hm_replay_options {
    hm_survey inputs; // journal files, or data folders that have some; if there is no journal, the paths are scans
    hm_client_options server;
    double pace; // a multiple of the recorded speed; 0 for as fast as the server answers

    // These count only for scan files.
    double scans_per_second; // stands for the recorded speed
    const char *robot;       // the sender's name; null for "replay"
    const hm_sensor *sensor; // null leaves it to the server
} hm_replay_options;

// Sends every record or scan in order, and waits for each reply. Adds the numbers of `scans`, `edits` and `skipped`
// edits to the answer, and the `seconds` that it took. After a failure the server keeps what it has been sent.
hm_status hm_replay(const hm_replay_options *options, cJSON *answer, hm_error *error);

#endif
