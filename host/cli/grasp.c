// hallmap grasp: ranks grasps for a parallel-jaw gripper.
#include <stdio.h>

#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/grasping/grasp_files.h"

static hm_status check(const hm_call *call, hm_error *error) {
    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT);
    if (output && !hm_has_extension(output, "ply")) {
        return hm_fail_input(error, "-o takes a .ply file; for JSON use --json");
    }

    const char *shifts = hm_text_of(call->settings, HM_SET_SHIFTS);
    if (shifts && !hm_has_extension(shifts, "csv ply")) {
        return hm_fail_input(error, "--shifts takes a .csv or a .ply file");
    }
    return HM_OK;
}

static hm_status run(hm_call *call, hm_error *error) {
    HM_TRY(hm_check_output(call, HM_SET_OUTPUT, error));
    HM_TRY(hm_check_output(call, HM_SET_SHIFTS, error));

    const hm_settings *settings = call->settings;
    const hm_box box = hm_box_from(settings);
    const hm_grasp_files_options options = {.views = hm_survey_from(call),
                                            .gripper_path = hm_text_of(settings, HM_SET_GRIPPER),
                                            .opening = hm_number_of(settings, HM_SET_OPENING),
                                            .count = (size_t)hm_number_of(settings, HM_SET_COUNT),
                                            .radius = hm_number_of(settings, HM_SET_RADIUS),
                                            .has_support = hm_is_chosen(settings, HM_SET_SUPPORT, "auto"),
                                            .box = hm_is_given(settings, HM_SET_BOX) ? &box : NULL,
                                            .output = hm_text_of(settings, HM_SET_OUTPUT),
                                            .shifts_path = hm_text_of(settings, HM_SET_SHIFTS)};
    return hm_grasp_files(call->context, &options, call->answer, error);
}

static void explain_lack_of_grasps(const cJSON *answer) {
    if (!hm_json_member(answer, "parts")->child) {
        puts("No grasp: the points make no part. Are they in metres?");
    } else if (hm_number_in(answer, "opposed") == 0) {
        puts("No grasp: no two faces oppose each other within the opening. Add a view from the other side, or widen "
             "--opening.");
    } else {
        puts("No grasp: the gripper would collide at every pair of contacts.");
    }
}

static void print(const cJSON *answer) {
    const cJSON *grasps = hm_json_member(answer, "grasps");
    if (!grasps->child) {
        explain_lack_of_grasps(answer);
        return;
    }

    printf("%6s %5s %10s  %s\n", "score", "part", "width [mm]", "position [m]");
    for (const cJSON *grasp = grasps->child; grasp; grasp = grasp->next) {
        const cJSON *pose = hm_json_member(grasp, "pose");
        printf("%6.3f %5.0f %10.1f  %.3f, %.3f, %.3f%s\n", hm_number_in(grasp, "score"), hm_number_in(grasp, "part"),
               1000 * hm_number_in(grasp, "width"), hm_coordinate_in(pose, "position", 0),
               hm_coordinate_in(pose, "position", 1), hm_coordinate_in(pose, "position", 2),
               cJSON_IsTrue(hm_json_member(grasp, "hidden_contact")) ? "  (one contact is out of sight)" : "");
    }
}

const hm_command hm_grasp_command = {
    .name = "grasp",
    .bit = HM_FOR_GRASP,
    .operands = "CLOUD...",
    .fewest_operands = 1,
    .most_operands = SIZE_MAX,
    .summary = "Rank grasps for a parallel-jaw gripper",
    .example = "views/ --poses poses.txt --opening 0.085 -o grasps.ply",
    .check = check,
    .run = run,
    .print = print,
};
