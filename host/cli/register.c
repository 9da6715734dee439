// hallmap register: aligns scans with a scan, a map or a twin.
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/alignment/register_files.h"

static hm_status run(hm_call *call, hm_error *error) {
    HM_TRY(hm_check_output(call, HM_SET_OUTPUT, error));

    const hm_register_files_options options = {.target = hm_model_survey_from(call),
                                               .source = hm_scans_survey_from(call),
                                               .sensor = call->sensor,
                                               .guess = hm_pose_of(call->settings, HM_SET_GUESS),
                                               .has_guess = hm_is_given(call->settings, HM_SET_GUESS),
                                               .output = hm_text_of(call->settings, HM_SET_OUTPUT)};
    return hm_register_files(call->context, &options, call->answer, error);
}

static void print(const cJSON *answer) {
    hm_print_members(answer);
    hm_print_unconstrained(answer);
}

const hm_command hm_register_command = {
    .name = "register",
    .bit = HM_FOR_REGISTER,
    .operands = "TARGET SCAN...",
    .fewest_operands = 2,
    .most_operands = SIZE_MAX,
    .summary = "Align scans with a scan, a map or a twin",
    .example = "layout.csv setups/ --guess 12,3,0,0,0,1.57 -o twin-from-survey.txt",
    .run = run,
    .print = print,
};
