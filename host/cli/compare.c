// hallmap compare
#include <stdio.h>
#include <sys/stat.h>

#include "formats/io/output.h"
#include "formats/twins/file_kind.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/compare/comparison.h"
#include "host/pipeline/compare/reports.h"
#include "host/pipeline/compare/resolution.h"
#include "host/pipeline/mapping/mapping.h"
#include "host/pipeline/viewer/report.h"

// An operand that is a cloud, or a folder of them.
typedef struct clouds {
    hm_path_list files;
    hm_survey survey;
} clouds;

// Sides are indexed by the kind of cluster whose surfaces they have: the map is HM_EXCEEDING and the model HM_MISSING.
typedef struct comparing {
    hm_call *call;
    clouds sides[2];
    hm_model model;
    hm_comparison comparison;
    hm_cluster_points points;
} comparing;

static hm_status check(const hm_settings *settings, hm_error *error) {
    const char *output = hm_text_of(settings, HM_SET_OUTPUT);
    return !output || hm_has_extension(output, HM_REPORT_EXTENSIONS " " HM_PICTURE_EXTENSIONS)
               ? HM_OK
               : hm_fail_input(error, "-o takes a file with one of the extensions " HM_REPORT_EXTENSIONS
                                      " " HM_PICTURE_EXTENSIONS);
}

static hm_status find_clouds(comparing *job, hm_cluster_kind side, hm_error *error) {
    const char *const *path = &job->call->operands[side == HM_MISSING ? 0 : 1];
    clouds *found = &job->sides[side];
    struct stat facts;
    if (stat(*path, &facts) != 0 || hm_file_kind_of(*path, hm_has_faces(*path)) != HM_FILE_CLOUD) {
        return HM_OK;
    }
    if (!S_ISREG(facts.st_mode) && !S_ISDIR(facts.st_mode)) {
        return hm_fail_input(error, "%s: clouds are read more than once here, so it must be a file or a folder", *path);
    }
    HM_TRY(hm_list_scans(path, 1, &found->files, error));
    found->survey = side == HM_MISSING ? hm_model_survey_from(job->call) : hm_survey_from(job->call);
    found->survey.paths = (const char *const *)found->files.items;
    found->survey.path_count = found->files.count;
    return HM_OK;
}

static hm_status map_clouds(const comparing *job, hm_cluster_kind side, double resolution, hm_map **map,
                            hm_error *error) {
    hm_scan_filter filter;
    HM_TRY(hm_scan_filter_from(job->call->settings, &filter, error));
    HM_TRY(hm_map_new(resolution, map, error));
    hm_mapping mapping = {.context = job->call->context,
                          .map = *map,
                          .sensor = job->call->sensor,
                          .way = (hm_clearing_way)(int)hm_number_of(job->call->settings, HM_SET_CLEARING),
                          .filter = &filter};
    return hm_survey_insert(&mapping, &job->sides[side].survey, error);
}

// As the published prototype does, a cloud that nobody has seen from anywhere is taken as complete.
static hm_status complete_clouds(const comparing *job, hm_error *error) {
    hm_map *const maps[2] = {job->call->map, job->model.map};
    hm_box bounds = hm_box_empty();
    bool assumes[2];
    for (int side = 0; side < 2; side++) {
        assumes[side] = job->sides[side].files.count > 0 && job->model.map && hm_lacks_origin(maps[side]);
        if (assumes[side]) {
            const hm_box known = hm_map_summarise(maps[side]).known;
            hm_box_add(&bounds, known.min);
            hm_box_add(&bounds, known.max);
        }
    }
    for (int side = 0; side < 2; side++) {
        HM_TRY(assumes[side] ? hm_assume_empty(job->call->context, maps[side], &bounds, error) : HM_OK);
    }
    if (assumes[0] || assumes[1]) {
        hm_print_note(
            "warning",
            "a cloud without an origin is taken as complete here, so what is merely hidden in it is reported too");
    }
    return hm_json_add_flag(job->call->answer, "assumed_complete", assumes[0] || assumes[1]) ? HM_OK
                                                                                             : hm_fail_memory(error);
}

// The coarser of the sizes that suit the sides that are clouds.
static hm_status choose_resolution(const comparing *job, double *resolution, hm_error *error) {
    *resolution = 0;
    for (int side = 0; side < 2; side++) {
        double own = 0;
        if (job->sides[side].files.count > 0) {
            HM_TRY(
                hm_resolution_for_clouds(job->call->context, &job->sides[side].survey, job->call->sensor, &own, error));
        }
        *resolution = fmax(*resolution, own);
    }
    return HM_OK;
}

static bool has_own_resolution(const char *path) {
    const hm_file_kind kind = hm_file_kind_of(path, true);
    return kind == HM_FILE_SNAPSHOT || kind == HM_FILE_OCTOMAP;
}

