// A comparison as JSON.
#include "base/json.h"

#include "host/pipeline/compare/comparison.h"

enum { MOST_GAPS = 20, MOST_INTERMITTENT = 1000 };

// An object counts as unobserved below this share. Nobody sees its underside or its back against a wall.
static const double least_observed = 0.05;

static double hundredths(double value) {
    return round(100 * value) / 100;
}

static bool add_evidence(const hm_difference *difference, cJSON *json) {
    const hm_evidence *evidence = &difference->evidence;
    return hm_json_add_number(json, "worth", hundredths(evidence->worth)) &&
           hm_json_add_number(json, "needed", hundredths(evidence->needed)) &&
           (difference->node || (hm_json_add_number(json, "broad_voxels", (double)evidence->broad) &&
                                 hm_json_add_number(json, "thin_voxels", (double)evidence->thin) &&
                                 hm_json_add_number(json, "hits", hundredths(evidence->hits)) &&
                                 hm_json_add_number(json, "proof", hundredths(evidence->proof)))) &&
           (evidence->tolerance == 0 ||
            hm_json_add_number(json, "tolerance", hm_round_to_millionths(evidence->tolerance)));
}

static bool add_move(const hm_cluster *cluster, cJSON *json) {
    return hm_json_add_point(json, "displacement", cluster->displacement) &&
           hm_json_add_number(json, "turn", hm_round_to_millionths(cluster->turn)) &&
           hm_json_add_flag(json, "is_guess", cluster->is_guess);
}

bool hm_difference_add_json(const hm_difference *difference, cJSON *json) {
    const hm_cluster *cluster = &difference->cluster;
    const hm_box bounds = hm_cluster_bounds(cluster);
    const bool is_displaced = difference->kind == HM_IS_SHIFTED || difference->kind == HM_IS_OUTSIDE_AREA;
    const bool added = hm_json_add_text(json, "kind", hm_difference_names[difference->kind]) &&
                       (!difference->object || hm_json_add_text(json, "object", difference->object)) &&
                       (!difference->node || hm_json_add_text(json, "node", difference->node)) &&
                       hm_json_add_point(json, "centroid", cluster->centroid) && hm_json_add_bounds(json, &bounds) &&
                       hm_json_add_number(json, "volume", round(cluster->volume * 1e12) / 1e12) &&
                       hm_json_add_number(json, "voxels", (double)cluster->voxels) &&
                       hm_json_add_number(json, "confidence", round(1000 * cluster->confidence) / 1000) &&
                       (!is_displaced || hm_json_add_point(json, "displacement", cluster->displacement)) &&
                       (!cluster->has_moved || add_move(cluster, json));
    cJSON *box = added ? hm_json_add_object(json, "box") : NULL;
    return hm_json_add_point(box, "centre", cluster->box.centre) && hm_json_add_point(box, "size", cluster->box.size) &&
           hm_json_add_number(box, "yaw", hm_round_to_millionths(cluster->box.yaw)) &&
           add_evidence(difference, hm_json_add_object(json, "evidence"));
}

static bool add_clusters(const hm_differences *found, bool has_deviations, cJSON *answer) {
    cJSON *clusters = hm_json_add_array(answer, "clusters"), *moves = hm_json_add_array(answer, "moves");
    cJSON *deviations = has_deviations ? hm_json_add_array(answer, "deviations") : clusters;
    size_t *numbers = calloc(found->list.count + 1, sizeof *numbers), count = 0;
    bool added = clusters && moves && deviations && numbers;
    for (size_t i = 0; i < found->list.count && added; i++) {
        const bool is_cluster = found->list.items[i].kind <= HM_IS_MISSING;
        numbers[i] = count;
        count += is_cluster;
        added =
            hm_difference_add_json(&found->list.items[i], hm_json_add_object(is_cluster ? clusters : deviations, NULL));
    }
    for (size_t i = 0; i < found->list.count && added; i++) {
        const hm_difference *gone = &found->list.items[i];
        if (gone->kind == HM_IS_MISSING && gone->cluster.partner != HM_NO_PARTNER) {
            cJSON *move = hm_json_add_object(moves, NULL);
            added = hm_json_add_number(move, "missing", (double)numbers[i]) &&
                    hm_json_add_number(move, "exceeding", (double)numbers[gone->cluster.partner]) &&
                    add_move(&gone->cluster, move) && (!gone->object || hm_json_add_text(move, "object", gone->object));
        }
    }
    free(numbers);
    return added;
}

