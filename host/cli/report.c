// hallmap report: writes a map and its findings as a page or a picture.
#include <stdio.h>

#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/maps/map_files.h"
#include "host/pipeline/viewer/report.h"

static hm_status check(const hm_call *call, hm_error *error) {
    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT);
    if (!output || !hm_has_extension(output, HM_PICTURE_EXTENSIONS)) {
        return hm_fail_input(error, "report needs -o PAGE.html, or -o PLAN.png");
    }
    return HM_OK;
}

static hm_status report_map(const hm_call *call, hm_error *error) {
    HM_TRY(hm_check_output(call, HM_SET_OUTPUT, error));

    const hm_path title = hm_title_for(call, "Map");
    const hm_draw_options options = {.map_path = call->operands[0],
                                     .exchange = hm_exchange_options_from(call->settings),
                                     .output = hm_text_of(call->settings, HM_SET_OUTPUT),
                                     .title = title.text};
    return hm_draw_file(call->context, &options, error);
}

// This is `compare MODEL MAP -o PAGE`, of whose answer only the number of findings and the alignment are kept.
static hm_status report_changes(const hm_call *call, const char *model, hm_error *error) {
    const char *const operands[] = {model, call->operands[0]};
    hm_call comparison = *call;
    comparison.operands = operands;
    comparison.operand_count = HM_COUNT_OF(operands);
    comparison.answer = cJSON_CreateObject();
    HM_TRY_ALLOC(comparison.answer, error);

    const hm_status status = hm_compare_command.run(&comparison, error);
    const int findings = hm_count_findings(comparison.answer);
    cJSON *alignment = cJSON_DetachItemFromObjectCaseSensitive(comparison.answer, "alignment");
    cJSON_Delete(comparison.answer);
    if (status != HM_OK) {
        cJSON_Delete(alignment);
        return status;
    }

    HM_TRY_ALLOC(hm_json_add(call->answer, "alignment", alignment), error);
    HM_TRY_ALLOC(hm_json_add_number(call->answer, "findings", findings), error);
    return HM_OK;
}

static hm_status run(hm_call *call, hm_error *error) {
    HM_TRY_ALLOC(hm_json_add_text(call->answer, "file", hm_text_of(call->settings, HM_SET_OUTPUT)), error);

    const char *model = hm_text_of(call->settings, HM_SET_MODEL);
    if (model) {
        return report_changes(call, model, error);
    }
    return report_map(call, error);
}

static void print(const cJSON *answer) {
    printf("%-16s %s\n", "file", hm_text_in(answer, "file"));
    if (hm_json_member(answer, "findings")) {
        printf("%-16s %.0f\n", "findings", hm_number_in(answer, "findings"));
    }
    hm_print_alignment(answer);
}

const hm_command hm_report_command = {
    .name = "report",
    .bit = HM_FOR_REPORT,
    .operands = "MAP -o PAGE.html",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "Write a map and its findings as a page that works offline",
    .example = "today.h5 --model yesterday.h5 -o changes.html",
    .check = check,
    .run = run,
    .print = print,
};
