// Writes the message of each event as it happens, and keeps the last ones.
#include "host/fleet/state/events.h"

#include "base/number.h"
#include "host/fleet/mission/mission_json.h"
#include "host/fleet/state/finding_json.h"

const char *const hm_event_type_names[HM_EVENT_TYPES] = {"finding",   "forget", "undo",  "mission", "route", "health",
                                                         "untracked", "model",  "world", "voxels",  "rules", "roadmap"};

void hm_event_log_free(hm_event_log *log) {
    for (size_t i = 0; i < log->recent.count; i++) {
        cJSON_Delete(log->recent.items[i].details);
    }
    hm_array_free(&log->recent);
}

// Takes the event's details over. False where they are null, or memory runs out.
static bool append(hm_event_log *log, hm_event event) {
    if (!event.details || !hm_array_push(&log->recent, event)) {
        cJSON_Delete(event.details);
        return false;
    }
    return true;
}

static void drop_oldest(hm_event_log *log) {
    cJSON_Delete(log->recent.items[0].details);
    log->recent.count--;
    memmove(log->recent.items, log->recent.items + 1, log->recent.count * sizeof *log->recent.items);
}

bool hm_announce_details(hm_event_log *log, hm_event_type type, cJSON *details) {
    log->versions.hall++;
    if (type >= HM_EVENT_MODEL) {
        log->versions.model++;
    }

    if (log->recent.count >= HM_MAX_EVENTS) {
        drop_oldest(log);
    }
    return append(log, (hm_event){type, log->versions, details});
}

bool hm_announce(hm_event_log *log, hm_event_type type) {
    return hm_announce_details(log, type, cJSON_CreateObject());
}

bool hm_announce_box(hm_event_log *log, hm_event_type type, const hm_box *box) {
    cJSON *details = cJSON_CreateObject();
    const bool added = hm_json_add_box(details, "box", box);
    return hm_announce_details(log, type, hm_json_kept(details, added));
}

bool hm_announce_finding(hm_event_log *log, const hm_finding *finding) {
    cJSON *details = cJSON_CreateObject();
    const bool added = hm_json_add(details, "finding", hm_finding_to_json(finding));
    return hm_announce_details(log, HM_EVENT_FINDING, hm_json_kept(details, added));
}

bool hm_announce_mission(hm_event_log *log, const hm_mission *mission) {
    cJSON *details = cJSON_CreateObject();
    const bool added = hm_json_add(details, "mission", hm_mission_to_json(mission));
    return hm_announce_details(log, HM_EVENT_MISSION, hm_json_kept(details, added));
}

bool hm_announce_route(hm_event_log *log, const char *robot, const char *state) {
    cJSON *details = cJSON_CreateObject();
    const bool added = hm_json_add_text(details, "robot", robot) && hm_json_add_text(details, "state", state);
    return hm_announce_details(log, HM_EVENT_ROUTE, hm_json_kept(details, added));
}

bool hm_announce_health(hm_event_log *log, const char *robot, const hm_health *health) {
    cJSON *details = cJSON_CreateObject();
    const bool added = hm_json_add_text(details, "robot", robot) && hm_health_add_json(health, details);
    return hm_announce_details(log, HM_EVENT_HEALTH, hm_json_kept(details, added));
}

bool hm_versions_add_json(const hm_versions *versions, cJSON *json) {
    return hm_json_add_number(json, "version", (double)versions->hall) &&
           hm_json_add_number(json, "model_version", (double)versions->model);
}

hm_status hm_versions_read(const cJSON *json, hm_versions *versions, hm_error *error) {
    HM_TRY(hm_json_whole(json, "version", 0, HM_MAX_WHOLE, &versions->hall, error));
    return hm_json_whole(json, "model_version", 0, HM_MAX_WHOLE, &versions->model, error);
}

bool hm_event_add_json(const hm_event *event, cJSON *json) {
    return hm_json_add_members(json, event->details) &&
           hm_json_add_text(json, "type", hm_event_type_names[event->type]) &&
           hm_versions_add_json(&event->versions, json);
}

hm_status hm_event_log_restore(hm_event_log *log, const cJSON *json, hm_error *error) {
    hm_event event = {0};
    int type = -1;
    HM_TRY(hm_json_optional_choice(json, "type", hm_event_type_names, HM_EVENT_TYPES, &type, error));
    if (type < 0) {
        return hm_fail_input(error, "an event has no \"type\"");
    }
    event.type = (hm_event_type)type;
    HM_TRY(hm_versions_read(json, &event.versions, error));

    event.details = cJSON_Duplicate(json, true);
    cJSON_DeleteItemFromObjectCaseSensitive(event.details, "type");
    cJSON_DeleteItemFromObjectCaseSensitive(event.details, "version");
    cJSON_DeleteItemFromObjectCaseSensitive(event.details, "model_version");
    HM_TRY_ALLOC(append(log, event), error);
    return HM_OK;
}
