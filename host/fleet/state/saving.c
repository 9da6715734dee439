// Writes and reads each part of a hall's state.
#include "host/fleet/state/saving.h"

#include <inttypes.h>
#include <stdio.h>
#include <xxhash.h>

#include "base/number.h"
#include "host/fleet/mission/mission_json.h"
#include "host/fleet/routes/reservation_json.h"
#include "host/fleet/state/drift_json.h"
#include "host/fleet/state/finding_json.h"

// The version of the rules under which the findings are made. Version 1 did not store it.
enum { DETECTOR_VERSION = 3 };

static int detector_version(const hm_comparison *comparison) {
    if (comparison->follows_version1) {
        return 1;
    }
    return comparison->detector.follows_version2 ? 2 : DETECTOR_VERSION;
}

// The world and the events are text within the text, since users' own data in them may be nested to the limit already.
static bool add_as_text(cJSON *json, const char *name, const cJSON *value) {
    char *text = hm_json_print(value);
    const bool added = text && hm_json_add(json, name, cJSON_CreateString(text));
    free(text);
    return added;
}

static bool store_events(const hm_event_log *log, cJSON *list) {
    bool added = list != NULL;
    for (size_t i = 0; i < log->recent.count && added; i++) {
        cJSON *event = cJSON_CreateObject();
        added = hm_event_add_json(&log->recent.items[i], event) && add_as_text(list, NULL, event);
        cJSON_Delete(event);
    }
    return added;
}

static bool store_last_start(const hm_last_start *start, cJSON *json) {
    const bool has_adopted = *start->adopted_file != '\0';
    bool added = hm_json_add_text(json, "model", start->model_digest);
    if (has_adopted && !start->is_adopted_since_flags) {
        added = added && hm_json_add_text(json, "adopted", start->adopted_file);
    }
    if (start->flags) {
        added = added && hm_json_add_copy(json, "flags", start->flags);
    }
    if (has_adopted && start->is_adopted_since_flags) {
        added = added && hm_json_add_text(json, "adopted", start->adopted_file);
    }
    return added;
}

static bool store_overwrites(const hm_hall_model *model, cJSON *list) {
    bool added = list != NULL;
    for (size_t i = 0; i < model->overwrites.count && added; i++) {
        added = hm_json_add(list, NULL, hm_overwrite_store(&model->overwrites.items[i]));
    }
    return added;
}

static bool store_traffic(const hm_traffic *traffic, cJSON *json) {
    bool added = hm_json_add(json, "routes", hm_reservations_to_json(&traffic->routes));
    if (traffic->roadmap) {
        added = added && hm_json_add_copy(json, "roadmap", traffic->roadmap);
    }
    return added;
}

static bool store_findings(const hm_findings *findings, cJSON *list) {
    bool added = list != NULL;
    for (size_t i = 0; i < findings->list.count && added; i++) {
        added = hm_json_add(list, NULL, hm_finding_store(&findings->list.items[i]));
    }
    return added;
}

static bool store_robots(const hm_robots *robots, cJSON *list) {
    bool added = list != NULL;
    for (size_t i = 0; i < robots->count && added; i++) {
        const hm_robot *robot = &robots->items[i];
        const double times[2] = {robot->last_time, robot->tracked_time};
        cJSON *item = hm_json_add_object(list, NULL);
        added = hm_json_add_text(item, "robot", robot->name) &&
                hm_json_add_numbers(item, "position", robot->position, 3) &&
                hm_json_add_numbers(item, "times", times, 2) &&
                hm_health_add_json(&robot->health, hm_json_add_object(item, "health"));
        if (!robot->is_placed) {
            added = added && hm_json_add_flag(item, "placed", false);
        }
        if (robot->drift.report.scans > 0) {
            added = added && hm_json_add_text(item, "boot", robot->boot) &&
                    hm_drift_tracker_store(&robot->drift, hm_json_add_object(item, "drift"));
        }
    }
    return added;
}

static bool store_parts(const hm_hall_state *hall, cJSON *json) {
    const hm_hall_model *model = &hall->model;
    bool added = store_events(&hall->events, hm_json_add_array(json, "deltas")) &&
                 hm_versions_add_json(&hall->events.versions, json) &&
                 hm_json_add_number(json, "last_id", (double)hall->findings.last_id) &&
                 hm_json_add_number(json, "detector", detector_version(&model->comparison)) &&
                 hm_json_add(json, "rules", hm_rules_to_json(&model->rules)) &&
                 store_last_start(&hall->last_start, hm_json_add_object(json, "start")) &&
                 store_overwrites(model, hm_json_add_array(json, "patches")) && store_traffic(&hall->traffic, json) &&
                 store_findings(&hall->findings, hm_json_add_array(json, "findings")) &&
                 store_robots(&hall->robots, hm_json_add_array(json, "fleet")) &&
                 hm_json_add(json, "missions", hm_missions_store(&hall->missions));
    if (hall->findings.untracked > 0) {
        added = added && hm_json_add_number(json, "untracked", (double)hall->findings.untracked);
    }
    if (model->reference.world) {
        added = added && add_as_text(json, "world", model->reference.world->json);
    }
    return added;
}

