// Reads and checks the record of each kind of edit.
#include "host/fleet/state/edit_json.h"

#include <inttypes.h>

#include "base/number.h"
#include "host/core/settings/groups.h"
#include "host/fleet/mission/mission_json.h"
#include "host/fleet/routes/reservation_json.h"
#include "host/fleet/state/accept.h"
#include "host/fleet/state/edit_limits.h"
#include "host/fleet/state/finding_json.h"
#include "host/fleet/state/reversal.h"
#include "host/fleet/state/tracking.h"

enum { MOST_NOTE_BYTES = 1000 };

static hm_status read_roadmap(const cJSON *roadmap, hm_model_change *change, hm_error *error) {
    const cJSON *vertices = hm_json_member(roadmap, "vertices");
    const bool removes_it = cJSON_IsArray(vertices) && !vertices->child;
    if (!removes_it) {
        hm_graph only_checked = {0};
        const hm_status status = hm_graph_from_roadmap(roadmap, NULL, 0, &only_checked, error);
        hm_graph_free(&only_checked);
        HM_TRY_AT(status, error, "\"roadmap\"");

        change->roadmap = cJSON_Duplicate(roadmap, true);
        HM_TRY_ALLOC(change->roadmap, error);
    }
    change->has_roadmap = true;
    return HM_OK;
}

// Copies a member to another object, if it is there. False where memory runs out.
static bool add_if_present(cJSON *json, const char *name, const cJSON *value) {
    if (!value) {
        return true;
    }
    return hm_json_add_copy(json, name, value);
}

static hm_status read_rules(const hm_hall_model *model, const cJSON *json, hm_model_change *change, hm_error *error) {
    if (!cJSON_IsObject(json)) {
        return hm_fail_input(error, "\"rules\" must be an object");
    }

    const char *keys[HM_SETTINGS];
    const size_t count = hm_setting_keys(&hm_rule_settings, keys);
    HM_TRY(hm_json_check_names(json, keys, count, error));

    change->rules = model->rules;
    HM_TRY(hm_rules_read(json, &change->rules, error));
    HM_TRY(hm_hall_model_check_rules(model, &change->rules, error));

    cJSON *event = cJSON_CreateObject();
    cJSON *changed = hm_json_add_object(event, "rules");
    bool added = changed != NULL;
    for (size_t i = 0; i < count && added; i++) {
        added = add_if_present(changed, keys[i], hm_json_member(json, keys[i]));
    }
    change->rules_event = hm_json_kept(event, added);
    HM_TRY_ALLOC(change->rules_event, error);
    return HM_OK;
}

// Each list may be null.
static hm_status read_nodes(const hm_hall_model *model, const cJSON *put, const cJSON *remove, hm_model_change *change,
                            hm_error *error) {
    cJSON *event = cJSON_CreateObject();
    const bool added = add_if_present(event, "put", put) && add_if_present(event, "remove", remove);
    change->world_event = hm_json_kept(event, added);
    HM_TRY_ALLOC(change->world_event, error);
    return hm_hall_model_edited_world(model, put, remove, &change->world, error);
}

static hm_status read_model_edit(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    const cJSON *roadmap = hm_json_member(record, "roadmap"), *rules = hm_json_member(record, "rules");
    const cJSON *put = hm_json_member(record, "put"), *remove = hm_json_member(record, "remove");
    if (!put && !remove && !rules && !roadmap) {
        return hm_fail_input(error, "an edit needs \"rules\", \"put\", \"remove\" or \"roadmap\"");
    }

    if (roadmap) {
        HM_TRY(read_roadmap(roadmap, &edit->model, error));
    }
    if (rules) {
        HM_TRY(read_rules(&hall->model, rules, &edit->model, error));
    }
    if (put || remove) {
        HM_TRY(read_nodes(&hall->model, put, remove, &edit->model, error));
    }
    return HM_OK;
}

