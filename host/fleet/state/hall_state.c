// The lists that a watch keeps.
#include "host/fleet/state/hall_state.h"

#include <stdio.h>

void hm_hall_state_free(hm_hall_state *watch) {
    for (size_t i = 0; i < watch->findings.count; i++) {
        hm_finding_free(&watch->findings.items[i]);
    }
    hm_array_free(&watch->findings);
    hm_array_free(&watch->fleet);
    hm_missions_free(&watch->missions);
    hm_comparison_clear(&watch->comparison);
    hm_model_free(&watch->model);
    cJSON_Delete(watch->routes);
    cJSON_Delete(watch->roadmap);
    cJSON_Delete(watch->deltas);
    cJSON_Delete(watch->patches);
    cJSON_Delete(watch->start);
    *watch = (hm_hall_state){0};
}

hm_finding *hm_hall_state_find(const hm_hall_state *watch, uint64_t id) {
    for (size_t i = 0; i < watch->findings.count; i++) {
        if (watch->findings.items[i].id == id) {
            return &watch->findings.items[i];
        }
    }
    return NULL;
}

bool hm_hall_state_add_delta(hm_hall_state *watch, const char *type, cJSON *delta) {
    const bool changes_model = strcmp(type, "finding") != 0 && strcmp(type, "forget") != 0 &&
                               strcmp(type, "mission") != 0 && strcmp(type, "route") != 0;
    watch->version++;
    watch->model_version += changes_model;
    if (cJSON_GetArraySize(watch->deltas) >= HM_MAX_DELTAS) {
        cJSON_DeleteItemFromArray(watch->deltas, 0);
    }
    const bool added = hm_json_add_text(delta, "type", type) && hm_hall_state_add_versions(watch, delta);
    return hm_json_add(watch->deltas, NULL, hm_json_kept(delta, added));
}

bool hm_hall_state_publish(hm_hall_state *watch, const hm_finding *finding) {
    cJSON *delta = cJSON_CreateObject();
    return hm_hall_state_add_delta(watch, "finding",
                                   hm_json_kept(delta, hm_json_add(delta, "finding", hm_finding_to_json(finding))));
}

bool hm_hall_state_resolve(hm_hall_state *watch, hm_finding *finding, const char *reason) {
    finding->state = HM_RESOLVED;
    finding->anchor_count = 0;
    return hm_finding_note(finding, "reason", reason) && hm_hall_state_publish(watch, finding);
}

double hm_hall_state_last_time(const hm_hall_state *watch) {
    double time = 0;
    for (size_t i = 0; i < watch->fleet.count; i++) {
        time = fmax(time, watch->fleet.items[i].last_time);
    }
    return time;
}

// In a full fleet, a new robot takes the place of the one that has been silent for longest.
hm_status hm_hall_state_place_robot(hm_hall_state *watch, const char *name, const double position[3], double time,
                                    hm_robot **robot, hm_error *error) {
    hm_robot *fleet = watch->fleet.items;
    size_t index = 0, oldest = 0;
    for (; index < watch->fleet.count && strcmp(fleet[index].name, name) != 0; index++) {
        oldest = fleet[index].last_time < fleet[oldest].last_time ? index : oldest;
    }
    if (index == watch->fleet.count) {
        index = index == HM_MAX_FLEET ? oldest : index;
        if (index == watch->fleet.count && !hm_array_resize(&watch->fleet, index + 1)) {
            return hm_fail_memory(error);
        }
        watch->fleet.items[index] = (hm_robot){.watched_time = -1e9};
        snprintf(watch->fleet.items[index].name, sizeof fleet->name, "%s", name);
    }
    *robot = &watch->fleet.items[index];
    memcpy((*robot)->position, position, sizeof fleet->position);
    (*robot)->last_time = time;
    hm_mission *mission = hm_missions_find(&watch->missions, name);
    return !mission || hm_mission_follow(mission, position) ? HM_OK : hm_fail_memory(error);
}
