// hallmap info: describes a point cloud, a map or a twin.
#include "formats/twins/file_kind.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/core/map/answers.h"
#include "host/fleet/state/answers.h"

static bool add_bounds(cJSON *answer, const hm_box *bounds) {
    if (bounds->min[0] > bounds->max[0]) {
        return hm_json_add(answer, "min", cJSON_CreateNull()) && hm_json_add(answer, "max", cJSON_CreateNull());
    }
    return hm_json_add_bounds(answer, bounds);
}

static hm_status describe_map(hm_call *call, hm_error *error) {
    HM_TRY(hm_open_operand(call, 0, &call->map, error));
    HM_TRY(hm_answer_status(call->context, call->map, call->answer, error));

    const hm_map_summary summary = hm_map_summarise(call->map);
    const bool added = hm_json_add_number(call->answer, "occupied_voxels", (double)summary.occupied_voxels) &&
                       hm_json_add_number(call->answer, "free_voxels", (double)summary.free_voxels) &&
                       add_bounds(call->answer, &summary.known);
    HM_TRY_ALLOC(added, error);

    return hm_answer_stored_findings(call->context, call->map, call->answer, error);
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

static hm_status describe_cloud(hm_call *call, hm_error *error) {
    const hm_survey survey = hm_survey_from(call);
    point_counts counted = {.bounds = hm_box_empty()};
    uint64_t scans = 0;
    HM_TRY(hm_survey_visit_points(&survey, count_point, &counted, &scans, error));

    const bool added = hm_json_add_number(call->answer, "scans", (double)scans) &&
                       hm_json_add_number(call->answer, "points", (double)counted.valid) &&
                       hm_json_add_number(call->answer, "invalid_points", (double)counted.invalid) &&
                       add_bounds(call->answer, &counted.bounds);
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

static hm_status describe_twin(hm_call *call, hm_error *error) {
    const hm_warnings warnings = hm_printed_warnings();
    hm_twin twin = {0};
    hm_status status = hm_twin_read(call->operands[0], &warnings, &twin, error);
    if (status == HM_OK && !add_twin(call->answer, &twin)) {
        status = hm_fail_memory(error);
    }
    hm_twin_free(&twin);
    return status;
}

static hm_status run(hm_call *call, hm_error *error) {
    const hm_file_kind kind = hm_file_kind_of(call->operands[0], false);
    if (kind == HM_FILE_CLOUD) {
        return describe_cloud(call, error);
    }
    if (hm_is_twin(kind)) {
        return describe_twin(call, error);
    }
    return describe_map(call, error);
}

static void print(const cJSON *answer) {
    hm_print_members(answer);
    if (hm_json_member(answer, "findings")) {
        hm_print_findings(answer);
    }
}

const hm_command hm_info_command = {"info",     HM_FOR_INFO, "FILE", 1,    1, "Describe a point cloud, a map or a twin",
                                    "scan.pcd", NULL,        run,    print};
