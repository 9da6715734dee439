// Stores and restores it exactly.
#include "host/core/map/odometry.h"

#include <stdio.h>

#include "host/core/spatial/lattice.h"

void hm_odometry_free(hm_odometry *odometry) {
    hm_surfel_map_free(&odometry->patches);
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

bool hm_odometry_pack(const hm_odometry *odometry, void **rows, size_t *count, char **text) {
    const hm_surfel_map *patches = &odometry->patches;
    hm_surfel_row *kept = *rows = calloc(patches->rows.count + 1, sizeof *kept);
    *count = 0;
    for (size_t i = 0; i < patches->rows.count && kept; i++) {
        kept[*count] = patches->rows.items[i];
        *count += hm_surfel_level(kept[*count].key) == 0;
    }
    cJSON *json = cJSON_CreateObject(), *drifts = hm_json_add_array(json, "drifts");
    bool added = kept && drifts && hm_json_add_number(json, "edge", patches->edge) &&
                 hm_json_add_numbers(json, "origin", patches->origin, 3);
    for (const hm_drift *drift = odometry->drifts.items; added && drift < hm_array_end(&odometry->drifts); drift++) {
        double numbers[12];
        memcpy(numbers, drift->hall_from_odometry.rotation, sizeof(double[9]));
        memcpy(numbers + 9, drift->hall_from_odometry.position, sizeof(double[3]));
        cJSON *item = hm_json_add_object(drifts, NULL);
        added = hm_json_add_text(item, "robot", drift->robot) && hm_json_add_text(item, "boot", drift->boot) &&
                hm_json_add_numbers(item, "pose", numbers, 12);
    }
    if (added) {
        qsort(kept, *count, sizeof *kept, hm_order_u64);
    }
    *text = added ? hm_json_print(json) : NULL;
    cJSON_Delete(json);
    return *text != NULL;
}

static hm_status read_settings(const cJSON *json, hm_odometry *odometry, hm_error *error) {
    HM_TRY(hm_json_number(json, "edge", 0.001, 10, &odometry->patches.edge, error));
    HM_TRY(hm_json_numbers(json, "origin", odometry->patches.origin, 3, error));
    HM_TRY(hm_lattice_check(odometry->patches.origin, error));
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, hm_json_member(json, "drifts")) {
        const char *robot = NULL, *boot = NULL;
        double numbers[12];
        hm_drift drift = {0};
        HM_TRY(hm_json_text(item, "robot", HM_MAX_NAME_BYTES, &robot, error));
        HM_TRY(hm_json_text(item, "boot", HM_MAX_NAME_BYTES, &boot, error));
        HM_TRY(hm_json_numbers(item, "pose", numbers, 12, error));
        snprintf(drift.robot, sizeof drift.robot, "%s", robot);
        snprintf(drift.boot, sizeof drift.boot, "%s", boot);
        memcpy(drift.hall_from_odometry.rotation, numbers, sizeof(double[9]));
        memcpy(drift.hall_from_odometry.position, numbers + 9, sizeof(double[3]));
        HM_TRY(hm_pose_check(&drift.hall_from_odometry, error));
        HM_TRY(hm_array_push(&odometry->drifts, drift) ? HM_OK : hm_fail_memory(error));
    }
    return HM_OK;
}

hm_status hm_odometry_unpack(hm_odometry *odometry, hm_pool *pool, const hm_surfel_row *rows, size_t count,
                             const char *text, size_t size, hm_error *error) {
    cJSON *json = NULL;
    HM_TRY(hm_json_parse(text, size, &json, error));
    const hm_status status = read_settings(json, odometry, error);
    cJSON_Delete(json);
    HM_TRY(status);
    return hm_surfel_map_add_rows(&odometry->patches, rows, count) && hm_surfel_map_settle(&odometry->patches, pool)
               ? HM_OK
               : hm_fail_memory(error);
}

bool hm_odometry_copy(hm_odometry *copy, const hm_odometry *source) {
    if (!hm_array_resize(&copy->patches.rows, source->patches.rows.count) ||
        !hm_array_resize(&copy->drifts, source->drifts.count)) {
        return false;
    }
    copy->patches.edge = source->patches.edge;
    memcpy(copy->patches.origin, source->patches.origin, sizeof copy->patches.origin);
    for (size_t i = 0; i < source->patches.rows.count; i++) {
        copy->patches.rows.items[i] = source->patches.rows.items[i];
    }
    for (size_t i = 0; i < source->drifts.count; i++) {
        copy->drifts.items[i] = source->drifts.items[i];
    }
    return true;
}
