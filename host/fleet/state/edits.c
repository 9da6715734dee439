// The requests that change a watch. Each is checked in full before it changes anything.
#include <inttypes.h>

#include "base/names.h"
#include "base/number.h"
#include "host/fleet/state/hall_state.h"

enum { MOST_NOTE_BYTES = 1000 };

typedef struct edit {
    hm_hall_state *watch;
    const cJSON *request;
    bool applies;
    double time;
    cJSON *answer;
} edit;

static hm_status first_world(const cJSON *nodes, hm_world **world, hm_error *error) {
    cJSON *json = cJSON_CreateObject();
    const hm_status status =
        hm_json_add_number(json, "version", 1) && (!nodes || hm_json_add_copy(json, "nodes", nodes))
            ? hm_world_from_json(json, world, error)
            : hm_fail_memory(error);
    cJSON_Delete(json);
    return status;
}

hm_status hm_hall_state_edit_world(hm_hall_state *watch, const cJSON *put, const cJSON *remove, bool applies,
                                   hm_error *error) {
    if (watch->model.map) {
        return hm_fail_input(error, "the server's model is a map, which has no nodes; volumes need a world model for "
                                    "`hallmap serve --model`, or none");
    }
    hm_world *edited = NULL;
    HM_TRY(watch->model.world ? hm_world_edited(watch->model.world, put, remove, &edited, error)
                              : first_world(put, &edited, error));
    const hm_status status = hm_judge_check(edited, watch->map->resolution, error);
    if (!applies || status != HM_OK) {
        hm_world_destroy(edited);
        return status;
    }
    cJSON *delta = cJSON_CreateObject();
    const bool added =
        (!put || hm_json_add_copy(delta, "put", put)) && (!remove || hm_json_add_copy(delta, "remove", remove));
    hm_comparison_clear(&watch->comparison);
    hm_world_destroy(watch->model.world);
    watch->model.world = edited;
    return hm_hall_state_add_delta(watch, "world", hm_json_kept(delta, added)) ? HM_OK : hm_fail_memory(error);
}

hm_status hm_hall_state_set_rules(hm_hall_state *watch, const cJSON *changes, bool applies, hm_error *error) {
    hm_rules rules = watch->rules;
    HM_TRY(hm_rules_read(changes, &rules, error));
    HM_TRY(watch->model.map ? hm_rules_check(&rules, fmax(watch->model.map->resolution, watch->map->resolution), error)
                            : HM_OK);
    if (!applies) {
        return HM_OK;
    }
    watch->rules = rules;
    cJSON *delta = cJSON_CreateObject(), *changed = hm_json_add_object(delta, "rules");
    bool added = changed != NULL;
    for (size_t i = 0; i < HM_RULES && added; i++) {
        const cJSON *value = hm_json_member(changes, hm_rule_names[i]);
        added = !value || hm_json_add_copy(changed, hm_rule_names[i], value);
    }
    return hm_hall_state_add_delta(watch, "rules", hm_json_kept(delta, added)) ? HM_OK : hm_fail_memory(error);
}

static hm_status edit_model(const edit *job, hm_error *error) {
    const cJSON *put = hm_json_member(job->request, "put"), *remove = hm_json_member(job->request, "remove"),
                *rules = hm_json_member(job->request, "rules");
    const cJSON *roadmap = hm_json_member(job->request, "roadmap");
    HM_TRY(roadmap ? hm_hall_state_set_roadmap(job->watch, roadmap, job->applies, error) : HM_OK);
    if (!put && !remove && !rules && !roadmap) {
        return hm_fail_input(error, "an edit needs \"rules\", \"put\", \"remove\" or \"roadmap\"");
    }
    if (rules) {
        HM_TRY(cJSON_IsObject(rules) ? hm_json_check_names(rules, hm_rule_names, HM_RULES, error)
                                     : hm_fail_input(error, "\"rules\" must be an object"));
        HM_TRY(hm_hall_state_set_rules(job->watch, rules, job->applies, error));
    }
    HM_TRY(put || remove ? hm_hall_state_edit_world(job->watch, put, remove, job->applies, error) : HM_OK);
    return job->applies ? hm_hall_state_review(job->watch, "edited", job->time, error) : HM_OK;
}

