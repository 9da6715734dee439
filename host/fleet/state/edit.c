// Applies prepared edits.
#include "host/fleet/state/edit.h"

#include <assert.h>

#include "host/fleet/state/reversal.h"

void hm_hall_edit_free(hm_hall_edit *edit) {
    cJSON_Delete(edit->model.roadmap);
    cJSON_Delete(edit->model.rules_event);
    hm_world_destroy(edit->model.world);
    cJSON_Delete(edit->model.world_event);
    hm_array_free(&edit->overwrite.runs);
    free(edit->reversal);
    hm_undo_free(&edit->undo);
    hm_mission_event_free(&edit->mission);
    hm_map_destroy(edit->model_map);
    hm_reservations_free(&edit->routes);
}

// Takes JSON from its owner.
static cJSON *take(cJSON **json) {
    cJSON *taken = *json;
    *json = NULL;
    return taken;
}

static hm_status commit_model(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    hm_model_change *change = &edit->model;
    if (change->has_roadmap) {
        cJSON_Delete(hall->traffic.roadmap);
        hall->traffic.roadmap = take(&change->roadmap);
        hall->traffic.revision++;
        HM_TRY_ALLOC(hm_announce(&hall->events, HM_EVENT_ROADMAP), error);
    }

    if (change->rules_event) {
        hall->model.rules = change->rules;
        HM_TRY_ALLOC(hm_announce_details(&hall->events, HM_EVENT_RULES, take(&change->rules_event)), error);
    }

    if (change->world) {
        hm_hall_model_replace_world(&hall->model, change->world);
        change->world = NULL;
        HM_TRY_ALLOC(hm_announce_details(&hall->events, HM_EVENT_WORLD, take(&change->world_event)), error);
    }
    return HM_OK;
}

static hm_status set_finding_state(hm_hall_state *hall, const hm_hall_edit *edit, hm_finding_state state,
                                   hm_error *error) {
    hm_finding *finding = edit->finding;
    assert(hm_is_open(finding));
    if (finding->state == HM_TRANSIENT) {
        finding->settled = finding->bounds;
    }
    finding->state = state;
    finding->was_acknowledged |= state == HM_ACKNOWLEDGED;
    finding->anchor_count = 0;

    hm_finding_drop_note(finding, HM_NOTE_KEY_NAME);
    if (edit->key_name) {
        HM_TRY_ALLOC(hm_finding_set_note(finding, HM_NOTE_KEY_NAME, edit->key_name), error);
    }
    if (edit->author) {
        HM_TRY_ALLOC(hm_finding_set_note(finding, HM_NOTE_AUTHOR, edit->author), error);
    }
    if (edit->note) {
        HM_TRY_ALLOC(hm_finding_set_note(finding, HM_NOTE_TEXT, edit->note), error);
    }
    HM_TRY_ALLOC(hm_announce_finding(&hall->events, finding), error);
    return HM_OK;
}

static hm_status commit_acknowledge(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    return set_finding_state(hall, edit, HM_ACKNOWLEDGED, error);
}

static hm_status commit_at_finding(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    if (edit->model.world) {
        HM_TRY(commit_model(hall, edit, error));
    } else {
        HM_TRY(hm_hall_model_overwrite(&hall->model, hall->context, &edit->overwrite, error));
        HM_TRY_ALLOC(hm_announce_box(&hall->events, HM_EVENT_VOXELS, &edit->finding->bounds), error);
    }
    return HM_OK;
}

static hm_status commit_accept(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    HM_TRY(commit_at_finding(hall, edit, error));
    edit->finding->reversal = edit->reversal;
    edit->reversal = NULL;
    return set_finding_state(hall, edit, HM_ACCEPTED, error);
}

static hm_status commit_unaccept(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    HM_TRY(commit_at_finding(hall, edit, error));
    hm_finding_reopen(edit->finding);
    return set_finding_state(hall, edit, edit->finding->state, error);
}

static hm_status commit_undo(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    return hm_undo_commit(hall, &edit->undo, edit->time, error);
}

static hm_status commit_forget(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    HM_TRY(hm_map_forget(hall->context, hall->map, &edit->box, error));
    if (hall->tripod_map) {
        HM_TRY(hm_map_forget(hall->context, hall->tripod_map, &edit->box, error));
    }

    HM_TRY_ALLOC(hm_announce_box(&hall->events, HM_EVENT_FORGET, &edit->box), error);
    return HM_OK;
}

