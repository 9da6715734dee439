// Brings a model and a map of any kind to one resolution, compares them, and reports the result.
#include "host/pipeline/compare/compare_files.h"

#include <assert.h>
#include <sys/stat.h>

#include "formats/io/output.h"
#include "formats/twins/file_kind.h"
#include "host/core/map/transform.h"
#include "host/pipeline/compare/comparison.h"
#include "host/pipeline/compare/complete_clouds.h"
#include "host/pipeline/compare/corrected_clouds.h"
#include "host/pipeline/compare/frames.h"
#include "host/pipeline/compare/reports.h"
#include "host/pipeline/compare/resolution.h"
#include "host/pipeline/inputs/folders.h"
#include "host/pipeline/mapping/mapping.h"
#include "host/pipeline/viewer/report.h"

// A side is indexed by the kind of cluster whose surfaces it has.
enum { MAP_SIDE = HM_EXCEEDING, MODEL_SIDE = HM_MISSING, SIDES = 2 };

// So many findings raise a doubt of frames that could not be checked.
enum { MANY_FINDINGS = 10 };

// How far the points of a plane face may lie from it. For a cloud's points that is so many standard deviations of its
// sensor, but no less than a few millimetres. For the middles of voxels it is a share of their edge.
static const double face_deviations = 2, least_face_thickness = 0.003, face_voxels = 0.7;

// The clouds of one side. It has no files where that side is anything else.
typedef struct side_clouds {
    hm_path_list files;
    hm_survey survey;
    hm_survey_poses poses; // read once, since they may come through a pipe
    hm_survey_drift drift;
} side_clouds;

typedef struct comparer {
    hm_context *context;
    const hm_compare_files_options *options;
    side_clouds clouds[SIDES];
    hm_model model;
    hm_map *map;
    hm_frames frames;
    hm_comparison comparison;
    hm_cluster_points points;
} comparer;

static bool is_clouds(const comparer *state, int side) {
    return state->clouds[side].files.count > 0;
}

// Returns null for a world model.
static hm_map *map_of_side(const comparer *state, int side) {
    return side == MAP_SIDE ? state->map : state->model.map;
}

// A path that does not exist is left to the reader of maps, which says so.
static hm_status find_clouds(const hm_survey *given, side_clouds *clouds, hm_error *error) {
    assert(given->path_count == 1);
    const char *path = given->paths[0];
    hm_file_kind kind = HM_FILE_CLOUD;
    HM_TRY(hm_file_kind_of(path, HM_PLY_BY_FACES, &kind, error));
    struct stat facts;
    if (stat(path, &facts) != 0 || kind != HM_FILE_CLOUD) {
        return HM_OK;
    }
    if (hm_is_stream(path)) {
        return hm_fail_input(error, "%s: clouds are read more than once here, so it must be a file or a folder", path);
    }

    HM_TRY(hm_survey_poses_read(given, &clouds->poses, error));
    clouds->survey = *given;
    clouds->survey.poses_read = &clouds->poses;
    return hm_expand_folders(&clouds->survey, &clouds->files, error);
}

static hm_status map_clouds(comparer *state, int side, double resolution, hm_map **map, hm_error *error) {
    HM_TRY(hm_map_new(resolution, map, error));

    hm_mapping mapping = {.context = state->context,
                          .map = *map,
                          .sensor = state->options->sensor,
                          .clearing = state->options->clearing,
                          .filter = &state->options->filter};
    side_clouds *clouds = &state->clouds[side];

    // Where the whole map could not tell an offset from an object that has moved, a single scan cannot either.
    const bool is_in_doubt = side == MAP_SIDE && state->frames.check.verdict == HM_FRAMES_DOUBTFUL;
    if (state->options->keeps_poses || is_in_doubt) {
        return hm_survey_insert(&mapping, &clouds->survey, error);
    }

    const hm_map *model = side == MAP_SIDE ? state->model.map : NULL;
    return hm_insert_corrected(&mapping, &clouds->survey, model, &clouds->drift, error);
}

// Gives the coarser of the resolutions that suit the sides that are clouds.
static hm_status choose_resolution(const comparer *state, double *resolution, hm_error *error) {
    *resolution = 0;
    for (int side = 0; side < SIDES; side++) {
        if (is_clouds(state, side)) {
            double suitable = 0;
            HM_TRY(hm_resolution_for_clouds(state->context, &state->clouds[side].survey, state->options->sensor,
                                            &suitable, error));
            *resolution = fmax(*resolution, suitable);
        }
    }
    return HM_OK;
}

static hm_status find_if_resolution_is_stored(const char *path, bool *is_stored, hm_error *error) {
    hm_file_kind kind = HM_FILE_CLOUD;
    HM_TRY(hm_file_kind_of(path, HM_PLY_AS_MESH, &kind, error));
    *is_stored = kind == HM_FILE_SNAPSHOT || kind == HM_FILE_OCTOMAP;
    return HM_OK;
}