static hm_status find_open(const edit *job, hm_finding **finding, hm_error *error) {
    uint64_t id = 0;
    const char *text = NULL;
    HM_TRY(hm_json_whole(job->request, "finding", 1, HM_MAX_WHOLE, &id, error));
    for (const char *const *name = (const char *const[]){"by", "note", NULL}; *name; name++) {
        HM_TRY(hm_json_member(job->request, *name) ? hm_json_text(job->request, *name, MOST_NOTE_BYTES, &text, error)
                                                   : HM_OK);
    }
    *finding = hm_hall_state_find(job->watch, id);
    if (!*finding) {
        return hm_fail_input(error, "there is no finding %" PRIu64 "; a transient one is dropped when it passes", id);
    }
    return hm_is_open(*finding) ? HM_OK
                                : hm_fail_input(error, "finding %" PRIu64 " is %s already", id,
                                                hm_finding_state_names[(*finding)->state]);
}

static hm_status set_state(const edit *job, hm_finding *finding, hm_finding_state state, hm_error *error) {
    finding->settled = finding->state == HM_TRANSIENT ? finding->bounds : finding->settled;
    finding->state = state;
    finding->anchor_count = 0;
    bool added = true;
    for (const char *const *name = (const char *const[]){"by", "note", NULL}; *name; name++) {
        const char *text = cJSON_GetStringValue(hm_json_member(job->request, *name));
        added = added && (!text || hm_finding_note(finding, *name, text));
    }
    added = added && hm_hall_state_publish(job->watch, finding) &&
            hm_json_add(job->answer, "finding", hm_finding_to_json(finding));
    return added ? HM_OK : hm_fail_memory(error);
}

static hm_status acknowledge(const edit *job, hm_error *error) {
    hm_finding *finding = NULL;
    HM_TRY(find_open(job, &finding, error));
    return job->applies ? set_state(job, finding, HM_ACKNOWLEDGED, error) : HM_OK;
}

static hm_status accept(const edit *job, hm_error *error) {
    hm_hall_state *watch = job->watch;
    hm_finding *finding = NULL;
    HM_TRY(find_open(job, &finding, error));
    if (!hm_hall_state_has_model(watch)) {
        return hm_fail_input(error, "the server has no model to update; start it with `hallmap serve --model`");
    }
    HM_TRY(hm_hall_state_compare(watch, error));
    HM_TRY((watch->model.world ? hm_hall_state_accept_node : hm_hall_state_accept_voxels)(watch, finding, job->applies,
                                                                                          error));
    if (!job->applies) {
        return HM_OK;
    }
    HM_TRY(set_state(job, finding, HM_ACCEPTED, error));
    return hm_hall_state_review(watch, "edited", job->time, error);
}

static hm_status forget(const edit *job, hm_error *error) {
    hm_box box;
    HM_TRY_AT(hm_json_box(hm_json_member(job->request, "box"), &box, error), error, "\"box\"");
    if (!job->applies) {
        return HM_OK;
    }
    HM_TRY(hm_map_forget(job->watch->context, job->watch->map, &box, error));
    cJSON *delta = cJSON_CreateObject();
    HM_TRY(hm_hall_state_add_delta(job->watch, "forget", hm_json_kept(delta, hm_json_add_box(delta, "box", &box)))
               ? HM_OK
               : hm_fail_memory(error));
    return hm_hall_state_review(job->watch, "forgotten", job->time, error);
}

static hm_status place(const edit *job, hm_error *error) {
    const char *name = NULL;
    double position[3];
    hm_robot *robot = NULL;
    HM_TRY(hm_json_text(job->request, "robot", HM_MAX_NAME_BYTES, &name, error));
    HM_TRY(hm_json_numbers(job->request, "position", position, 3, error));
    HM_TRY(hm_lattice_check(position, error));
    return job->applies ? hm_hall_state_place_robot(job->watch, name, position, job->time, &robot, error) : HM_OK;
}