static bool add_intermittent(const hm_differences *found, cJSON *list) {
    bool added = list != NULL;
    for (size_t i = 0; i < found->intermittent.count && i < MOST_INTERMITTENT && added; i++) {
        cJSON *item = hm_json_add_object(list, NULL);
        added = hm_json_add_text(item, "kind", hm_difference_names[found->intermittent.items[i].kind]) &&
                hm_json_add_bounds(item, &found->intermittent.items[i].bounds);
    }
    return added;
}

static bool comes_before(const hm_covered *a, const hm_covered *b) {
    int order = HM_ORDER(b->unobserved, a->unobserved);
    for (int axis = 0; axis < 3 && order == 0; axis++) {
        order = HM_ORDER(a->gap.min[axis], b->gap.min[axis]);
    }
    return order < 0;
}

static bool add_gaps(const hm_coverage *coverage, double resolution, cJSON *list) {
    bool added = list != NULL;
    const hm_covered *last = NULL, *end = hm_array_end(&coverage->nodes);
    for (int i = 0; i < MOST_GAPS && added; i++) {
        const hm_covered *next = NULL;
        for (const hm_covered *node = coverage->nodes.items; node < end; node++) {
            next = node->unobserved > 0 && (!last || comes_before(last, node)) && (!next || comes_before(node, next))
                       ? node
                       : next;
        }
        if (!next) {
            break;
        }
        cJSON *gap = hm_json_add_object(list, NULL);
        added =
            hm_json_add_bounds(gap, &next->gap) &&
            hm_json_add_number(gap, "area", hm_round_to_millionths((double)next->unobserved * resolution * resolution));
        last = next;
    }
    return added;
}

static bool add_unobserved_objects(const hm_model *model, const hm_overlay *overlay, cJSON *list) {
    bool added = list != NULL;
    for (size_t i = 0; i < model->names.count && added; i++) {
        // Without the floor that it stands on, whose hits would count for its lowest voxels.
        hm_box box = model->names.items[i].bounds;
        for (int axis = 0; axis < 3; axis++) {
            box.min[axis] += (axis == 2 ? overlay->tolerances->usual + 1 : -0.5) * overlay->model->resolution;
            box.max[axis] += 0.5 * overlay->model->resolution;
        }
        const hm_covered covered = model->names.items[i].is_shell ? (hm_covered){0} : hm_coverage_in(overlay, &box);
        added = covered.surface == 0 || hm_observed_share(&covered) >= least_observed ||
                hm_json_add_text(list, NULL, model->names.items[i].name);
    }
    return added;
}

static hm_status add_coverage(hm_comparison *comparison, hm_context *context, cJSON *answer, hm_error *error) {
    hm_coverage *coverage = &comparison->detector.coverage;
    const hm_overlay overlay = hm_detector_overlay(&comparison->detector);
    HM_TRY(hm_coverage_update(coverage, context->pool, &overlay, error));
    cJSON *json = hm_json_add_object(answer, "coverage");
    const bool added =
        hm_json_add_number(json, "observed", hm_round_to_millionths(hm_observed_share(&coverage->total))) &&
        hm_json_add_number(json, "observed_space", hm_round_to_millionths(hm_observed_space_share(&coverage->total))) &&
        hm_json_add_number(json, "change_size", hm_round_to_millionths(hm_change_size(&overlay))) &&
        hm_json_add_flag(json, "is_planar",
                         comparison->map->history.is_planar || comparison->model->map->history.is_planar) &&
        add_gaps(coverage, overlay.model->resolution, hm_json_add_array(json, "unobserved")) &&
        add_unobserved_objects(comparison->model, &overlay, hm_json_add_array(json, "unobserved_objects"));
    return added ? HM_OK : hm_fail_memory(error);
}

hm_status hm_comparison_answer(hm_comparison *comparison, hm_context *context, cJSON *answer, hm_error *error) {
    const hm_differences *found = &comparison->found;
    const bool is_world = comparison->model->world != NULL;
    const bool added = add_clusters(found, is_world, answer) &&
                       hm_json_add_number(answer, "resolution", found->resolution) &&
                       hm_json_add_number(answer, "tolerance", hm_round_to_millionths(found->tolerance)) &&
                       (!is_world || hm_judge_add_json(&comparison->judge, answer));
    if (!added) {
        return hm_fail_memory(error);
    }
    if (is_world) {
        return HM_OK;
    }

    const double largest_tolerance = comparison->detector.tolerances.largest * found->resolution;
    if (!hm_json_add_number(answer, "largest_tolerance", hm_round_to_millionths(largest_tolerance)) ||
        !add_intermittent(found, hm_json_add_array(answer, "intermittent"))) {
        return hm_fail_memory(error);
    }
    return add_coverage(comparison, context, answer, error);
}
