// hallmap info: describes a point cloud, a map or a twin.
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/fleet/describe/describe.h"

static hm_status run(hm_call *call, hm_error *error) {
    const hm_describe_options options = {.survey = hm_survey_from(call),
                                         .exchange = hm_exchange_options_from(call->settings)};
    return hm_describe_file(call->context, &options, call->answer, error);
}

static void print(const cJSON *answer) {
    hm_print_members(answer);
    if (hm_json_member(answer, "findings")) {
        hm_print_findings(answer);
    }
}

const hm_command hm_info_command = {
    .name = "info",
    .bit = HM_FOR_INFO,
    .operands = "FILE",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "Describe a point cloud, a map or a twin",
    .example = "scan.pcd",
    .run = run,
    .print = print,
};