static hm_status read_note(const cJSON *record, hm_note_kind kind, const char **text, hm_error *error) {
    if (!hm_json_member(record, hm_note_names[kind])) {
        return HM_OK;
    }
    return hm_json_text(record, hm_note_names[kind], MOST_NOTE_BYTES, text, error);
}

static hm_status read_finding(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    uint64_t id = 0;
    HM_TRY(hm_json_whole(record, "finding", 1, HM_MAX_WHOLE, &id, error));
    HM_TRY(read_note(record, HM_NOTE_AUTHOR, &edit->author, error));
    HM_TRY(read_note(record, HM_NOTE_TEXT, &edit->note, error));
    HM_TRY(read_note(record, HM_NOTE_KEY_NAME, &edit->key_name, error));

    edit->finding = hm_findings_find(&hall->findings, id);
    if (!edit->finding) {
        return hm_fail_input(error, "there is no finding %" PRIu64 "; a transient one is dropped when it passes", id);
    }
    return HM_OK;
}

static hm_status read_open_finding(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    HM_TRY(read_finding(hall, record, edit, error));
    if (!hm_is_open(edit->finding)) {
        return hm_fail_input(error, "finding %" PRIu64 " is %s already", edit->finding->id,
                             hm_finding_state_names[edit->finding->state]);
    }
    return HM_OK;
}

static hm_status accept_into_world(const hm_hall_model *model, hm_hall_edit *edit, cJSON *put, cJSON *remove,
                                   hm_error *error) {
    HM_TRY_ALLOC(put && remove, error);
    HM_TRY(hm_accept_into_world(model, edit->finding, put, remove, error));
    return read_nodes(model, put, remove, &edit->model, error);
}

static hm_status read_accept(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    HM_TRY(read_open_finding(hall, record, edit, error));
    if (!hm_hall_model_exists(&hall->model)) {
        return hm_fail_input(error, "the server has no model to update; give it a `model` when it starts");
    }

    HM_TRY(hm_compare_for_findings(hall->context, &hall->model, &hall->findings, error));
    if (!hall->model.reference.world) {
        HM_TRY(hm_accept_into_map(&hall->model, edit->finding, &edit->overwrite, error));
        return hm_reversal_of_overwrite(hall, &edit->overwrite, &edit->reversal, error);
    }

    cJSON *put = cJSON_CreateArray(), *remove = cJSON_CreateArray();
    const hm_status status = accept_into_world(&hall->model, edit, put, remove, error);
    cJSON_Delete(put);
    cJSON_Delete(remove);
    HM_TRY(status);
    return hm_reversal_of_world(hall, edit->model.world, &edit->reversal, error);
}

static hm_status reverse_acceptance(const hm_hall_state *hall, hm_hall_edit *edit, cJSON *put, cJSON *remove,
                                    hm_error *error) {
    HM_TRY_ALLOC(put && remove, error);
    HM_TRY(hm_reverse_acceptance(hall, edit->finding, &edit->overwrite, put, remove, error));
    if (!hall->model.reference.world) {
        return HM_OK;
    }
    return read_nodes(&hall->model, put, remove, &edit->model, error);
}

static hm_status read_unaccept(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    HM_TRY(read_finding(hall, record, edit, error));

    cJSON *put = cJSON_CreateArray(), *remove = cJSON_CreateArray();
    const hm_status status = reverse_acceptance(hall, edit, put, remove, error);
    cJSON_Delete(put);
    cJSON_Delete(remove);
    return status;
}

// Only the server itself writes such a record.
static hm_status read_undo(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    return hm_undo_read(hall, record, &edit->undo, error);
}

static hm_status read_forget(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    (void)hall;
    HM_TRY_AT(hm_json_box(hm_json_member(record, "box"), &edit->box, error), error, "\"box\"");
    return HM_OK;
}

static hm_status read_position(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    (void)hall;
    HM_TRY(hm_json_numbers(record, "position", edit->position, 3, error));
    return hm_lattice_check(edit->position, error);
}

