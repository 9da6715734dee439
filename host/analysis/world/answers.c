// The verdicts on a world model's nodes as JSON.
#include "base/json.h"

#include "host/analysis/world/judge.h"

static const char *const status_names[] = {[HM_CONSISTENT] = "consistent",
                                           [HM_VOLUME_EXCEEDING] = "exceeding",
                                           [HM_VOLUME_MISSING] = "missing",
                                           [HM_VOLUME_UNOBSERVED] = "unobserved"};
static const char *const placement_names[] = {[HM_AT_ITS_PLACE] = "in_place",
                                              [HM_SHIFTED] = "shifted",
                                              [HM_OUTSIDE_AREA] = "outside_area",
                                              [HM_PLACE_VACANT] = "missing",
                                              [HM_PLACE_UNOBSERVED] = "unobserved"};
static const char *const contents_names[] = {
    [HM_EMPTY] = "empty", [HM_FILLED] = "filled", [HM_UNSTATED] = "unobserved"};

static bool add_volume(const hm_verdict *verdict, bool expects_load, cJSON *json) {
    return hm_json_add_text(json, "expected", expects_load ? "occupied" : "free") &&
           hm_json_add_text(json, "status", status_names[verdict->status]) &&
           hm_json_add_number(json, "observed", round(100 * verdict->observed) / 100);
}

static bool add_placement(const hm_verdict *verdict, cJSON *json) {
    if (!hm_json_add_text(json, "placement", placement_names[verdict->placement])) {
        return false;
    }
    if (verdict->placement == HM_PLACE_VACANT || verdict->placement == HM_PLACE_UNOBSERVED) {
        return true;
    }
    return hm_json_add_point(json, "offset", verdict->offset) &&
           hm_json_add_number(json, "turn", hm_round_to_millionths(verdict->turn));
}

static bool add_node(const hm_judge *judge, size_t index, cJSON *list) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    const hm_verdict *verdict = &judge->verdicts.items[index];
    cJSON *json = hm_json_add_object(list, NULL);
    if (!hm_json_add_text(json, "id", node->id) || !hm_json_add_text(json, "name", node->name) ||
        !hm_json_add_text(json, "type", hm_node_type_names[node->type])) {
        return false;
    }

    if (verdict->status != HM_NOT_CHECKED && !add_volume(verdict, hm_world_expects_load(judge->world, index), json)) {
        return false;
    }
    if (verdict->placement != HM_NOT_PLACED && !add_placement(verdict, json)) {
        return false;
    }
    if (node->is_open && !hm_json_add_text(json, "contents", contents_names[verdict->contents])) {
        return false;
    }
    return true;
}

static bool is_unobserved(const hm_verdict *verdict) {
    if (verdict->status == HM_VOLUME_UNOBSERVED) {
        return true;
    }
    // What is known to be missing has no place that could be observed.
    if (verdict->placement == HM_PLACE_UNOBSERVED) {
        return verdict->status != HM_VOLUME_MISSING;
    }
    // The contents count only where nothing else is judged.
    return verdict->status == HM_NOT_CHECKED && verdict->placement == HM_NOT_PLACED && verdict->contents == HM_UNSTATED;
}

static bool add_coverage(const hm_judge *judge, cJSON *answer) {
    cJSON *coverage = hm_json_add_object(answer, "coverage");
    cJSON *boxes = hm_json_add_array(coverage, "unobserved");
    cJSON *names = hm_json_add_array(coverage, "unobserved_objects");
    if (!boxes || !names) {
        return false;
    }

    double judged = 0, observed = 0;
    for (size_t i = 0; i < judge->verdicts.count; i++) {
        if (!judge->verdicts.items[i].is_judged) {
            continue;
        }
        judged++;
        if (!is_unobserved(&judge->verdicts.items[i])) {
            observed++;
            continue;
        }

        const hm_world_node *node = &judge->world->nodes.items[i];
        const hm_box bounds = hm_prism_bounds(&node->shape, &node->hall_from_node);
        if (!hm_json_add_text(names, NULL, node->name) ||
            !hm_json_add_bounds(hm_json_add_object(boxes, NULL), &bounds)) {
            return false;
        }
    }
    return hm_json_add_number(coverage, "observed", hm_round_to_millionths(observed / fmax(judged, 1)));
}

bool hm_judge_add_json(const hm_judge *judge, cJSON *answer) {
    cJSON *nodes = hm_json_add_array(answer, "nodes");
    if (!nodes) {
        return false;
    }

    for (size_t i = 0; i < judge->verdicts.count; i++) {
        if (judge->verdicts.items[i].is_judged && !add_node(judge, i, nodes)) {
            return false;
        }
    }
    return add_coverage(judge, answer);
}
