// Surveys, checks and titles from a command's operands.
#include "host/cli/call.h"

#include <assert.h>
#include <sys/stat.h>

#include "host/cli/messages.h"
#include "host/cli/options.h"

static hm_points_frame points_frame_from(const hm_settings *settings) {
    if (!hm_is_given(settings, HM_SET_POINTS_IN)) {
        return HM_AS_THE_FILE_SAYS;
    }
    return hm_is_chosen(settings, HM_SET_POINTS_IN, "world") ? HM_IN_HALL_FRAME : HM_IN_SENSOR_FRAME;
}

hm_survey hm_survey_from(const hm_call *call) {
    const hm_settings *settings = call->settings;
    hm_survey survey = {.paths = call->operands,
                        .path_count = call->operand_count,
                        .poses_path = hm_text_of(settings, HM_SET_POSES),
                        .transform_path = hm_text_of(settings, HM_SET_TRANSFORM),
                        .has_mount = hm_is_given(settings, HM_SET_MOUNT),
                        .base_from_sensor = hm_pose_of(settings, HM_SET_MOUNT),
                        .points_in = points_frame_from(settings),
                        .options = {.topics = hm_text_of(settings, HM_SET_TOPICS),
                                    .frame = hm_text_of(settings, HM_SET_FRAME),
                                    .depth_scale = hm_number_of(settings, HM_SET_DEPTH_SCALE)}};
    memcpy(survey.options.intrinsics, hm_numbers_of(settings, HM_SET_INTRINSICS), sizeof survey.options.intrinsics);

    // Points that are in the hall's frame already do not move with the sensor.
    survey.options.is_deskewed = hm_is_on(settings, HM_SET_DESKEWED) || survey.points_in == HM_IN_HALL_FRAME;
    survey.options.has_other_poses = survey.poses_path != NULL;

    if (call->ranks.rank == 0) {
        survey.options.warnings = hm_printed_warnings();
        survey.progress = hm_print_progress;
    }
    return survey;
}

hm_survey hm_scans_survey_from(const hm_call *call) {
    assert(call->operand_count >= 2);
    hm_survey survey = hm_survey_from(call);
    survey.paths++;
    survey.path_count--;
    return survey;
}

hm_survey hm_model_survey_from(const hm_call *call) {
    assert(call->operand_count >= 1);
    hm_survey survey = hm_survey_from(call);
    survey.path_count = 1;
    survey.poses_path = hm_text_of(call->settings, HM_SET_MODEL_POSES);
    survey.options.has_other_poses = survey.poses_path != NULL;
    survey.transform_path = NULL;
    survey.options.warnings = hm_printed_model_warnings();
    return survey;
}

static bool is_operand(const hm_call *call, const char *path) {
    struct stat file;
    if (stat(path, &file) != 0) {
        return false;
    }

    for (size_t i = 0; i < call->operand_count; i++) {
        struct stat operand;
        if (stat(call->operands[i], &operand) == 0 && operand.st_dev == file.st_dev && operand.st_ino == file.st_ino) {
            return true;
        }
    }
    return false;
}

hm_status hm_check_output(const hm_call *call, hm_setting_id id, hm_error *error) {
    const char *path = hm_text_of(call->settings, id);
    if (!path) {
        return HM_OK;
    }
    if (is_operand(call, path)) {
        return hm_fail_input(error, "%s: it is one of the inputs, so it is left alone; give the output another name",
                             path);
    }
    return hm_check_writable(path, error);
}

static const char *without_folder(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash && slash[1] ? slash + 1 : path;
}

hm_path hm_title_for(const hm_call *call, const char *words) {
    hm_path title = {""};
    hm_path_format(&title, NULL, "%.200s %.200s", words, without_folder(call->operands[0]));
    return title;
}

hm_path hm_title_for_changes(const hm_call *call) {
    hm_path title = {""};
    hm_path_format(&title, NULL, "Changes from %.200s to %.200s", without_folder(call->operands[0]),
                   without_folder(call->operands[1]));
    return title;
}
