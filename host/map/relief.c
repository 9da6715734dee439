// Stores and restores it exactly.
#include "host/map/relief.h"

#include <stdio.h>

#include "host/map/lattice.h"

void hm_relief_free(hm_relief *relief) {
    hm_patches_free(&relief->patches);
    hm_array_free(&relief->drifts);
}

hm_drift *hm_relief_drift(const hm_relief *relief, const char *robot) {
    for (size_t i = 0; i < relief->drifts.count; i++) {
        if (strcmp(relief->drifts.items[i].robot, robot) == 0) {
            return &relief->drifts.items[i];
        }
    }
    return NULL;
}

bool hm_relief_pack(const hm_relief *relief, void **rows, size_t *count, char **text) {
    const hm_patches *patches = &relief->patches;
    hm_patch_row *kept = *rows = calloc(patches->rows.count + 1, sizeof *kept);
    *count = 0;
    for (size_t i = 0; i < patches->rows.count && kept; i++) {
        kept[*count] = patches->rows.items[i];
        *count += hm_patch_level(kept[*count].key) == 0;
    }
    cJSON *json = cJSON_CreateObject(), *drifts = hm_json_add_array(json, "drifts");
    bool added = kept && drifts && hm_json_add_number(json, "edge", patches->edge) &&
                 hm_json_add_numbers(json, "origin", patches->origin, 3);
    for (const hm_drift *drift = relief->drifts.items; added && drift < hm_array_end(&relief->drifts); drift++) {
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

static hm_status read_settings(const cJSON *json, hm_relief *relief, hm_error *error) {
    HM_TRY(hm_json_number(json, "edge", 0.001, 10, &relief->patches.edge, error));
    HM_TRY(hm_json_numbers(json, "origin", relief->patches.origin, 3, error));
    HM_TRY(hm_lattice_check(relief->patches.origin, error));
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
        HM_TRY(hm_array_push(&relief->drifts, drift) ? HM_OK : hm_fail_memory(error));
    }
    return HM_OK;
}

hm_status hm_relief_unpack(hm_relief *relief, hm_pool *pool, const hm_patch_row *rows, size_t count, const char *text,
                           size_t size, hm_error *error) {
    cJSON *json = NULL;
    HM_TRY(hm_json_parse(text, size, &json, error));
    const hm_status status = read_settings(json, relief, error);
    cJSON_Delete(json);
    HM_TRY(status);
    return hm_patches_add_rows(&relief->patches, rows, count) && hm_patches_settle(&relief->patches, pool)
               ? HM_OK
               : hm_fail_memory(error);
}

bool hm_relief_copy(hm_relief *copy, const hm_relief *source) {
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