// Moves the map's side: its voxels if it has them already, and otherwise the clouds from which it will be made.
static hm_status move_map_side(comparer *state, const hm_pose *pose, hm_error *error) {
    if (!is_clouds(state, MAP_SIDE)) {
        hm_map *moved = NULL;
        HM_TRY(hm_map_transform(state->context, state->map, pose, &moved, error));
        hm_map_destroy(state->map);
        state->map = moved;
        return HM_OK;
    }

    hm_poses *transforms = &state->clouds[MAP_SIDE].poses.transforms;
    if (transforms->count == 0) {
        HM_TRY_ALLOC(hm_array_push(transforms, hm_pose_identity()), error);
    }
    transforms->items[0] = hm_pose_multiply(pose, &transforms->items[0]);
    return HM_OK;
}

static hm_status open_stored_map(comparer *state, hm_error *error) {
    const hm_survey *given = &state->options->map;
    HM_TRY(hm_map_open(state->context, given->paths[0], &state->options->exchange, &state->map, error));
    if (!given->transform_path) {
        return HM_OK;
    }

    const hm_survey only_transform = {.transform_path = given->transform_path};
    hm_survey_poses *poses = &state->clouds[MAP_SIDE].poses;
    HM_TRY(hm_survey_poses_read(&only_transform, poses, error));
    return move_map_side(state, &poses->transforms.items[0], error);
}

static hm_status reconcile_frames(comparer *state, double resolution, hm_error *error) {
    const hm_compare_files_options *options = state->options;
    const hm_frames_request request = {.model = &state->model,
                                       .model_path = options->model.paths[0],
                                       .map_path = options->map.paths[0],
                                       .map = state->map,
                                       .clouds = &state->clouds[MAP_SIDE].survey,
                                       .sensor = options->sensor,
                                       .resolution = fmax(resolution, state->map ? state->map->resolution : 0),
                                       .aligns = options->aligns,
                                       .keeps_poses = options->keeps_poses,
                                       .warnings = options->exchange.warnings};
    HM_TRY(hm_reconcile_frames(state->context, &request, &state->frames, error));
    if (!state->frames.is_corrected) {
        return HM_OK;
    }
    return move_map_side(state, &state->frames.check.registration.pose, error);
}

// A side that brings its own resolution is opened first, so that the other can follow it.
static hm_status open_sides(comparer *state, hm_error *error) {
    const hm_compare_files_options *options = state->options;
    const char *model_path = options->model.paths[0];
    hm_exchange_options exchange = options->exchange;

    if (!is_clouds(state, MAP_SIDE)) {
        HM_TRY(open_stored_map(state, error));
        const double finest = options->has_resolution ? exchange.resolution : 0;
        exchange.resolution = fmax(finest, state->map->resolution);
    } else if (!options->has_resolution) {
        bool is_stored = false;
        HM_TRY(find_if_resolution_is_stored(model_path, &is_stored, error));
        if (!is_stored) {
            HM_TRY(choose_resolution(state, &exchange.resolution, error));
        }
    }

    if (is_clouds(state, MODEL_SIDE)) {
        HM_TRY(map_clouds(state, MODEL_SIDE, exchange.resolution, &state->model.map, error));
    } else {
        HM_TRY(hm_model_open(state->context, model_path, &exchange, &state->model, error));
    }
    if (state->model.map && !options->has_resolution) {
        exchange.resolution = state->model.map->resolution;
    }

    HM_TRY(reconcile_frames(state, exchange.resolution, error));
    if (is_clouds(state, MAP_SIDE)) {
        HM_TRY(map_clouds(state, MAP_SIDE, exchange.resolution, &state->map, error));
    }

    state->comparison = (hm_comparison){.model = &state->model,
                                        .map = state->map,
                                        .detector.resolution = options->has_resolution ? exchange.resolution : 0};
    return HM_OK;
}

// Clouds without an origin show no free space, so they are taken to be empty wherever they have no points, within the
// box that holds all such clouds.
static hm_status complete_clouds(const comparer *state, cJSON *answer, hm_error *error) {
    hm_box bounds = hm_box_empty();
    bool lacks_origin[SIDES];
    for (int side = 0; side < SIDES; side++) {
        lacks_origin[side] = state->model.map && is_clouds(state, side) && hm_lacks_origin(map_of_side(state, side));
        if (lacks_origin[side]) {
            const hm_box known = hm_map_summarise(map_of_side(state, side)).known;
            hm_box_add(&bounds, known.min);
            hm_box_add(&bounds, known.max);
        }
    }

    for (int side = 0; side < SIDES; side++) {
        if (lacks_origin[side]) {
            HM_TRY(hm_assume_empty(state->context, map_of_side(state, side), &bounds, error));
        }
    }

    const bool is_assumed = lacks_origin[MAP_SIDE] || lacks_origin[MODEL_SIDE];
    if (is_assumed) {
        hm_warn(&state->options->exchange.warnings,
                "a cloud without an origin is taken as complete here, so what is merely hidden in it is reported too");
    }
    HM_TRY_ALLOC(hm_json_add_flag(answer, "assumed_complete", is_assumed), error);
    return HM_OK;
}

