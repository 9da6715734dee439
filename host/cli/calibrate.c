// hallmap calibrate: finds a sensor's mount from pairs of points.
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/alignment/calibrate_file.h"

static hm_status run(hm_call *call, hm_error *error) {
    return hm_calibrate_file(call->operands[0], call->answer, error);
}

const hm_command hm_calibrate_command = {
    .name = "calibrate",
    .bit = HM_FOR_CALIBRATE,
    .operands = "PAIRS",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "Find a sensor's mount from pairs of points",
    .example = "pairs.csv",
    .run = run,
    .print = hm_print_members,
};
