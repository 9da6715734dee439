// hallmap query: says whether each point is free, occupied or unknown.
#include <stdio.h>

#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/maps/map_files.h"

static hm_status run(hm_call *call, hm_error *error) {
    const hm_query_options options = {.map_path = call->operands[0],
                                      .points_path = call->operands[1],
                                      .exchange = hm_exchange_options_from(call->settings),
                                      .reading = hm_survey_from(call).options};
    return hm_query_file(call->context, &options, call->answer, error);
}

static void print(const cJSON *answer) {
    const cJSON *state = NULL;
    cJSON_ArrayForEach(state, hm_json_member(answer, "states")) {
        puts(state->valuestring);
    }
}

const hm_command hm_query_command = {
    .name = "query",
    .bit = HM_FOR_QUERY,
    .operands = "MAP POINTS",
    .fewest_operands = 2,
    .most_operands = 2,
    .summary = "Say whether each point is free, occupied or unknown",
    .example = "hall.h5 points.xyz",
    .run = run,
    .print = print,
};
