// Makes a structure of each side, checks their frames, and puts the verdict into words.
#include "host/pipeline/compare/frames.h"

#include <stdio.h>

#include "host/analysis/align/structure_files.h"

// An offset of up to this share of a voxel changes no finding.
static const double negligible_voxels = 0.5;
// A correction of more voxels than this gets a warning, besides its place in the answer.
static const double remarkable_voxels = 2;

typedef struct sides {
    hm_target model;
    hm_structure map;
} sides;

// A twin's triangles are exact and claim no free space, which its voxels would.
static hm_status open_sides(hm_context *context, const hm_frames_request *request, sides *both, hm_error *error) {
    const hm_model *model = request->model;
    if (model->world || model->names.count > 0) {
        const hm_survey file = {.paths = &request->model_path, .path_count = 1};
        HM_TRY(hm_target_open(context, &file, NULL, &both->model, error));
    } else {
        HM_TRY(hm_structure_from_map(context->pool, model->map, &both->model.structure, error));
    }

    if (request->map) {
        return hm_structure_from_map(context->pool, request->map, &both->map, error);
    }

    // The clouds are read again for the map, which then gives their warnings.
    hm_survey quiet = *request->clouds;
    quiet.options.warnings = (hm_warnings){0};
    both->map.surfels.edge = both->model.structure.surfels.edge;
    return hm_structure_from_scans(context, &quiet, request->sensor, &both->map, error);
}

static hm_status search_anywhere(hm_context *context, const hm_frames_request *request,
                                 const hm_registration_request *registering, hm_frames *frames, hm_error *error) {
    hm_frame_check *check = &frames->check;
    HM_TRY(hm_register(context, registering, &check->registration, error));
    if (check->registration.outcome != HM_ALIGNED) {
        return hm_fail_alignment(&check->registration, request->map_path, request->model_path,
                                 "give `hallmap register` a guess, and its result here as `transform`", error);
    }

    hm_measure_offset(registering, check);
    check->verdict = HM_FRAMES_OFFSET;
    frames->is_corrected = true;
    return HM_OK;
}

enum { MOST_PHRASE_BYTES = 160 };

static void describe_misfit(const hm_frame_check *check, char phrase[MOST_PHRASE_BYTES]) {
    if (check->verdict == HM_FRAMES_CONTRADICT) {
        snprintf(
            phrase, MOST_PHRASE_BYTES,
            "in one direction, %.0f %% of their surfaces lie in each other's free space, and no better place was found",
            100 * check->registration.rating.conflict);
    } else if (check->registration.outcome == HM_AMBIGUOUS) {
        snprintf(phrase, MOST_PHRASE_BYTES, "the map fits better in several other places");
    } else {
        snprintf(phrase, MOST_PHRASE_BYTES, "the map fits better when it is moved by %.3f m and turned by %.2f degrees",
                 check->shift, check->turn / HM_DEGREE);
    }
}

static hm_status act_on_verdict(const hm_frames_request *request, hm_frames *frames, hm_error *error) {
    const hm_frame_verdict verdict = frames->check.verdict;
    if (verdict == HM_FRAMES_UNMEASURED || verdict == HM_FRAMES_AGREE) {
        return HM_OK;
    }
    if (verdict == HM_FRAMES_OFFSET && !request->keeps_poses) {
        frames->is_corrected = true;
        if (frames->check.shift > remarkable_voxels * request->resolution) {
            hm_warn(&request->warnings, "the map was moved by %.3f m to fit the model; `keep-poses` prevents that",
                    frames->check.shift);
        }
        return HM_OK;
    }

    char misfit[MOST_PHRASE_BYTES];
    describe_misfit(&frames->check, misfit);
    if (request->keeps_poses) {
        hm_warn(&request->warnings, "the frames differ, and the findings may be due to that: %s", misfit);
        return HM_OK;
    }
    if (verdict == HM_FRAMES_DOUBTFUL) {
        hm_warn(&request->warnings,
                "either the frames differ, or what both sides show has moved: %s; `align` corrects that", misfit);
        return HM_OK;
    }

    const char *remedy = verdict == HM_FRAMES_DIFFER ? "add `align` to move the map into the model's frame"
                                                     : "check that both show the same place, in metres and with z up";
    return hm_fail_input(error,
                         "the frames differ between %s and %s: %s; %s, or add `keep-poses` to compare them as they lie",
                         request->model_path, request->map_path, misfit, remedy);
}

static hm_status reconcile(hm_context *context, const hm_frames_request *request, sides *both, hm_frames *frames,
                           hm_error *error) {
    HM_TRY(open_sides(context, request, both, error));

    const hm_sensor sensor = request->sensor ? *request->sensor : hm_default_sensor();
    const hm_registration_request registering = {&both->map, &both->model.structure, hm_pose_identity(),
                                                 sensor.range_noise, hm_search_without_guess(&both->map)};
    if (request->aligns) {
        return search_anywhere(context, request, &registering, frames, error);
    }

    HM_TRY(hm_check_frames(context, &registering, negligible_voxels * request->resolution, &frames->check, error));
    return act_on_verdict(request, frames, error);
}

hm_status hm_reconcile_frames(hm_context *context, const hm_frames_request *request, hm_frames *frames,
                              hm_error *error) {
    *frames = (hm_frames){.check.registration = {.outcome = HM_TOO_FEW_POINTS, .pose = hm_pose_identity()}};

    // A world model has no building, and where its volumes stand is the very question.
    if (request->model->world && !request->aligns) {
        return HM_OK;
    }

    sides both = {0};
    const hm_status status = reconcile(context, request, &both, frames, error);
    hm_target_free(&both.model);
    hm_structure_free(&both.map);
    return status;
}

bool hm_frames_add_json(const hm_frames *frames, cJSON *answer) {
    static const char *const verdicts[] = {
        [HM_FRAMES_UNMEASURED] = "unmeasured", [HM_FRAMES_AGREE] = "agree",   [HM_FRAMES_OFFSET] = "differ",
        [HM_FRAMES_DOUBTFUL] = "doubtful",     [HM_FRAMES_DIFFER] = "differ", [HM_FRAMES_CONTRADICT] = "differ"};
    const hm_frame_check *check = &frames->check;
    cJSON *json = hm_json_add_object(answer, "alignment");
    if (!hm_json_add_text(json, "frames", frames->is_corrected ? "corrected" : verdicts[check->verdict])) {
        return false;
    }
    if (check->verdict == HM_FRAMES_UNMEASURED) {
        return true;
    }

    if (!hm_registration_add_json(&check->registration, json)) {
        return false;
    }
    if (check->registration.outcome != HM_ALIGNED) {
        return true;
    }

    return hm_json_add_number(json, "shift", hm_round_to_millionths(check->shift)) &&
           hm_json_add_number(json, "turn", hm_round_to_millionths(check->turn)) &&
           hm_json_add_xyz_rpy(json, "transform", &check->registration.pose);
}
