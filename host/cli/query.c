// hallmap query
#include <stdio.h>

#include "host/cli/command.h"

typedef struct lookup {
    const hm_map *map;
    cJSON *states;
} lookup;

// Every row gets an answer, so that the answers stay in step with the rows. Here 0 0 0 is a place like any other.
static hm_status look_up(void *user, const double point[3], bool is_valid, hm_error *error) {
    (void)is_valid;
    static const char *const names[] = {[HM_UNKNOWN] = "unknown", [HM_FREE] = "free", [HM_OCCUPIED] = "occupied"};
    const lookup *job = user;
    return hm_json_add(job->states, NULL, cJSON_CreateStringReference(names[hm_map_query(job->map, point)]))
               ? HM_OK
               : hm_fail_memory(error);
}

static hm_status run(hm_call *call, hm_error *error) {
    HM_TRY(hm_open_operand(call, 0, &call->map, error));
    lookup job = {call->map, hm_json_add_array(call->answer, "states")};
    if (!job.states) {
        return hm_fail_memory(error);
    }

    hm_survey points = {.paths = &call->operands[1], .path_count = 1, .options = hm_survey_from(call).options};
    points.options.warnings = (hm_warnings){0}; // they are about scanners' poses, for which a query has no flags
    uint64_t scans = 0;
    return hm_survey_visit_points(&points, look_up, &job, &scans, error);
}

static void print(const cJSON *answer) {
    const cJSON *state = NULL;
    cJSON_ArrayForEach(state, hm_json_member(answer, "states")) {
        puts(state->valuestring);
    }
}

const hm_command hm_query_command = {"query",
                                     HM_FOR_QUERY,
                                     "MAP POINTS",
                                     2,
                                     2,
                                     "Say whether each point is free, occupied or unknown",
                                     "hall.h5 points.xyz",
                                     NULL,
                                     run,
                                     print};
