// Stores and restores the odometry state exactly, so that a server corrects poses alike before and after a restart.
#include "host/core/map/odometry.h"

#include <stdio.h>

#include "host/core/spatial/lattice.h"

// A drift is stored as the nine numbers of its rotation and then its position, since a quaternion would round them.
enum { ROTATION_NUMBERS = 9, POSE_NUMBERS = ROTATION_NUMBERS + 3 };

// The limits for the surfels' edge in a snapshot.
static const double shortest_edge = 0.001, longest_edge = 10;

void hm_odometry_free(hm_odometry *odometry) {
    hm_surfel_map_free(&odometry->surfels);
    hm_array_free(&odometry->drifts);
}

hm_drift *hm_odometry_drift(const hm_odometry *odometry, const char *robot) {
    for (size_t i = 0; i < odometry->drifts.count; i++) {
        if (strcmp(odometry->drifts.items[i].robot, robot) == 0) {
            return &odometry->drifts.items[i];
        }
    }
    return NULL;
}

// Returns null where memory runs out.
static hm_surfel_row *sorted_base_rows(const hm_surfel_map *surfels, size_t *count) {
    *count = 0;
    hm_surfel_row *rows = calloc(surfels->rows.count + 1, sizeof *rows);
    if (!rows) {
        return NULL;
    }

    for (size_t i = 0; i < surfels->rows.count; i++) {
        if (hm_surfel_level(surfels->rows.items[i].key) == 0) {
            rows[(*count)++] = surfels->rows.items[i];
        }
    }
    qsort(rows, *count, sizeof *rows, hm_order_u64); // a row begins with its key
    return rows;
}

static bool add_drift_json(cJSON *drifts, const hm_drift *drift) {
    const hm_pose *pose = &drift->hall_from_odometry;
    double numbers[POSE_NUMBERS];
    memcpy(numbers, pose->rotation, sizeof pose->rotation);
    memcpy(numbers + ROTATION_NUMBERS, pose->position, sizeof pose->position);

    cJSON *json = hm_json_add_object(drifts, NULL);
    return hm_json_add_text(json, "robot", drift->robot) && hm_json_add_text(json, "boot", drift->boot) &&
           hm_json_add_numbers(json, "pose", numbers, POSE_NUMBERS);
}

static bool add_members(cJSON *json, const hm_odometry *odometry) {
    cJSON *drifts = hm_json_add_array(json, "drifts");
    bool added = drifts != NULL;
    for (size_t i = 0; i < odometry->drifts.count && added; i++) {
        added = add_drift_json(drifts, &odometry->drifts.items[i]);
    }

    return added && hm_json_add_number(json, "edge", odometry->surfels.edge) &&
           hm_json_add_numbers(json, "origin", odometry->surfels.origin, 3);
}

bool hm_odometry_pack(const hm_odometry *odometry, void **rows, size_t *count, char **text) {
    *text = NULL;
    *rows = sorted_base_rows(&odometry->surfels, count);
    if (!*rows) {
        return false;
    }

    cJSON *json = cJSON_CreateObject();
    if (add_members(json, odometry)) {
        *text = hm_json_print(json);
    }
    cJSON_Delete(json);
    return *text != NULL;
}

static hm_status read_drift(const cJSON *json, hm_drift *drift, hm_error *error) {
    const char *robot = NULL, *boot = NULL;
    double numbers[POSE_NUMBERS];
    HM_TRY(hm_json_text(json, "robot", HM_MAX_NAME_BYTES, &robot, error));
    HM_TRY(hm_json_text(json, "boot", HM_MAX_NAME_BYTES, &boot, error));
    HM_TRY(hm_json_numbers(json, "pose", numbers, POSE_NUMBERS, error));

    snprintf(drift->robot, sizeof drift->robot, "%s", robot);
    snprintf(drift->boot, sizeof drift->boot, "%s", boot);
    hm_pose *pose = &drift->hall_from_odometry;
    memcpy(pose->rotation, numbers, sizeof pose->rotation);
    memcpy(pose->position, numbers + ROTATION_NUMBERS, sizeof pose->position);
    return hm_pose_check(pose, error);
}

static hm_status read_members(const cJSON *json, hm_odometry *odometry, hm_error *error) {
    hm_surfel_map *surfels = &odometry->surfels;
    HM_TRY(hm_json_number(json, "edge", shortest_edge, longest_edge, &surfels->edge, error));
    HM_TRY(hm_json_numbers(json, "origin", surfels->origin, 3, error));
    HM_TRY(hm_lattice_check(surfels->origin, error));

    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, hm_json_member(json, "drifts")) {
        hm_drift drift = {0};
        HM_TRY(read_drift(item, &drift, error));
        HM_TRY_ALLOC(hm_array_push(&odometry->drifts, drift), error);
    }
    return HM_OK;
}

hm_status hm_odometry_unpack(hm_odometry *odometry, hm_pool *pool, const hm_surfel_row *rows, size_t count,
                             const char *text, size_t size, hm_error *error) {
    cJSON *json = NULL;
    HM_TRY(hm_json_parse(text, size, &json, error));
    const hm_status status = read_members(json, odometry, error);
    cJSON_Delete(json);
    HM_TRY(status);

    HM_TRY_ALLOC(hm_surfel_map_add_rows(&odometry->surfels, rows, count), error);
    HM_TRY_ALLOC(hm_surfel_map_fit(&odometry->surfels, pool), error);
    return HM_OK;
}

bool hm_odometry_copy(hm_odometry *copy, const hm_odometry *source) {
    hm_surfel_map *surfels = &copy->surfels;
    const hm_surfel_map *originals = &source->surfels;
    if (!hm_array_resize(&surfels->rows, originals->rows.count) ||
        !hm_array_resize(&copy->drifts, source->drifts.count)) {
        return false;
    }

    surfels->edge = originals->edge;
    memcpy(surfels->origin, originals->origin, sizeof surfels->origin);
    for (size_t i = 0; i < originals->rows.count; i++) {
        surfels->rows.items[i] = originals->rows.items[i];
    }

    for (size_t i = 0; i < source->drifts.count; i++) {
        copy->drifts.items[i] = source->drifts.items[i];
    }
    return true;
}
