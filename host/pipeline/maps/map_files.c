// Opens maps, and queries, scores or draws them.
#include "host/pipeline/maps/map_files.h"

#include "host/analysis/plan/similarity.h"
#include "host/pipeline/viewer/report.h"

typedef struct lookup {
    const hm_map *map;
    cJSON *states;
} lookup;

// Every row gets an answer, so that the answers stay in step with the rows. Here 0 0 0 is a place like any other.
static hm_status look_up_point(void *user, const double point[3], bool is_valid, hm_error *error) {
    (void)is_valid;
    static const char *const names[] = {[HM_UNKNOWN] = "unknown", [HM_FREE] = "free", [HM_OCCUPIED] = "occupied"};
    const lookup *query = user;
    const char *state = names[hm_map_query(query->map, point)];
    HM_TRY_ALLOC(hm_json_add(query->states, NULL, cJSON_CreateStringReference(state)), error);
    return HM_OK;
}

static hm_status look_up_points(const hm_map *map, const hm_query_options *options, cJSON *answer, hm_error *error) {
    lookup query = {.map = map, .states = hm_json_add_array(answer, "states")};
    HM_TRY_ALLOC(query.states, error);

    hm_survey points = {.paths = &options->points_path, .path_count = 1, .options = options->reading};
    points.options.warnings = (hm_warnings){0}; // they are about scanners' poses, for which a query has no settings
    uint64_t scans = 0;
    return hm_survey_visit_points(&points, look_up_point, &query, &scans, error);
}

hm_status hm_query_file(hm_context *context, const hm_query_options *options, cJSON *answer, hm_error *error) {
    hm_map *map = NULL;
    hm_status status = hm_map_open(context, options->map_path, &options->exchange, &map, error);
    if (status == HM_OK) {
        status = look_up_points(map, options, answer, error);
    }
    hm_map_destroy(map);
    return status;
}

hm_status hm_score_file(hm_context *context, const hm_similarity_options *options, cJSON *answer, hm_error *error) {
    hm_exchange_options exchange = options->exchange;
    hm_map *map = NULL, *truth = NULL;
    hm_status status = hm_map_open(context, options->map_path, &exchange, &map, error);
    if (status == HM_OK) {
        exchange.resolution = map->resolution;
        status = hm_map_open(context, options->truth_path, &exchange, &truth, error);
    }
    if (status == HM_OK) {
        status = hm_answer_similarity(context, truth, map, answer, error);
    }

    hm_map_destroy(map);
    hm_map_destroy(truth);
    return status;
}

hm_status hm_draw_file(hm_context *context, const hm_draw_options *options, hm_error *error) {
    hm_map *map = NULL;
    hm_status status = hm_map_open(context, options->map_path, &options->exchange, &map, error);
    if (status == HM_OK) {
        status = hm_report_map(options->output, options->title, map, error);
    }
    hm_map_destroy(map);
    return status;
}
