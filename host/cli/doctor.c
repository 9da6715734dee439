// hallmap doctor: shows the machine's devices and libraries, and tests each back end.
#include <stdio.h>

#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/diagnostics/diagnose.h"

static hm_status run(hm_call *call, hm_error *error) {
    const hm_context_options options = hm_context_options_from(call->settings);
    return hm_diagnose(&options, call->answer, error);
}

static void print(const cJSON *answer) {
    hm_print_members(answer);

    const cJSON *gpu = NULL;
    cJSON_ArrayForEach(gpu, hm_json_member(answer, "gpus")) {
        putchar('\n');
        hm_print_members(gpu);
    }
}

const hm_command hm_doctor_command = {
    .name = "doctor",
    .bit = HM_FOR_DOCTOR,
    .operands = "",
    .summary = "Show the machine's devices and libraries, and test each back end",
    .example = "--backend cuda",
    .run = run,
    .print = print,
};
