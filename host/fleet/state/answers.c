// Writes the parts of a hall's state for clients.
#include "host/fleet/state/answers.h"

#include "base/number.h"
#include "host/fleet/state/finding_json.h"
#include "host/fleet/state/saving.h"

static hm_status add_findings(const hm_hall_state *hall, bool wants_all, cJSON *answer, hm_error *error) {
    cJSON *list = hm_json_add_array(answer, "findings");
    const bool added = list && hm_versions_add_json(&hall->events.versions, answer) &&
                       hm_json_add_number(answer, "untracked", (double)hall->findings.untracked);
    HM_TRY_ALLOC(added, error);

    const bool had_model = *hall->last_start.model_digest || *hall->last_start.adopted_file;
    if (hall->folder && had_model && !hm_hall_model_exists(&hall->model)) {
        HM_TRY_ALLOC(hm_json_add_flag(answer, "needs_model", true), error);
    }

    for (size_t i = 0; i < hall->findings.list.count; i++) {
        const hm_finding *finding = &hall->findings.list.items[i];
        if (wants_all || hm_needs_attention(finding)) {
            HM_TRY_ALLOC(hm_json_add(list, NULL, hm_finding_to_json(finding)), error);
        }
    }
    return HM_OK;
}

hm_status hm_hall_answer_findings(const hm_hall_state *hall, const cJSON *request, cJSON *answer, hm_error *error) {
    bool wants_all = false;
    HM_TRY(hm_json_optional_flag(request, "all", &wants_all, error));
    return add_findings(hall, wants_all, answer, error);
}

hm_status hm_hall_answer_changes(const hm_hall_state *hall, const cJSON *request, cJSON *answer, hm_error *error) {
    const hm_event_log *log = &hall->events;
    uint64_t reached = 0;
    HM_TRY(hm_json_whole(request, "since", 0, HM_MAX_WHOLE, &reached, error));
    cJSON *list = hm_json_add_array(answer, "changes");
    HM_TRY_ALLOC(list && hm_versions_add_json(&log->versions, answer), error);

    // The list ends at any gap, since what follows one is of no use without it.
    for (size_t i = 0; i < log->recent.count; i++) {
        const hm_event *event = &log->recent.items[i];
        if (event->versions.hall == reached + 1) {
            HM_TRY_ALLOC(hm_event_add_json(event, hm_json_add_object(list, NULL)), error);
            reached++;
        }
    }

    HM_TRY_ALLOC(hm_json_add_flag(answer, "complete", reached == log->versions.hall), error);
    return HM_OK;
}

hm_status hm_hall_answer_model(const hm_hall_state *hall, cJSON *answer, hm_error *error) {
    const bool added = hm_versions_add_json(&hall->events.versions, answer) &&
                       hm_json_add_flag(answer, "has_model", hm_hall_model_exists(&hall->model)) &&
                       hm_json_add(answer, "rules", hm_rules_to_json(&hall->model.rules));
    HM_TRY_ALLOC(added, error);

    if (hall->traffic.roadmap) {
        HM_TRY_ALLOC(hm_json_add_copy(answer, "roadmap", hall->traffic.roadmap), error);
    }
    if (hall->model.reference.world) {
        HM_TRY_ALLOC(hm_json_add_copy(answer, "world", hall->model.reference.world->json), error);
    }
    return HM_OK;
}

bool hm_robot_add_json(const hm_robot *robot, cJSON *json) {
    bool added = hm_json_add_text(json, "robot", robot->name);
    if (robot->is_placed) {
        added = added && hm_json_add_point(json, "position", robot->position) &&
                hm_json_add_number(json, "time", robot->last_time);
    }
    if (robot->drift.report.scans > 0) {
        added = added && hm_drift_report_add_json(&robot->drift.report, hm_json_add_object(json, "drift"));
    }
    return added && hm_health_add_json(&robot->health, hm_json_add_object(json, "health"));
}

hm_status hm_answer_requested_comparison(hm_context *context, hm_comparison *comparison, const hm_rules *rules,
                                         const cJSON *request, cJSON *answer, hm_error *error) {
    static const double full_share = 1; // of the evidence, unlike HM_KEEPING_SHARE
    hm_rules amended = *rules;
    HM_TRY(hm_rules_read(request, &amended, error));

    HM_TRY(hm_comparison_update(comparison, context, &amended, full_share, error));
    HM_TRY(hm_comparison_explain(comparison, error));
    return hm_comparison_answer(comparison, context, answer, error);
}

hm_status hm_answer_stored_findings(hm_context *context, hm_map *map, cJSON *answer, hm_error *error) {
    if (!map->attachments.text) {
        return HM_OK;
    }

    hm_hall_state hall = {.context = context, .map = map};
    bool has_new_model = false;
    hm_status status = hm_hall_state_restore(&hall, map->attachments.text, &has_new_model, error);
    if (status == HM_OK) {
        status = add_findings(&hall, true, answer, error);
    }
    hm_hall_state_free(&hall);
    return status;
}