hm_status hm_hall_state_store(const hm_hall_state *hall, char **text, hm_error *error) {
    cJSON *json = cJSON_CreateObject();
    json = hm_json_kept(json, store_parts(hall, json));
    HM_TRY_ALLOC(json, error);

    char *printed = hm_json_print(json);
    cJSON_Delete(json);
    HM_TRY_ALLOC(printed, error);
    *text = printed;
    return HM_OK;
}

// Reads what add_as_text wrote. The caller deletes the result.
static hm_status parse_text(const cJSON *string, cJSON **json, hm_error *error) {
    const char *text = cJSON_IsString(string) ? string->valuestring : "";
    return hm_json_parse(text, strlen(text), json, error);
}

static hm_status restore_findings(const cJSON *list, hm_findings *findings, hm_error *error) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, list) {
        HM_TRY_ALLOC(hm_array_push(&findings->list, (hm_finding){0}), error);
        HM_TRY(hm_finding_restore(item, &findings->list.items[findings->list.count - 1], error));
    }
    return HM_OK;
}

static hm_status restore_robots(const cJSON *list, hm_robots *robots, hm_error *error) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, list) {
        const char *name = NULL;
        double position[3], times[2];
        HM_TRY(hm_json_text(item, "robot", HM_MAX_NAME_BYTES, &name, error));
        HM_TRY(hm_json_numbers(item, "position", position, 3, error));
        HM_TRY(hm_json_numbers(item, "times", times, 2, error));

        hm_robot *robot = hm_robots_place(robots, name, position, times[0]);
        HM_TRY_ALLOC(robot, error);
        robot->tracked_time = times[1];
        HM_TRY(hm_json_optional_flag(item, "placed", &robot->is_placed, error));
        if (hm_json_member(item, "health")) {
            HM_TRY(hm_health_read(hm_json_member(item, "health"), &robot->health, error));
        }

        if (hm_json_member(item, "drift")) {
            const char *boot = NULL;
            HM_TRY(hm_json_text(item, "boot", HM_MAX_NAME_BYTES, &boot, error));
            snprintf(robot->boot, sizeof robot->boot, "%s", boot);
            HM_TRY(hm_drift_tracker_restore(hm_json_member(item, "drift"), &robot->drift, error));
        }
    }
    return HM_OK;
}

static hm_status restore_traffic(const cJSON *json, hm_traffic *traffic, hm_error *error) {
    const cJSON *roadmap = hm_json_member(json, "roadmap");
    if (roadmap) {
        traffic->roadmap = cJSON_Duplicate(roadmap, true);
        HM_TRY_ALLOC(traffic->roadmap, error);
    }
    return hm_reservations_read(hm_json_member(json, "routes"), &traffic->routes, error);
}

static hm_status restore_events(const cJSON *list, hm_event_log *log, hm_error *error) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, list) {
        cJSON *event = NULL;
        HM_TRY(parse_text(item, &event, error));
        const hm_status status = hm_event_log_restore(log, event, error);
        cJSON_Delete(event);
        HM_TRY(status);
    }
    return HM_OK;
}

// Restores all that does not depend on which model is open.
static hm_status restore_parts(hm_hall_state *hall, const cJSON *json, hm_error *error) {
    double detector = 1;
    HM_TRY(hm_json_optional_number(json, "detector", 1, DETECTOR_VERSION, &detector, error));
    hall->model.comparison.follows_version1 = detector == 1;
    hall->model.comparison.detector.follows_version2 = detector <= 2;

    double untracked = 0;
    HM_TRY(hm_json_optional_number(json, "untracked", 0, HM_MAX_WHOLE, &untracked, error));
    hall->findings.untracked = (size_t)untracked;

    HM_TRY(hm_versions_read(json, &hall->events.versions, error));
    HM_TRY(hm_json_whole(json, "last_id", 0, HM_MAX_WHOLE, &hall->findings.last_id, error));
    HM_TRY(hm_rules_read(hm_json_member(json, "rules"), &hall->model.rules, error));
    HM_TRY(restore_findings(hm_json_member(json, "findings"), &hall->findings, error));
    HM_TRY(restore_robots(hm_json_member(json, "fleet"), &hall->robots, error));
    HM_TRY(restore_traffic(json, &hall->traffic, error));
    HM_TRY(restore_events(hm_json_member(json, "deltas"), &hall->events, error));
    return hm_missions_restore(hm_json_member(json, "missions"), &hall->missions, error);
}

