// hallmap grasp
#include <stdio.h>

#include "formats/text/json_file.h"
#include "host/analysis/grasp/grasping.h"
#include "host/cli/command.h"
#include "host/cli/print.h"

static hm_status check(const hm_settings *settings, hm_error *error) {
    const char *output = hm_text_of(settings, HM_SET_OUTPUT), *shifts = hm_text_of(settings, HM_SET_SHIFTS);
    if (output && !hm_has_extension(output, "ply")) {
        return hm_fail_input(error, "-o takes a .ply file; for JSON use --json");
    }
    return !shifts || hm_has_extension(shifts, "csv ply")
               ? HM_OK
               : hm_fail_input(error, "--shifts takes a .csv or a .ply file");
}

static hm_status read_settings(const hm_settings *settings, hm_grasping *job, hm_error *error) {
    const char *path = hm_text_of(settings, HM_SET_GRIPPER);
    const hm_value *values = settings->values;
    if (path) {
        cJSON *json = NULL;
        HM_TRY(hm_json_read(path, &json, error));
        const hm_status status = hm_gripper_read(json, &job->gripper, error);
        cJSON_Delete(json);
        HM_TRY_AT(status, error, "%s", path);
    }
    job->gripper.opening =
        values[HM_SET_OPENING].is_given ? hm_number_of(settings, HM_SET_OPENING) : job->gripper.opening;
    job->count = values[HM_SET_COUNT].is_given ? (size_t)hm_number_of(settings, HM_SET_COUNT) : job->count;
    job->radius = hm_number_of(settings, HM_SET_RADIUS);
    job->has_support = hm_number_of(settings, HM_SET_SUPPORT) == 0;
    job->clutter.has_box = values[HM_SET_BOX].is_given;
    job->clutter.box = hm_box_from(settings);
    return HM_OK;
}

static hm_status grasp(hm_call *call, hm_grasping *job, hm_path_list *files, hm_error *error) {
    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT), *shifts = hm_text_of(call->settings, HM_SET_SHIFTS);
    HM_TRY(output ? hm_check_output(call, output, error) : HM_OK);
    HM_TRY(shifts ? hm_check_output(call, shifts, error) : HM_OK);
    HM_TRY(read_settings(call->settings, job, error));
    HM_TRY(hm_list_scans(call->operands, call->operand_count, files, error));
    hm_survey survey = hm_survey_from(call);
    survey.paths = (const char *const *)files->items;
    survey.path_count = files->count;
    HM_TRY(hm_clutter_add_survey(&job->clutter, &survey, error));
    HM_TRY_AT(hm_find_grasps(call->context, job, error), error, "%s", call->operands[0]);
    HM_TRY(shifts ? hm_write_shifts(job, shifts, error) : HM_OK);
    HM_TRY(output ? hm_write_grasps(job, output, error) : HM_OK);
    return hm_grasping_add_json(job, call->answer) ? HM_OK : hm_fail_memory(error);
}

static hm_status run(hm_call *call, hm_error *error) {
    hm_grasping job = hm_default_grasping();
    hm_path_list files = {0};
    const hm_status status = grasp(call, &job, &files, error);
    hm_path_list_free(&files);
    hm_grasping_free(&job);
    return status;
}

static void print(const cJSON *answer) {
    const cJSON *grasp = hm_json_member(answer, "grasps")->child;
    if (!grasp) {
        puts(!hm_json_member(answer, "parts")->child ? "No grasp: the points make no part. Are they in metres?"
             : hm_number_in(answer, "opposed") == 0  ? "No grasp: no two faces oppose each other within the opening. "
                                                       "Add a view from the other side, or widen --opening."
                                                    : "No grasp: the gripper would collide at every pair of contacts.");
        return;
    }
    printf("%6s %5s %10s  %s\n", "score", "part", "width [mm]", "position [m]");
    for (; grasp; grasp = grasp->next) {
        const cJSON *pose = hm_json_member(grasp, "pose");
        printf("%6.3f %5.0f %10.1f  %.3f, %.3f, %.3f%s\n", hm_number_in(grasp, "score"), hm_number_in(grasp, "part"),
               1000 * hm_number_in(grasp, "width"), hm_coordinate_in(pose, "position", 0),
               hm_coordinate_in(pose, "position", 1), hm_coordinate_in(pose, "position", 2),
               cJSON_IsTrue(hm_json_member(grasp, "hidden_contact")) ? "  (one contact is out of sight)" : "");
    }
}

const hm_command hm_grasp_command = {"grasp",
                                     HM_FOR_GRASP,
                                     "CLOUD...",
                                     1,
                                     SIZE_MAX,
                                     "Rank grasps for a parallel-jaw gripper",
                                     "views/ --poses poses.txt --opening 0.085 -o grasps.ply",
                                     check,
                                     run,
                                     print};
