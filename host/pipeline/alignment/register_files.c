// Reads the source and the target of a registration, aligns them, and reports the pose.
#include "host/pipeline/alignment/register_files.h"

#include "formats/text/poses.h"
#include "formats/twins/file_kind.h"
#include "host/analysis/align/registration.h"
#include "host/analysis/align/structure_files.h"
#include "host/pipeline/inputs/folders.h"

typedef struct aligner {
    hm_context *context;
    const hm_register_files_options *options;
    hm_path_list target_files, source_files;
    hm_target target, source;
} aligner;

static hm_status open_source_and_target(aligner *state, hm_error *error) {
    const hm_register_files_options *options = state->options;
    hm_survey target = options->target, source = options->source;
    HM_TRY(hm_expand_folders(&target, &state->target_files, error));
    HM_TRY(hm_expand_folders(&source, &state->source_files, error));

    HM_TRY(hm_target_open(state->context, &target, options->sensor, &state->target, error));

    hm_file_kind kind = HM_FILE_CLOUD;
    HM_TRY(hm_file_kind_of(source.paths[0], HM_PLY_BY_FACES, &kind, error));
    if (kind == HM_FILE_SNAPSHOT && source.path_count == 1) {
        return hm_target_open(state->context, &source, NULL, &state->source, error);
    }

    state->source.structure.surfels.edge = state->target.structure.surfels.edge;
    return hm_structure_from_survey(state->context, &source, options->sensor, &state->source.structure, error);
}

static hm_status find_pose(const aligner *state, hm_registration *result, hm_error *error) {
    const hm_register_files_options *options = state->options;
    const hm_sensor sensor = options->sensor ? *options->sensor : hm_default_sensor();
    const hm_search search = options->has_guess ? HM_SEARCH_NEAR : hm_search_without_guess(&state->source.structure);
    const hm_registration_request request = {&state->source.structure, &state->target.structure, options->guess,
                                             sensor.range_noise, search};
    HM_TRY(hm_register(state->context, &request, result, error));

    if (result->outcome != HM_ALIGNED) {
        const char *remedy = options->has_guess ? "give a better guess with `guess` X,Y,Z,RX,RY,RZ"
                                                : "give a guess with `guess` X,Y,Z,RX,RY,RZ";
        return hm_fail_alignment(result, options->source.paths[0], options->target.paths[0], remedy, error);
    }
    return HM_OK;
}

static hm_status align(aligner *state, cJSON *answer, hm_error *error) {
    hm_registration result;
    HM_TRY(open_source_and_target(state, error));
    HM_TRY(find_pose(state, &result, error));

    const hm_pose scan_pose = hm_pose_multiply(&result.pose, &state->source.structure.first_pose);
    const bool added = hm_json_add_xyz_rpy(answer, "transform", &result.pose) &&
                       hm_registration_add_json(&result, answer) && hm_json_add_pose(answer, "scan_pose", &scan_pose);
    HM_TRY_ALLOC(added, error);

    if (state->options->output) {
        HM_TRY(hm_poses_write(state->options->output, &result.pose, 1, error));
    }
    return HM_OK;
}

hm_status hm_register_files(hm_context *context, const hm_register_files_options *options, cJSON *answer,
                            hm_error *error) {
    aligner state = {.context = context, .options = options};
    const hm_status status = align(&state, answer, error);

    hm_target_free(&state.source);
    hm_target_free(&state.target);
    hm_path_list_free(&state.target_files);
    hm_path_list_free(&state.source_files);
    return status;
}
