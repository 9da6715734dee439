// hallmap register
#include <stdio.h>

#include "base/json.h"
#include "formats/text/poses.h"
#include "host/analysis/align/source_target.h"
#include "host/cli/command.h"
#include "host/cli/print.h"

typedef struct registering {
    hm_path_list files[2];
    hm_target target;
    hm_surfel_map source;
} registering;

static hm_status open_sides(hm_call *call, registering *job, hm_pose *first, hm_error *error) {
    hm_survey surveys[2];
    for (size_t side = 0; side < 2; side++) {
        HM_TRY(hm_list_scans(call->operands + side, side ? call->operand_count - 1 : 1, &job->files[side], error));
        surveys[side] = side == 0 ? hm_model_survey_from(call) : hm_survey_from(call);
        surveys[side].paths = (const char *const *)job->files[side].items;
        surveys[side].path_count = job->files[side].count;
    }
    HM_TRY(hm_target_open(call->context, &surveys[0], call->sensor, &job->target, error));
    job->source.edge = job->target.patches.edge;
    return hm_surfel_map_from_survey(call->context, &surveys[1], call->sensor, &job->source, first, error);
}

static hm_status align(hm_call *call, registering *job, hm_error *error) {
    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT);
    const hm_value *guess = &call->settings->values[HM_SET_GUESS];
    hm_pose first;
    HM_TRY(output ? hm_check_output(call, output, error) : HM_OK);
    HM_TRY(open_sides(call, job, &first, error));
    const hm_registration_request request = {
        &job->source, job->target.reference, hm_pose_of(call->settings, HM_SET_GUESS),
        (call->sensor ? *call->sensor : hm_default_sensor()).range_noise, !guess->is_given};
    hm_registration result;
    HM_TRY(hm_register(call->context, &request, &result, error));
    if (result.outcome != HM_ALIGNED) {
        return hm_fail_input(error,
                             "%s does not align with %s: %s (fitness %.2f); give a %sguess with --guess X,Y,Z,RX,RY,RZ",
                             call->operands[1], call->operands[0], hm_alignment_problem(result.outcome), result.fitness,
                             guess->is_given ? "better " : "");
    }
    const hm_pose scan = hm_pose_multiply(&result.pose, &first);
    const bool added = hm_json_add_xyz_rpy(call->answer, "transform", &result.pose) &&
                       hm_registration_add_json(&result, call->answer) &&
                       hm_json_add_pose(call->answer, "scan_pose", &scan);
    HM_TRY(added ? HM_OK : hm_fail_memory(error));
    return output ? hm_poses_write(output, &result.pose, 1, error) : HM_OK;
}

static hm_status run(hm_call *call, hm_error *error) {
    registering job = {0};
    const hm_status status = align(call, &job, error);
    hm_surfel_map_free(&job.source);
    hm_target_free(&job.target);
    hm_path_list_free(&job.files[0]);
    hm_path_list_free(&job.files[1]);
    return status;
}

static void print(const cJSON *answer) {
    hm_print_members(answer);
    const cJSON *motion = NULL;
    cJSON_ArrayForEach(motion, hm_json_member(answer, "unconstrained")) {
        printf("Nothing constrains a %s with the axis %.2f, %.2f, %.2f.\n", hm_text_in(motion, "kind"),
               hm_coordinate_in(motion, "axis", 0), hm_coordinate_in(motion, "axis", 1),
               hm_coordinate_in(motion, "axis", 2));
    }
}

const hm_command hm_register_command = {"register",
                                        HM_FOR_REGISTER,
                                        "TARGET SCAN...",
                                        2,
                                        SIZE_MAX,
                                        "Align scans with a scan, a map or a twin",
                                        "layout.csv setups/ --guess 12,3,0,0,0,1.57 -o twin-from-survey.txt",
                                        NULL,
                                        run,
                                        print};