static hm_status commit_pose(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    return hm_hall_state_place_robot(hall, edit->robot, edit->position, edit->time, error);
}

// All that the tripod has covered counts as unseen again.
static hm_status forget_coverage(hm_hall_state *hall, hm_error *error) {
    static const hm_box everywhere = {{-INFINITY, -INFINITY, -INFINITY}, {INFINITY, INFINITY, INFINITY}};
    hall->missions.pending.count = 0;
    hall->missions.unreachable.count = 0;
    if (!hall->tripod_map) {
        return HM_OK;
    }

    // Counting an edit makes the reader copy the changed history.
    hall->tripod_map->history.sensor_origins.count = 0;
    hall->tripod_map->history.edits++;
    return hm_map_forget(hall->context, hall->tripod_map, &everywhere, error);
}

static hm_status commit_mission_event(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    hm_mission_event *event = &edit->mission;
    const hm_history *tripod_scans = hall->tripod_map ? &hall->tripod_map->history : NULL;
    HM_TRY_ALLOC(hm_missions_apply(&hall->missions, event, tripod_scans), error);
    if (event->begins_new_coverage) {
        HM_TRY(forget_coverage(hall, error));
    }

    HM_TRY_ALLOC(hm_announce_mission(&hall->events, hm_missions_find(&hall->missions, event->robot)), error);
    return HM_OK;
}

static hm_status commit_unreachable(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    HM_TRY_ALLOC(hm_remember_place(&hall->missions.unreachable, edit->position, HM_MAX_PLACES), error);
    return HM_OK;
}

static hm_status commit_adopt(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    hm_hall_state_adopt_model(hall, edit->model_file, edit->model_map);
    edit->model_map = NULL;
    hm_robots_forget_drift(&hall->robots);
    HM_TRY_ALLOC(hm_announce(&hall->events, HM_EVENT_MODEL), error);
    return HM_OK;
}

static hm_status commit_routes(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    hm_traffic *traffic = &hall->traffic;
    if (edit->robot) {
        hm_reservations_remove(&traffic->routes, edit->robot);
        traffic->revision++;
        HM_TRY_ALLOC(hm_announce_route(&hall->events, edit->robot, "released"), error);
    }

    for (size_t i = 0; i < edit->routes.count; i++) {
        const hm_reservation *route = &edit->routes.items[i];
        const char *robot = route->vehicle.name;
        hm_reservations_remove(&traffic->routes, robot);
        traffic->revision++;
        HM_TRY_ALLOC(hm_reservations_append(&traffic->routes, route, 1), error);
        HM_TRY_ALLOC(hm_announce_route(&hall->events, robot, hm_reservation_state_names[route->state]), error);
    }
    return HM_OK;
}

static hm_status commit_health(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    HM_TRY_ALLOC(hm_robots_set_health(&hall->robots, edit->robot, &edit->health), error);
    HM_TRY_ALLOC(hm_announce_health(&hall->events, edit->robot, &edit->health), error);
    return HM_OK;
}

static const struct {
    hm_status (*commit)(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error);
    const char *reason; // for the findings that its review resolves; null where it needs no review
} kinds[HM_EDIT_KINDS] = {
    [HM_EDIT_MODEL] = {commit_model, "edited"},
    [HM_EDIT_ACKNOWLEDGE] = {commit_acknowledge, NULL},
    [HM_EDIT_ACCEPT] = {commit_accept, "edited"},
    [HM_EDIT_UNACCEPT] = {commit_unaccept, "edited"},
    [HM_EDIT_UNDO] = {commit_undo, HM_UNDO_REASON},
    [HM_EDIT_FORGET] = {commit_forget, "forgotten"},
    [HM_EDIT_POSE] = {commit_pose, NULL},
    [HM_EDIT_MISSION] = {commit_mission_event, NULL},
    [HM_EDIT_UNREACHABLE] = {commit_unreachable, NULL},
    [HM_EDIT_ADOPT] = {commit_adopt, "edited"},
    [HM_EDIT_ROUTES] = {commit_routes, NULL},
    [HM_EDIT_HEALTH] = {commit_health, NULL},
};

hm_status hm_hall_edit_commit(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error) {
    return kinds[edit->kind].commit(hall, edit, error);
}

hm_status hm_hall_edit_review(hm_hall_state *hall, const hm_hall_edit *edit, hm_error *error) {
    const char *reason = kinds[edit->kind].reason;
    if (!reason) {
        return HM_OK;
    }
    return hm_hall_state_track_edit(hall, reason, edit->time, error);
}
