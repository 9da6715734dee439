// hallmap plan: plans a round of scans from a twin, a map or a floor plan.
#include <stdio.h>

#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/planning/plan_file.h"
#include "host/pipeline/viewer/report.h"

// Without any other limit, a plan stops at this share of what can be seen at all.
static const double usual_coverage = 0.9;

static hm_status check(const hm_call *call, hm_error *error) {
    const hm_settings *settings = call->settings;
    const char *output = hm_text_of(settings, HM_SET_OUTPUT);
    if (output && !hm_has_extension(output, "json " HM_PICTURE_EXTENSIONS)) {
        return hm_fail_input(error, "-o takes a file with one of the extensions json " HM_PICTURE_EXTENSIONS);
    }
    if (!hm_is_given(settings, HM_SET_START)) {
        return hm_fail_input(error, "plan needs --start X,Y,Z, the scanner's position where the robot starts");
    }

    const double *parts = hm_numbers_of(settings, HM_SET_PARTS);
    if (parts[0] * parts[1] > 1 && !hm_is_given(settings, HM_SET_COUNT)) {
        return hm_fail_input(error, "--parts needs --count, the stations that they share");
    }
    return HM_OK;
}

// Leaves the planning settings at their defaults.
static hm_prior_request request_from(const hm_settings *settings) {
    hm_prior_request request = hm_default_prior_request();
    memcpy(request.start, hm_numbers_of(settings, HM_SET_START), sizeof request.start);
    request.resolution = hm_given_number_or(settings, HM_SET_RESOLUTION, 0);

    const bool has_other_limit = hm_is_given(settings, HM_SET_COUNT) || hm_is_given(settings, HM_SET_LEAST_GAIN);
    request.count = (size_t)hm_number_of(settings, HM_SET_COUNT);
    request.coverage = hm_given_number_or(settings, HM_SET_COVERAGE, has_other_limit ? 0 : usual_coverage);

    request.first_is_free = hm_is_chosen(settings, HM_SET_FIRST, "free");
    request.has_2d_visibility = hm_is_chosen(settings, HM_SET_VISIBILITY, "2d");
    request.counts_shell = hm_is_on(settings, HM_SET_COUNT_SHELL);
    request.min_overlap = hm_number_of(settings, HM_SET_MIN_OVERLAP);
    request.parts[0] = (int)hm_numbers_of(settings, HM_SET_PARTS)[0];
    request.parts[1] = (int)hm_numbers_of(settings, HM_SET_PARTS)[1];
    request.candidates = (size_t)hm_number_of(settings, HM_SET_CANDIDATES);
    return request;
}

static hm_status run(hm_call *call, hm_error *error) {
    HM_TRY(hm_check_output(call, HM_SET_OUTPUT, error));

    const hm_settings *settings = call->settings;
    const hm_path title = hm_title_for(call, "Scan plan for");
    hm_plan_file_options options = {.path = call->operands[0],
                                    .exchange = hm_exchange_options_from(settings),
                                    .request = request_from(settings),
                                    .revisit_path = hm_text_of(settings, HM_SET_REVISIT),
                                    .output = hm_text_of(settings, HM_SET_OUTPUT),
                                    .title = title.text};
    HM_TRY(hm_planning_from(settings, call->sensor, &options.request.planning, error));

    return hm_plan_file(call->context, &options, call->answer, error);
}

static void print(const cJSON *answer) {
    hm_print_stations(answer);
    printf("They see %.1f %% of %.0f m2; all reachable stations together would see %.1f %%.\n",
           100 * hm_number_in(answer, "coverage"), hm_number_in(answer, "surface"),
           100 * hm_number_in(answer, "attainable"));
    printf("The round is %.0f m long and takes about %.0f minutes.\n", hm_number_in(answer, "travel"),
           hm_number_in(answer, "duration") / 60);

    hm_print_names("No reachable station sees", hm_json_member(answer, "unseeable_objects"));
    hm_print_names("Left out", hm_json_member(answer, "left_out_objects"));
}

const hm_command hm_plan_command = {
    .name = "plan",
    .bit = HM_FOR_PLAN,
    .operands = "TWIN --start X,Y,Z",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "Plan a round of scans from a twin, a map or a floor plan",
    .example = "layout.csv --start 2,5.5,1.0 --count 15",
    .check = check,
    .run = run,
    .print = print,
};
