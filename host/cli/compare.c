// hallmap compare: lists where a map or a cloud differs from a model.
#include <stdio.h>

#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/compare/compare_files.h"
#include "host/pipeline/compare/reports.h"
#include "host/pipeline/viewer/report.h"

#define OUTPUT_EXTENSIONS HM_REPORT_EXTENSIONS " " HM_PICTURE_EXTENSIONS

static hm_status check(const hm_call *call, hm_error *error) {
    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT);
    if (output && !hm_has_extension(output, OUTPUT_EXTENSIONS)) {
        return hm_fail_input(error, "-o takes a file with one of the extensions " OUTPUT_EXTENSIONS);
    }
    return HM_OK;
}

static hm_status run(hm_call *call, hm_error *error) {
    const hm_settings *settings = call->settings;
    const hm_path title = hm_title_for_changes(call);
    hm_compare_files_options options = {.model = hm_model_survey_from(call),
                                        .map = hm_scans_survey_from(call),
                                        .exchange = hm_exchange_options_from(settings),
                                        .has_resolution = hm_is_given(settings, HM_SET_RESOLUTION),
                                        .keeps_only_plane_faced = hm_is_on(settings, HM_SET_PLANES),
                                        .sensor = call->sensor,
                                        .clearing = (hm_clearing_method)hm_choice_of(settings, HM_SET_CLEARING),
                                        .aligns = hm_is_on(settings, HM_SET_ALIGN),
                                        .keeps_poses = hm_is_on(settings, HM_SET_KEEP_POSES),
                                        .export_folder = hm_text_of(settings, HM_SET_EXPORT),
                                        .output = hm_text_of(settings, HM_SET_OUTPUT),
                                        .title = title.text};
    HM_TRY(hm_rules_from(settings, &options.rules, error));
    HM_TRY(hm_scan_filter_from(settings, &options.filter, error));
    HM_TRY(hm_check_output(call, HM_SET_OUTPUT, error));

    return hm_compare_files(call->context, &options, call->answer, error);
}

static void print(const cJSON *answer) {
    hm_print_comparison(answer);
    printf("Compared in voxels of %g m.\n", hm_number_in(answer, "resolution"));
}

const hm_command hm_compare_command = {
    .name = "compare",
    .bit = HM_FOR_COMPARE,
    .operands = "MODEL MAP",
    .fewest_operands = 2,
    .most_operands = 2,
    .summary = "List where a map or a cloud has more or less than a model",
    .example = "yesterday.h5 today.h5 -o findings.csv",
    .check = check,
    .run = run,
    .print = print,
};