static hm_status read_pose(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    HM_TRY(hm_json_text(record, "robot", HM_MAX_NAME_BYTES, &edit->robot, error));
    return read_position(hall, record, edit, error);
}

static hm_status read_mission_event(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    HM_TRY(hm_mission_event_read(record, &hall->missions, edit->time, &edit->mission, error));
    return hm_missions_reserve(&hall->missions, edit->mission.robot, error);
}

static hm_status read_adopt(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    HM_TRY(hm_json_text(record, "file", HM_MAX_MODEL_FILE_BYTES, &edit->model_file, error));
    return hm_hall_state_load_model(hall, edit->model_file, &edit->model_map, error);
}

// Only the server itself writes such a record, with routes to `set` or a robot whose route to `drop`.
static hm_status read_routes(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    (void)hall;
    if (hm_json_member(record, "drop")) {
        HM_TRY(hm_json_text(record, "drop", HM_MAX_NAME_BYTES, &edit->robot, error));
    }
    return hm_reservations_read(hm_json_member(record, "set"), &edit->routes, error);
}

// Only the server itself writes such a record.
static hm_status read_health(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    (void)hall;
    HM_TRY(hm_json_text(record, "robot", HM_MAX_NAME_BYTES, &edit->robot, error));
    return hm_health_read(record, &edit->health, error);
}

static const struct {
    const char *op;
    hm_status (*read)(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error);
} kinds[HM_EDIT_KINDS] = {
    [HM_EDIT_MODEL] = {"edit", read_model_edit},
    [HM_EDIT_ACKNOWLEDGE] = {"acknowledge", read_open_finding},
    [HM_EDIT_ACCEPT] = {"accept", read_accept},
    [HM_EDIT_UNACCEPT] = {"unaccept", read_unaccept},
    [HM_EDIT_UNDO] = {"undo", read_undo},
    [HM_EDIT_FORGET] = {"forget", read_forget},
    [HM_EDIT_POSE] = {"pose", read_pose},
    [HM_EDIT_MISSION] = {"mission", read_mission_event},
    [HM_EDIT_UNREACHABLE] = {"unreachable", read_position},
    [HM_EDIT_ADOPT] = {"adopt", read_adopt},
    [HM_EDIT_ROUTES] = {"route", read_routes},
    [HM_EDIT_HEALTH] = {"health", read_health},
};

static hm_status read_kind_and_time(const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    const char *ops[HM_EDIT_KINDS];
    for (int kind = 0; kind < HM_EDIT_KINDS; kind++) {
        ops[kind] = kinds[kind].op;
    }

    int kind = -1;
    HM_TRY(hm_json_optional_choice(record, "op", ops, HM_EDIT_KINDS, &kind, error));
    if (kind < 0) {
        return hm_fail_input(error, "it has no \"op\"");
    }
    edit->kind = (hm_hall_edit_kind)kind;
    return hm_json_number(record, "time", 0, HM_MAX_WHOLE, &edit->time, error);
}

static hm_status check_model_version(const hm_versions *versions, const cJSON *record, hm_error *error) {
    if (!hm_json_member(record, "model_version")) {
        return HM_OK;
    }

    uint64_t expected = 0;
    HM_TRY(hm_json_whole(record, "model_version", 0, HM_MAX_WHOLE, &expected, error));
    if (expected != versions->model) {
        return hm_fail_input(error,
                             "the model is at version %" PRIu64 ", not %" PRIu64
                             ", so someone else has changed it; fetch it and try again",
                             versions->model, expected);
    }
    return HM_OK;
}