// All that the tripod has covered counts as unseen again.
static hm_status begin_survey(hm_hall_state *watch, hm_error *error) {
    hm_map *tripod = watch->map->tripod;
    watch->missions.pending.count = watch->missions.unreachable.count = 0;
    if (!tripod) {
        return HM_OK;
    }
    tripod->history.sensor_origins.count = 0;
    tripod->history.edits++;
    return hm_map_forget(watch->context, tripod,
                         &(hm_box){{-INFINITY, -INFINITY, -INFINITY}, {INFINITY, INFINITY, INFINITY}}, error);
}

static hm_status steer(const edit *job, hm_error *error) {
    hm_hall_state *watch = job->watch;
    HM_TRY(hm_mission_handle(
        &(hm_mission_call){&watch->missions, job->request, job->time, watch->map->tripod, job->applies}, error));
    if (!job->applies) {
        return HM_OK;
    }
    const bool is_start = strcmp(cJSON_GetStringValue(hm_json_member(job->request, "event")), "start") == 0;
    HM_TRY(is_start && cJSON_IsTrue(hm_json_member(job->request, "new_survey")) ? begin_survey(watch, error) : HM_OK);
    const hm_mission *mission =
        hm_missions_find(&watch->missions, cJSON_GetStringValue(hm_json_member(job->request, "robot")));
    cJSON *delta = cJSON_CreateObject();
    return hm_hall_state_add_delta(watch, "mission",
                                   hm_json_kept(delta, hm_json_add(delta, "mission", hm_mission_to_json(mission))))
               ? HM_OK
               : hm_fail_memory(error);
}

static hm_status adopt(const edit *job, hm_error *error) {
    const char *file = NULL;
    HM_TRY(hm_json_text(job->request, "file", 200, &file, error));
    HM_TRY(hm_hall_state_adopt_model(job->watch, file, job->applies, error));
    HM_TRY(!job->applies || hm_hall_state_add_delta(job->watch, "model", cJSON_CreateObject()) ? HM_OK
                                                                                               : hm_fail_memory(error));
    return job->applies ? hm_hall_state_review(job->watch, "edited", job->time, error) : HM_OK;
}

static hm_status reserve(const edit *job, hm_error *error) {
    return hm_hall_state_set_routes(job->watch, job->request, job->applies, error);
}

static hm_status shun(const edit *job, hm_error *error) {
    double position[3];
    HM_TRY(hm_json_numbers(job->request, "position", position, 3, error));
    HM_TRY(hm_lattice_check(position, error));
    return !job->applies || hm_remember_place(&job->watch->missions.unreachable, position, HM_MAX_PLACES)
               ? HM_OK
               : hm_fail_memory(error);
}

hm_status hm_hall_state_edit(hm_hall_state *watch, const cJSON *request, bool applies, cJSON *answer, hm_error *error) {
    static const char *const ops[] = {"edit",    "acknowledge", "accept", "forget", "pose",
                                      "mission", "unreachable", "adopt",  "route"};
    static hm_status (*const runs[])(const edit *, hm_error *) = {edit_model, acknowledge, accept, forget, place,
                                                                  steer,      shun,        adopt,  reserve};
    edit job = {watch, request, applies, 0, answer};
    int op = -1;
    uint64_t expected = watch->model_version;
    HM_TRY(hm_json_optional_choice(request, "op", ops, HM_COUNT_OF(ops), &op, error));
    HM_TRY(op >= 0 ? hm_json_number(request, "time", 0, HM_MAX_WHOLE, &job.time, error)
                   : hm_fail_input(error, "it has no \"op\""));
    if (!applies && hm_json_member(request, "model_version")) {
        HM_TRY(hm_json_whole(request, "model_version", 0, HM_MAX_WHOLE, &expected, error));
    }
    if (expected != watch->model_version) {
        return hm_fail_input(error,
                             "the model is at version %" PRIu64 ", not %" PRIu64
                             ", so someone else has changed it; fetch it and try again",
                             watch->model_version, expected);
    }
    HM_TRY(runs[op](&job, error));
    return !applies || !answer || hm_hall_state_add_versions(watch, answer) ? HM_OK : hm_fail_memory(error);
}