static hm_status restore_overwrite(hm_hall_state *hall, const cJSON *json, hm_error *error) {
    hm_overwrite overwrite = {0};
    hm_status status = hm_overwrite_restore(json, &overwrite, error);
    if (status == HM_OK) {
        status = hm_hall_model_overwrite(&hall->model, hall->context, &overwrite, error);
    }
    hm_array_free(&overwrite.runs);
    return status;
}

static hm_status restore_world(const cJSON *text, hm_model *reference, hm_error *error) {
    cJSON *world = NULL;
    HM_TRY(parse_text(text, &world, error));
    hm_model_free(reference);
    const hm_status status = hm_world_from_json(world, &reference->world, error);
    cJSON_Delete(world);
    return status;
}

// The file of an adopted model, or null.
static const char *adopted_in(const cJSON *json) {
    return cJSON_GetStringValue(hm_json_member(hm_json_member(json, "start"), "adopted"));
}

static hm_status restore_model_edits(hm_hall_state *hall, const cJSON *json, hm_error *error) {
    const char *adopted = adopted_in(json);
    if (adopted && hall->folder) {
        hm_map *map = NULL;
        HM_TRY(hm_hall_state_load_model(hall, adopted, &map, error));
        hm_hall_state_adopt_model(hall, adopted, map);
    }

    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, hm_json_member(json, "patches")) {
        HM_TRY(restore_overwrite(hall, item, error));
    }

    if (hm_json_member(json, "world")) {
        HM_TRY(restore_world(hm_json_member(json, "world"), &hall->model.reference, error));
    }
    return HM_OK;
}

hm_status hm_model_digest(hm_context *context, const hm_model *reference, char digest[HM_DIGEST_SIZE],
                          hm_error *error) {
    if (reference->map) {
        return hm_map_digest(context, reference->map, digest, error);
    }

    if (reference->world) {
        char *text = hm_json_print(reference->world->json);
        HM_TRY_ALLOC(text, error);
        snprintf(digest, HM_DIGEST_SIZE, "%016" PRIx64, (uint64_t)XXH3_64bits(text, strlen(text)));
        free(text);
    }
    return HM_OK;
}

// The JSON is null for a new state. A server that is started without a model goes on with the one that it had.
static hm_status restore_last_start(hm_hall_state *hall, const cJSON *json, bool *has_new_model, hm_error *error) {
    hm_last_start *start = &hall->last_start;
    const cJSON *stored = hm_json_member(json, "start");
    const char *old_digest = cJSON_GetStringValue(hm_json_member(stored, "model"));
    HM_TRY(hm_model_digest(hall->context, &hall->model.reference, start->model_digest, error));

    *has_new_model = false;
    if (old_digest && hm_hall_model_exists(&hall->model)) {
        const bool had_model = *old_digest || adopted_in(json) || hm_json_member(json, "world");
        *has_new_model = had_model && strcmp(start->model_digest, old_digest) != 0;
    } else if (old_digest) {
        snprintf(start->model_digest, sizeof start->model_digest, "%s", old_digest);
    }

    if (hm_json_member(stored, "flags")) {
        start->flags = cJSON_Duplicate(hm_json_member(stored, "flags"), true);
        HM_TRY_ALLOC(start->flags, error);
    }
    return HM_OK;
}

static hm_status restore_json(hm_hall_state *hall, const cJSON *json, bool *has_new_model, hm_error *error) {
    HM_TRY(restore_last_start(hall, json, has_new_model, error));
    HM_TRY(restore_parts(hall, json, error));
    if (*has_new_model) {
        HM_TRY_ALLOC(hm_announce(&hall->events, HM_EVENT_MODEL), error);
        return HM_OK;
    }
    return restore_model_edits(hall, json, error);
}

static hm_status restore_text(hm_hall_state *hall, const char *text, bool *has_new_model, hm_error *error) {
    if (!text) {
        return restore_last_start(hall, NULL, has_new_model, error);
    }

    cJSON *json = NULL;
    HM_TRY(hm_json_parse(text, strlen(text), &json, error));
    const hm_status status = restore_json(hall, json, has_new_model, error);
    cJSON_Delete(json);
    return status;
}

hm_status hm_hall_state_restore(hm_hall_state *hall, const char *text, bool *has_new_model, hm_error *error) {
    hm_hall_model_init(&hall->model, hall->map);
    HM_TRY_AT(restore_text(hall, text, has_new_model, error), error, "the findings in the snapshot");
    return HM_OK;
}