hm_status hm_hall_edit_prepare(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    HM_TRY(read_kind_and_time(record, edit, error));
    HM_TRY(check_model_version(&hall->events.versions, record, error));
    HM_TRY(hm_check_roadmap_length(hm_json_member(record, "roadmap"), error));
    HM_TRY(kinds[edit->kind].read(hall, record, edit, error));
    if (edit->kind == HM_EDIT_MODEL) {
        HM_TRY(hm_check_world_growth(&hall->model, edit->model.world, error));
    }

    const bool sets_routes = edit->kind == HM_EDIT_ROUTES && !edit->robot;
    if (sets_routes && hall->traffic.routes.count > HM_MAX_FLEET) {
        return hm_fail(error, HM_ERROR_LIMIT, "a server keeps the routes of %d robots; release some", HM_MAX_FLEET);
    }
    return HM_OK;
}

hm_status hm_hall_edit_apply(hm_hall_state *hall, hm_hall_edit *edit, cJSON *answer, hm_error *error) {
    HM_TRY(hm_hall_edit_commit(hall, edit, error));
    if (answer && edit->finding) {
        HM_TRY_ALLOC(hm_json_add(answer, "finding", hm_finding_to_json(edit->finding)), error);
    }

    HM_TRY(hm_hall_edit_review(hall, edit, error));
    if (answer) {
        HM_TRY_ALLOC(hm_versions_add_json(&hall->events.versions, answer), error);
    }
    return HM_OK;
}

static hm_status replay(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error) {
    HM_TRY(read_kind_and_time(record, edit, error));
    const hm_status status = kinds[edit->kind].read(hall, record, edit, error);
    if (status == HM_OK) {
        return hm_hall_edit_apply(hall, edit, NULL, error);
    }

    // The roadmap and the rules of an edit still count where its nodes do not fit another model.
    if (edit->kind == HM_EDIT_MODEL) {
        HM_TRY(hm_hall_edit_commit(hall, edit, error));
    }
    return status;
}

hm_status hm_hall_edit_replay(hm_hall_state *hall, const cJSON *record, hm_error *error) {
    hm_hall_edit edit = {0};
    const hm_status status = replay(hall, record, &edit, error);
    hm_hall_edit_free(&edit);
    return status;
}

// The rules whose flags differ between two starts, with the default for a flag that has been taken away. Null where
// memory runs out.
static cJSON *changed_rules(const cJSON *old_flags, const cJSON *new_flags) {
    const char *keys[HM_SETTINGS];
    const size_t count = hm_setting_keys(&hm_rule_settings, keys);

    const hm_rules default_rules = hm_default_rules();
    cJSON *changes = cJSON_CreateObject(), *defaults = hm_rules_to_json(&default_rules);
    bool added = changes && defaults;
    for (size_t i = 0; i < count && added; i++) {
        const char *name = keys[i];
        const cJSON *before = hm_json_member(old_flags, name), *now = hm_json_member(new_flags, name);
        if ((before || now) && !cJSON_Compare(before, now, true)) {
            added = hm_json_add_copy(changes, name, now ? now : hm_json_member(defaults, name));
        }
    }
    cJSON_Delete(defaults);
    return hm_json_kept(changes, added);
}

static hm_status commit_rules(hm_hall_state *hall, const cJSON *rules, hm_error *error) {
    hm_hall_edit edit = {.kind = HM_EDIT_MODEL};
    hm_status status = read_rules(&hall->model, rules, &edit.model, error);
    if (status == HM_OK) {
        status = hm_hall_edit_commit(hall, &edit, error);
    }
    hm_hall_edit_free(&edit);
    return status;
}

hm_status hm_hall_state_apply_flags(hm_hall_state *hall, const cJSON *flags, hm_error *error) {
    hm_last_start *start = &hall->last_start;
    cJSON *changes = changed_rules(start->flags, flags);
    HM_TRY_ALLOC(changes, error);

    hm_status status = HM_OK;
    if (changes->child) {
        status = commit_rules(hall, changes, error);
    }
    cJSON_Delete(changes);
    HM_TRY(status);

    cJSON_Delete(start->flags);
    start->flags = NULL;
    start->is_adopted_since_flags = false;
    if (flags) {
        start->flags = cJSON_Duplicate(flags, true);
        HM_TRY_ALLOC(start->flags, error);
    }
    return HM_OK;
}
