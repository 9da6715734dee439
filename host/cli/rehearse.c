// hallmap rehearse: lets a simulated robot carry out a server's scanning mission.
#include <stdio.h>

#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/cli/requests.h"
#include "host/pipeline/sim/runs/rehearse.h"

static hm_status check(const hm_call *call, hm_error *error) {
    if (hm_text_of(call->settings, HM_SET_TWIN) && !hm_is_given(call->settings, HM_SET_START)) {
        return hm_fail_input(error, "--twin needs --start X,Y,Z, the scanner's position where the robot starts");
    }
    return HM_OK;
}

static hm_status run(hm_call *call, hm_error *error) {
    const hm_settings *settings = call->settings;
    const double *rays = hm_numbers_of(settings, HM_SET_RAYS);
    hm_rehearse_options options = {.twin_path = hm_text_of(settings, HM_SET_TWIN),
                                   .hall = hm_hall_options_from(settings),
                                   .start = hm_given_numbers_of(settings, HM_SET_START),
                                   .robot = hm_text_of(settings, HM_SET_ROBOT),
                                   .columns = (size_t)rays[0],
                                   .rows = (size_t)rays[1],
                                   .sends_scans_last = hm_is_on(settings, HM_SET_LATE_SCANS),
                                   .server = hm_client_options_from(settings),
                                   .warnings = hm_printed_warnings()};
    HM_TRY(hm_planning_from(settings, call->sensor, &options.planning, error));

    cJSON *mission = cJSON_CreateObject();
    hm_status status = hm_add_mission_fields(call, mission, error);
    if (status == HM_OK) {
        options.mission = mission;
        status = hm_rehearse(call->context, &options, call->answer, error);
    }
    cJSON_Delete(mission);
    return status;
}

static void print(const cJSON *answer) {
    printf("%-11s %11s %14s\n", "x [m]", "y [m]", "coverage [%]");
    const cJSON *station = NULL;
    cJSON_ArrayForEach(station, hm_json_member(answer, "stations")) {
        printf("%-11.2f %11.2f %14.1f\n", hm_coordinate_in(station, "position", 0),
               hm_coordinate_in(station, "position", 1), 100 * hm_number_in(station, "coverage"));
    }

    hm_print_members(answer);
}

const hm_command hm_rehearse_command = {
    .name = "rehearse",
    .bit = HM_FOR_REHEARSE,
    .operands = "",
    .summary = "Let a simulated robot carry out a server's scanning mission",
    .example = "--server tcp://127.0.0.1:5555 --max-scans 15 --strategy frontier",
    .check = check,
    .run = run,
    .print = print,
};
