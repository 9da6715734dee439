// Counts what a cloud, a map or a twin holds.
#include "host/fleet/describe/describe.h"

#include "formats/twins/file_kind.h"
#include "host/core/map/answers.h"
#include "host/fleet/service/kept_model.h"
#include "host/fleet/state/answers.h"

static bool add_bounds(cJSON *answer, const hm_box *bounds) {
    if (bounds->min[0] > bounds->max[0]) {
        return hm_json_add(answer, "min", cJSON_CreateNull()) && hm_json_add(answer, "max", cJSON_CreateNull());
    }
    return hm_json_add_bounds(answer, bounds);
}

static hm_status describe_map(hm_context *context, hm_map *map, cJSON *answer, hm_error *error) {
    HM_TRY(hm_answer_status(context, map, answer, error));

    const hm_map_summary summary = hm_map_summarise(map);
    const bool added = hm_json_add_number(answer, "occupied_voxels", (double)summary.occupied_voxels) &&
                       hm_json_add_number(answer, "free_voxels", (double)summary.free_voxels) &&
                       add_bounds(answer, &summary.known);
    HM_TRY_ALLOC(added, error);

    if (hm_is_kept_model_text(map->attachments.text)) {
        return HM_OK;
    }
    return hm_answer_stored_findings(context, map, answer, error);
}

typedef struct point_counts {
    uint64_t valid, invalid;
    hm_box bounds;
} point_counts;

static hm_status count_point(void *user, const double point[3], bool is_valid, hm_error *error) {
    (void)error;
    point_counts *counted = user;
    counted->valid += is_valid;
    counted->invalid += !is_valid;
    if (is_valid) {
        hm_box_add(&counted->bounds, point);
    }
    return HM_OK;
}

static hm_status describe_cloud(const hm_survey *survey, cJSON *answer, hm_error *error) {
    point_counts counted = {.bounds = hm_box_empty()};
    uint64_t scans = 0;
    HM_TRY(hm_survey_visit_points(survey, count_point, &counted, &scans, error));

    const bool added = hm_json_add_number(answer, "scans", (double)scans) &&
                       hm_json_add_number(answer, "points", (double)counted.valid) &&
                       hm_json_add_number(answer, "invalid_points", (double)counted.invalid) &&
                       add_bounds(answer, &counted.bounds);
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}

static bool add_twin(cJSON *answer, const hm_twin *twin) {
    size_t triangles = 0;
    for (size_t i = 0; i < twin->objects.count; i++) {
        triangles += twin->shapes.items[twin->objects.items[i].shape].mesh.triangles.count;
    }

    const hm_box bounds = hm_twin_bounds(twin);
    return hm_json_add_number(answer, "objects", (double)twin->objects.count) &&
           hm_json_add_number(answer, "triangles", (double)triangles) && add_bounds(answer, &bounds);
}

static hm_status describe_twin(const char *path, const hm_warnings *warnings, cJSON *answer, hm_error *error) {
    hm_twin twin = {0};
    hm_status status = hm_twin_read(path, warnings, &twin, error);
    if (status == HM_OK && !add_twin(answer, &twin)) {
        status = hm_fail_memory(error);
    }
    hm_twin_free(&twin);
    return status;
}

hm_status hm_describe_file(hm_context *context, const hm_describe_options *options, cJSON *answer, hm_error *error) {
    const char *path = options->survey.paths[0];
    hm_file_kind kind = HM_FILE_CLOUD;
    HM_TRY(hm_file_kind_of(path, HM_PLY_AS_CLOUD, &kind, error));

    if (kind == HM_FILE_CLOUD) {
        return describe_cloud(&options->survey, answer, error);
    }
    if (hm_is_twin(kind)) {
        return describe_twin(path, &options->exchange.warnings, answer, error);
    }

    hm_map *map = NULL;
    HM_TRY(hm_map_open(context, path, &options->exchange, &map, error));
    const hm_status status = describe_map(context, map, answer, error);
    hm_map_destroy(map);
    return status;
}
