// hallmap report
#include "host/pipeline/viewer/report.h"
#include "host/cli/command.h"
#include "host/cli/print.h"

static hm_status check(const hm_settings *settings, hm_error *error) {
    return hm_wants_picture(settings) ? HM_OK : hm_fail_input(error, "report needs -o PAGE.html, or -o PLAN.png");
}

static hm_status run(hm_call *call, hm_error *error) {
    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT), *model = hm_text_of(call->settings, HM_SET_MODEL);
    const char *const operands[] = {model, call->operands[0]}, *const *own = call->operands;
    if (model) {
        call->operands = operands, call->operand_count = 2;
        const hm_status status = hm_compare_command.run(call, error);
        call->operands = own, call->operand_count = 1;
        HM_TRY(status);
    } else {
        HM_TRY(hm_check_output(call, output, error));
        HM_TRY(hm_open_operand(call, 0, &call->map, error));
        HM_TRY(hm_report_map(output, hm_title_for(call, "Map").text, call->map, error));
    }
    const int findings = hm_count_findings(call->answer);
    cJSON_Delete(call->answer);
    call->answer = cJSON_CreateObject();
    return hm_json_add_text(call->answer, "file", output) &&
                   (!model || hm_json_add_number(call->answer, "findings", findings))
               ? HM_OK
               : hm_fail_memory(error);
}

const hm_command hm_report_command = {"report",
                                      HM_FOR_REPORT,
                                      "MAP -o PAGE.html",
                                      1,
                                      1,
                                      "Write a map and its findings as a page that works offline",
                                      "today.h5 --model yesterday.h5 -o changes.html",
                                      check,
                                      run,
                                      hm_print_members};
