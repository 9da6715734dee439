// hallmap simulate: scans a generated hall or a twin, into files or to a server.
#include <stdio.h>

#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/sim/runs/simulate.h"

static hm_status read_effects(const hm_settings *settings, unsigned *effects, hm_error *error) {
    const char *names = hm_text_of(settings, HM_SET_EFFECTS);
    HM_TRY_AT(hm_effects_parse(names ? names : "", effects, error), error, "--effects");
    return HM_OK;
}

static hm_status check(const hm_call *call, hm_error *error) {
    const hm_settings *settings = call->settings;
    unsigned effects = 0;
    HM_TRY(read_effects(settings, &effects, error));

    const bool has_twin = hm_text_of(settings, HM_SET_TWIN) != NULL;
    const bool needs_hall = (effects & HM_HALL_EFFECTS) || hm_number_of(settings, HM_SET_SLIDES) > 0 ||
                            hm_is_on(settings, HM_SET_SMALL_EQUIPMENT);
    if (has_twin && needs_hall) {
        return hm_fail_input(error, "--slides, --small-equipment and the effects people, fences, glass, polished-floor "
                                    "and drift need a generated hall, so they do not work with --twin");
    }
    if (has_twin && !hm_text_of(settings, HM_SET_POSES)) {
        return hm_fail_input(error, "--twin needs --poses FILE, the poses to scan it from");
    }

    if (!hm_text_of(settings, HM_SET_OUTPUT) && !hm_text_of(settings, HM_SET_SERVER)) {
        return hm_fail_input(error, "simulate needs -o DIR to write the scans, or --server ENDPOINT to send them");
    }
    return HM_OK;
}

static hm_hall_options changed_hall_from(const hm_settings *settings) {
    hm_hall_options hall = hm_hall_options_from(settings);
    hall.small_equipment = hm_is_on(settings, HM_SET_SMALL_EQUIPMENT);
    hall.slides = (int)hm_number_of(settings, HM_SET_SLIDES);
    hall.slide_distance = hm_number_of(settings, HM_SET_SLIDE_DISTANCE);
    return hall;
}

static hm_status run(hm_call *call, hm_error *error) {
    const hm_settings *settings = call->settings;
    const hm_client_options server = hm_client_options_from(settings);
    const double *rays = hm_numbers_of(settings, HM_SET_RAYS);
    hm_simulate_options options = {.twin_path = hm_text_of(settings, HM_SET_TWIN),
                                   .poses_path = hm_text_of(settings, HM_SET_POSES),
                                   .hall = changed_hall_from(settings),
                                   .scans = (size_t)hm_number_of(settings, HM_SET_SCANS),
                                   .round = (uint64_t)hm_number_of(settings, HM_SET_ROUND),
                                   .scanner_name = hm_text_of(settings, HM_SET_SCANNER),
                                   .sensor = call->sensor,
                                   .columns = (size_t)rays[0],
                                   .rows = (size_t)rays[1],
                                   .folder = hm_text_of(settings, HM_SET_OUTPUT),
                                   .server = hm_text_of(settings, HM_SET_SERVER) ? &server : NULL,
                                   .robots = (size_t)hm_number_of(settings, HM_SET_ROBOTS),
                                   .warnings = hm_printed_warnings(),
                                   .progress = hm_print_progress};
    HM_TRY(read_effects(settings, &options.effects, error));

    return hm_simulate(call->context, &options, call->answer, error);
}

static double middle_of(const cJSON *change, int axis) {
    return (hm_coordinate_in(change, "min", axis) + hm_coordinate_in(change, "max", axis)) / 2;
}

static void print(const cJSON *answer) {
    hm_print_members(answer);

    const cJSON *change = NULL;
    cJSON_ArrayForEach(change, hm_json_member(answer, "changes")) {
        printf("%-16s %s at %.1f, %.1f\n", hm_text_in(change, "kind"), hm_text_in(change, "name"), middle_of(change, 0),
               middle_of(change, 1));
    }
}

const hm_command hm_simulate_command = {
    .name = "simulate",
    .bit = HM_FOR_SIMULATE,
    .operands = "",
    .summary = "Scan a generated hall or a twin, into files or to a server",
    .example = "--changes 5 --round 2 -o scans",
    .check = check,
    .run = run,
    .print = print,
};