// Unless a resolution is given, a cloud or a twin takes that of a map on the other side, or else one for the clouds.
static hm_status open_sides(comparing *job, hm_error *error) {
    hm_call *call = job->call;
    hm_exchange_options options = hm_exchange_options_from(call->settings);
    const bool is_given = call->settings->values[HM_SET_RESOLUTION].is_given;
    const bool map_is_cloud = job->sides[HM_EXCEEDING].files.count > 0;
    const bool model_is_cloud = job->sides[HM_MISSING].files.count > 0;

    if (!map_is_cloud) {
        HM_TRY(hm_open_operand(call, 1, &call->map, error));
        options.resolution = is_given ? fmax(options.resolution, call->map->resolution) : call->map->resolution;
    } else if (!is_given && !has_own_resolution(call->operands[0])) {
        HM_TRY(choose_resolution(job, &options.resolution, error));
    }

    if (model_is_cloud) {
        HM_TRY(map_clouds(job, HM_MISSING, options.resolution, &job->model.map, error));
    } else {
        HM_TRY(hm_model_open(call->context, call->operands[0], &options, &job->model, error));
    }
    if (job->model.map && !is_given) {
        options.resolution = job->model.map->resolution;
    }
    if (map_is_cloud) {
        HM_TRY(map_clouds(job, HM_EXCEEDING, options.resolution, &call->map, error));
    }

    job->comparison = (hm_comparison){
        .model = &job->model, .map = call->map, .detector.resolution = is_given ? options.resolution : 0};
    return complete_clouds(job, error);
}

static hm_status gather_points(comparing *job, hm_error *error) {
    hm_differences *found = &job->comparison.found;
    const hm_map *const maps[2] = {job->call->map, job->model.map};
    const hm_survey *surveys[2];
    double thicknesses[2];
    for (int side = 0; side < 2; side++) {
        surveys[side] = job->sides[side].files.count > 0 && maps[side] ? &job->sides[side].survey : NULL;
        thicknesses[side] = surveys[side] ? fmax(2 * hm_map_deviation(maps[side]), 0.003) : 0.7 * found->resolution;
    }
    HM_TRY(hm_collect_points(found, surveys, &job->points, error));
    if (hm_number_of(job->call->settings, HM_SET_PLANES) == 1) {
        hm_keep_plane_faced(found, &job->points, thicknesses);
    }
    return HM_OK;
}

static void warn_of_doubts(const comparing *job, const hm_rules *rules) {
    const cJSON *coverage = hm_json_member(job->call->answer, "coverage");
    if (cJSON_GetNumberValue(hm_json_member(coverage, "observed")) == 0 && job->comparison.found.list.count == 0) {
        hm_print_note("warning", "the model and the map have no space in common; are they in the same coordinates?");
    }
    if (rules->ratios[0] + rules->ratios[1] > 0 && job->model.map &&
        job->comparison.found.resolution == job->call->map->resolution) {
        hm_print_note(
            "warning",
            "the ratios count the map's voxels in a coarser one, so they need a coarser model or --resolution");
    }
}

static hm_status compare(comparing *job, hm_error *error) {
    hm_call *call = job->call;
    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT), *folder = hm_text_of(call->settings, HM_SET_EXPORT);
    hm_rules rules;
    HM_TRY(hm_rules_from(call->settings, &rules, error));
    HM_TRY(output ? hm_check_output(call, output, error) : HM_OK);
    HM_TRY(find_clouds(job, HM_MISSING, error));
    HM_TRY(find_clouds(job, HM_EXCEEDING, error));
    HM_TRY(open_sides(job, error));
    HM_TRY(hm_comparison_update(&job->comparison, call->context, &rules, 1, error));
    const bool wants_points = folder || (hm_number_of(call->settings, HM_SET_PLANES) == 1 && job->model.map);
    HM_TRY(wants_points ? gather_points(job, error) : HM_OK);
    HM_TRY(hm_comparison_explain(&job->comparison, error));
    HM_TRY(hm_comparison_answer(&job->comparison, call->context, call->answer, error));
    warn_of_doubts(job, &rules);
    HM_TRY(folder ? hm_export_clusters(folder, &job->comparison.found, &job->points, error) : HM_OK);
    if (hm_wants_picture(call->settings)) {
        return hm_report_comparison(output, hm_title_for_changes(call).text, call->map, &job->comparison.found,
                                    call->answer, error);
    }
    return output ? hm_write_report(output, call->answer, &job->comparison.found, error) : HM_OK;
}

static hm_status run(hm_call *call, hm_error *error) {
    comparing job = {.call = call};
    const hm_status status = compare(&job, error);
    hm_cluster_points_free(&job.points);
    hm_comparison_clear(&job.comparison);
    hm_model_free(&job.model);
    hm_path_list_free(&job.sides[0].files);
    hm_path_list_free(&job.sides[1].files);
    return status;
}

static void print(const cJSON *answer) {
    hm_print_comparison(answer);
    printf("Compared in voxels of %g m.\n", hm_number_in(answer, "resolution"));
}

const hm_command hm_compare_command = {"compare",
                                       HM_FOR_COMPARE,
                                       "MODEL MAP",
                                       2,
                                       2,
                                       "List where a map or a cloud has more or less than a model",
                                       "yesterday.h5 today.h5 -o findings.csv",
                                       check,
                                       run,
                                       print};