static hm_status collect_points(comparer *state, hm_error *error) {
    hm_differences *found = &state->comparison.found;
    hm_side_points sides[SIDES] = {0};
    double thicknesses[SIDES];
    for (int side = 0; side < SIDES; side++) {
        if (is_clouds(state, side)) {
            sides[side] = (hm_side_points){&state->clouds[side].survey, &state->clouds[side].drift};
            thicknesses[side] =
                fmax(face_deviations * hm_map_deviation(map_of_side(state, side)), least_face_thickness);
        } else {
            thicknesses[side] = face_voxels * found->resolution;
        }
    }

    HM_TRY(hm_collect_points(found, sides, &state->points, error));
    if (state->options->keeps_only_plane_faced) {
        hm_keep_plane_faced(found, &state->points, thicknesses);
    }
    return HM_OK;
}

static bool add_drift(const comparer *state, cJSON *answer) {
    cJSON *list = hm_json_add_array(answer, "drift");
    return hm_survey_drift_add_json(&state->clouds[MODEL_SIDE].drift, "model", list) &&
           hm_survey_drift_add_json(&state->clouds[MAP_SIDE].drift, "map", list);
}

static void warn_of_likely_mistakes(const comparer *state, const cJSON *answer) {
    const hm_warnings *warnings = &state->options->exchange.warnings;
    const hm_differences *found = &state->comparison.found;
    const double observed = cJSON_GetNumberValue(hm_json_member(hm_json_member(answer, "coverage"), "observed"));
    if (observed == 0 && found->list.count == 0) {
        hm_warn(warnings, "the model and the map have no space in common; are they in the same coordinates?");
    }

    const bool is_unchecked = state->model.map && state->frames.check.verdict == HM_FRAMES_UNMEASURED;
    if (is_unchecked && found->list.count >= MANY_FINDINGS) {
        hm_warn(warnings,
                "the alignment of the two could not be measured, so these findings may be due to their frames");
    }

    const double *ratios = state->options->rules.ratios;
    const bool has_ratios = ratios[HM_EXCEEDING] > 0 || ratios[HM_MISSING] > 0;
    if (has_ratios && state->model.map && found->resolution == state->map->resolution) {
        hm_warn(warnings,
                "the ratios count the map's voxels in a coarser one, so they need a coarser model or `resolution`");
    }
}

static hm_status write_outputs(const comparer *state, const cJSON *answer, hm_error *error) {
    const hm_compare_files_options *options = state->options;
    const hm_differences *found = &state->comparison.found;
    if (options->export_folder) {
        HM_TRY(hm_export_clusters(options->export_folder, found, &state->points, error));
    }

    if (!options->output) {
        return HM_OK;
    }
    if (hm_has_extension(options->output, HM_PICTURE_EXTENSIONS)) {
        return hm_report_comparison(options->output, options->title, state->map, found, answer, error);
    }
    return hm_write_report(options->output, answer, found, error);
}

static hm_status compare(comparer *state, cJSON *answer, hm_error *error) {
    const hm_compare_files_options *options = state->options;
    HM_TRY(find_clouds(&options->model, &state->clouds[MODEL_SIDE], error));
    HM_TRY(find_clouds(&options->map, &state->clouds[MAP_SIDE], error));
    HM_TRY(open_sides(state, error));
    HM_TRY(complete_clouds(state, answer, error));

    HM_TRY(hm_comparison_update(&state->comparison, state->context, &options->rules, 1, error));
    if (options->export_folder || (options->keeps_only_plane_faced && state->model.map)) {
        HM_TRY(collect_points(state, error));
    }
    HM_TRY(hm_comparison_explain(&state->comparison, error));

    HM_TRY(hm_comparison_answer(&state->comparison, state->context, answer, error));
    HM_TRY_ALLOC(hm_frames_add_json(&state->frames, answer), error);
    HM_TRY_ALLOC(add_drift(state, answer), error);
    warn_of_likely_mistakes(state, answer);
    return write_outputs(state, answer, error);
}

hm_status hm_compare_files(hm_context *context, const hm_compare_files_options *options, cJSON *answer,
                           hm_error *error) {
    comparer state = {.context = context, .options = options};
    const hm_status status = compare(&state, answer, error);

    hm_cluster_points_free(&state.points);
    hm_comparison_clear(&state.comparison);
    hm_model_free(&state.model);
    hm_map_destroy(state.map);
    for (int side = 0; side < SIDES; side++) {
        hm_survey_poses_free(&state.clouds[side].poses);
        hm_survey_drift_free(&state.clouds[side].drift);
        hm_path_list_free(&state.clouds[side].files);
    }
    return status;
}
