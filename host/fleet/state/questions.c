// What clients can ask of a watch.
#include "base/number.h"
#include "host/fleet/state/hall_state.h"

bool hm_hall_state_add_versions(const hm_hall_state *watch, cJSON *answer) {
    return hm_json_add_number(answer, "version", (double)watch->version) &&
           hm_json_add_number(answer, "model_version", (double)watch->model_version);
}

static hm_status add_findings(const hm_hall_state *watch, bool wants_all, cJSON *answer, hm_error *error) {
    cJSON *list = hm_json_add_array(answer, "findings");
    bool added = list && hm_hall_state_add_versions(watch, answer) &&
                 hm_json_add_number(answer, "untracked", (double)watch->untracked);
    for (size_t i = 0; i < watch->findings.count && added; i++) {
        const hm_finding *finding = &watch->findings.items[i];
        added = !(wants_all || hm_needs_attention(finding)) || hm_json_add(list, NULL, hm_finding_to_json(finding));
    }
    return added ? HM_OK : hm_fail_memory(error);
}

hm_status hm_hall_state_answer_findings(const hm_hall_state *watch, const cJSON *request, cJSON *answer,
                                        hm_error *error) {
    bool wants_all = false;
    HM_TRY(hm_json_optional_flag(request, "all", &wants_all, error));
    return add_findings(watch, wants_all, answer, error);
}

hm_status hm_answer_stored_findings(hm_context *context, hm_map *map, cJSON *answer, hm_error *error) {
    hm_hall_state watch = {.context = context, .map = map};
    bool has_new_model = false;
    hm_status status = map->watch ? hm_hall_state_restore(&watch, &has_new_model, error) : HM_OK;
    status = status == HM_OK && map->watch ? add_findings(&watch, true, answer, error) : status;
    hm_hall_state_free(&watch);
    return status;
}

hm_status hm_hall_state_answer_changes(const hm_hall_state *watch, const cJSON *request, cJSON *answer,
                                       hm_error *error) {
    uint64_t since = 0;
    HM_TRY(hm_json_whole(request, "since", 0, HM_MAX_WHOLE, &since, error));
    cJSON *list = hm_json_add_array(answer, "changes");
    bool added = list && hm_hall_state_add_versions(watch, answer);
    const cJSON *delta = NULL;
    uint64_t next = since + 1;
    cJSON_ArrayForEach(delta, watch->deltas) {
        if (cJSON_GetNumberValue(hm_json_member(delta, "version")) == (double)next) {
            added = added && hm_json_add_copy(list, NULL, delta);
            next++;
        }
    }
    return added && hm_json_add_flag(answer, "complete", next == watch->version + 1) ? HM_OK : hm_fail_memory(error);
}

hm_status hm_hall_state_answer_model(const hm_hall_state *watch, cJSON *answer, hm_error *error) {
    const bool added = hm_hall_state_add_versions(watch, answer) &&
                       hm_json_add_flag(answer, "has_model", hm_hall_state_has_model(watch)) &&
                       hm_json_add(answer, "rules", hm_rules_to_json(&watch->rules)) &&
                       (!watch->roadmap || hm_json_add_copy(answer, "roadmap", watch->roadmap)) &&
                       (!watch->model.world || hm_json_add_copy(answer, "world", watch->model.world->json));
    return added ? HM_OK : hm_fail_memory(error);
}

hm_status hm_hall_state_answer_compare(hm_hall_state *watch, const cJSON *request, cJSON *answer, hm_error *error) {
    if (!hm_hall_state_has_model(watch)) {
        return hm_fail_input(error, "the server has no model to compare with; start it with `hallmap serve --model`");
    }
    hm_rules rules = watch->rules;
    HM_TRY(hm_rules_read(request, &rules, error));
    HM_TRY(hm_comparison_update(&watch->comparison, watch->context, &rules, 1, error));
    HM_TRY(hm_comparison_explain(&watch->comparison, error));
    return hm_comparison_answer(&watch->comparison, watch->context, answer, error);
}
