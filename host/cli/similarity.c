// hallmap similarity: scores a map against the ground truth.
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/maps/map_files.h"

static hm_status run(hm_call *call, hm_error *error) {
    const hm_similarity_options options = {.truth_path = call->operands[0],
                                           .map_path = call->operands[1],
                                           .exchange = hm_exchange_options_from(call->settings)};
    return hm_score_file(call->context, &options, call->answer, error);
}

const hm_command hm_similarity_command = {
    .name = "similarity",
    .bit = HM_FOR_SIMILARITY,
    .operands = "TRUTH MAP",
    .fewest_operands = 2,
    .most_operands = 2,
    .summary = "Score a map against the ground truth",
    .example = "layout.csv survey.h5",
    .run = run,
    .print = hm_print_members,
};
