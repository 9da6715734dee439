// The verdicts on a world model's nodes as JSON.
#include "base/json.h"

#include "host/analysis/world/judge.h"

static const char *const statuses[] = {NULL, "consistent", "exceeding", "missing", "unobserved"};
static const char *const placements[] = {NULL, "in_place", "shifted", "outside_area", "missing", "unobserved"};
static const char *const fillings[] = {"empty", "filled", "unobserved"};

static bool add_verdict(const hm_judge *judge, size_t index, cJSON *json) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    const hm_verdict *verdict = &judge->verdicts.items[index];
    bool added = hm_json_add_text(json, "id", node->id) && hm_json_add_text(json, "name", node->name) &&
                 hm_json_add_text(json, "type", hm_node_type_names[node->type]);
    if (verdict->status != HM_NOT_CHECKED) {
        added = added &&
                hm_json_add_text(json, "expected", hm_world_expects_load(judge->world, index) ? "occupied" : "free") &&
                hm_json_add_text(json, "status", statuses[verdict->status]) &&
                hm_json_add_number(json, "observed", round(100 * verdict->observed) / 100);
    }
    if (verdict->placement != HM_NOT_PLACED) {
        added = added && hm_json_add_text(json, "placement", placements[verdict->placement]);
    }
    if (verdict->placement != HM_NOT_PLACED && verdict->placement < HM_GONE) {
        added = added && hm_json_add_point(json, "offset", verdict->offset) &&
                hm_json_add_number(json, "turn", hm_round_to_millionths(verdict->turn));
    }
    return added && (!node->is_open || hm_json_add_text(json, "contents", fillings[verdict->contents]));
}

bool hm_judge_add_json(const hm_judge *judge, cJSON *answer) {
    cJSON *nodes = hm_json_add_array(answer, "nodes"), *coverage = hm_json_add_object(answer, "coverage");
    cJSON *gaps = hm_json_add_array(coverage, "unobserved"), *names = hm_json_add_array(coverage, "unobserved_objects");
    bool added = nodes && gaps && names;
    double judged = 0, observed = 0;
    for (size_t i = 0; i < judge->verdicts.count && added; i++) {
        const hm_world_node *node = &judge->world->nodes.items[i];
        const hm_verdict *verdict = &judge->verdicts.items[i];
        if (!verdict->is_judged) {
            continue;
        }
        const bool is_unobserved =
            verdict->status == HM_VOLUME_UNOBSERVED ||
            (verdict->placement == HM_PLACE_UNOBSERVED && verdict->status != HM_VOLUME_MISSING) ||
            (verdict->status == HM_NOT_CHECKED && verdict->placement == HM_NOT_PLACED &&
             verdict->contents == HM_UNSTATED);
        const hm_box bounds = hm_prism_bounds(&node->shape, &node->hall_from_node);
        added = add_verdict(judge, i, hm_json_add_object(nodes, NULL)) &&
                (!is_unobserved || (hm_json_add_text(names, NULL, node->name) &&
                                    hm_json_add_bounds(hm_json_add_object(gaps, NULL), &bounds)));
        judged++;
        observed += !is_unobserved;
    }
    return added && hm_json_add_number(coverage, "observed", hm_round_to_millionths(observed / fmax(judged, 1)));
}
