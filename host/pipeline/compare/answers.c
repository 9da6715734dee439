// A comparison as JSON.
#include "base/json.h"

#include "host/pipeline/compare/comparison.h"

// An answer lists at most this many unobserved regions and intermittent things.
enum { MOST_GAPS = 20, MOST_INTERMITTENT = 1000 };

// An object counts as unobserved below this share. Nobody sees its underside or its back against a wall.
static const double least_observed = 0.05;

// Rounds to the nearest multiple of 1 / parts.
static double round_to_parts(double value, double parts) {
    return round(parts * value) / parts;
}

static bool add_hundredths(cJSON *json, const char *name, double value) {
    return hm_json_add_number(json, name, round_to_parts(value, 100));
}

static bool add_millionths(cJSON *json, const char *name, double value) {
    return hm_json_add_number(json, name, hm_round_to_millionths(value));
}

static bool add_evidence(const hm_difference *difference, cJSON *parent) {
    const hm_evidence *evidence = &difference->evidence;
    cJSON *json = hm_json_add_object(parent, "evidence");
    bool added = add_hundredths(json, "worth", evidence->worth) && add_hundredths(json, "needed", evidence->needed);

    // Only a comparison of two maps has these figures.
    if (!difference->node) {
        added = added && hm_json_add_number(json, "broad_voxels", (double)evidence->broad) &&
                hm_json_add_number(json, "thin_voxels", (double)evidence->thin) &&
                add_hundredths(json, "hits", evidence->hits) && add_hundredths(json, "proof", evidence->proof);
    }
    if (evidence->tolerance != 0) {
        added = added && add_millionths(json, "tolerance", evidence->tolerance);
    }
    return added;
}

static bool add_identity(const hm_difference *difference, cJSON *json) {
    return hm_json_add_text(json, "kind", hm_difference_names[difference->kind]) &&
           (!difference->object || hm_json_add_text(json, "object", difference->object)) &&
           (!difference->node || hm_json_add_text(json, "node", difference->node));
}

static bool add_measures(const hm_cluster *cluster, cJSON *json) {
    const hm_box bounds = hm_cluster_bounds(cluster);
    return hm_json_add_point(json, "centroid", cluster->centroid) && hm_json_add_bounds(json, &bounds) &&
           hm_json_add_number(json, "volume", round_to_parts(cluster->volume, 1e12)) &&
           hm_json_add_number(json, "voxels", (double)cluster->voxels) &&
           hm_json_add_number(json, "confidence", round_to_parts(cluster->confidence, 1000));
}

static bool add_motion(const hm_cluster *cluster, cJSON *json) {
    return hm_json_add_point(json, "displacement", cluster->displacement) &&
           add_millionths(json, "turn", cluster->turn) && hm_json_add_flag(json, "is_guess", cluster->is_guess);
}

static bool add_upright_box(const hm_upright_box *box, cJSON *parent) {
    cJSON *json = hm_json_add_object(parent, "box");
    return hm_json_add_point(json, "centre", box->centre) && hm_json_add_point(json, "size", box->size) &&
           add_millionths(json, "yaw", box->yaw);
}

bool hm_difference_add_json(const hm_difference *difference, cJSON *json) {
    const hm_cluster *cluster = &difference->cluster;
    bool added = add_identity(difference, json) && add_measures(cluster, json);

    if (difference->kind == HM_IS_SHIFTED || difference->kind == HM_IS_OUTSIDE_AREA) {
        added = added && hm_json_add_point(json, "displacement", cluster->displacement);
    }
    if (cluster->has_moved) {
        added = added && add_motion(cluster, json);
    }
    return added && add_upright_box(&cluster->box, json) && add_evidence(difference, json);
}

// Returns the place of a difference in the answer's `clusters`, which leaves out the deviations.
static size_t cluster_number(const hm_differences *found, size_t index) {
    size_t number = 0;
    for (size_t i = 0; i < index; i++) {
        number += !hm_is_deviation(&found->list.items[i]);
    }
    return number;
}

static bool add_moves(const hm_differences *found, cJSON *list) {
    bool added = true;
    for (size_t i = 0; i < found->list.count && added; i++) {
        const hm_difference *gone = &found->list.items[i];
        if (gone->kind != HM_IS_MISSING || gone->cluster.partner == HM_NO_PARTNER) {
            continue;
        }

        cJSON *move = hm_json_add_object(list, NULL);
        added = hm_json_add_number(move, "missing", (double)cluster_number(found, i)) &&
                hm_json_add_number(move, "exceeding", (double)cluster_number(found, gone->cluster.partner)) &&
                add_motion(&gone->cluster, move) && (!gone->object || hm_json_add_text(move, "object", gone->object));
    }
    return added;
}

static bool add_differences(const hm_differences *found, bool is_world, cJSON *answer) {
    cJSON *clusters = hm_json_add_array(answer, "clusters");
    cJSON *moves = hm_json_add_array(answer, "moves");
    cJSON *deviations = is_world ? hm_json_add_array(answer, "deviations") : clusters;

    bool added = clusters && moves && deviations;
    for (size_t i = 0; i < found->list.count && added; i++) {
        const hm_difference *difference = &found->list.items[i];
        cJSON *list = hm_is_deviation(difference) ? deviations : clusters;
        added = hm_difference_add_json(difference, hm_json_add_object(list, NULL));
    }
    return added && add_moves(found, moves);
}

static bool add_intermittent(const hm_differences *found, cJSON *answer) {
    cJSON *list = hm_json_add_array(answer, "intermittent");
    bool added = list != NULL;
    for (size_t i = 0; i < found->intermittent.count && i < MOST_INTERMITTENT && added; i++) {
        const hm_intermittent *thing = &found->intermittent.items[i];
        cJSON *json = hm_json_add_object(list, NULL);
        added = hm_json_add_text(json, "kind", hm_difference_names[thing->kind]) &&
                hm_json_add_bounds(json, &thing->bounds);
    }
    return added;
}

// Larger gaps come first, and equal ones in the order of their lowest corners.
static bool comes_before(const hm_covered *a, const hm_covered *b) {
    int order = HM_ORDER(b->unobserved, a->unobserved);
    for (int axis = 0; axis < 3 && order == 0; axis++) {
        order = HM_ORDER(a->gap.min[axis], b->gap.min[axis]);
    }
    return order < 0;
}

// Returns the node whose gap comes next after that of `previous`, which is null for the first, or null at the end.
static const hm_covered *next_gap(const hm_coverage *coverage, const hm_covered *previous) {
    const hm_covered *next = NULL;
    for (size_t i = 0; i < coverage->nodes.count; i++) {
        const hm_covered *node = &coverage->nodes.items[i];
        const bool is_left = node->unobserved > 0 && (!previous || comes_before(previous, node));
        if (is_left && (!next || comes_before(node, next))) {
            next = node;
        }
    }
    return next;
}

static bool add_gaps(const hm_coverage *coverage, double resolution, cJSON *parent) {
    cJSON *list = hm_json_add_array(parent, "unobserved");
    bool added = list != NULL;
    const hm_covered *node = NULL;
    for (int i = 0; i < MOST_GAPS && added; i++) {
        node = next_gap(coverage, node);
        if (!node) {
            break;
        }

        cJSON *gap = hm_json_add_object(list, NULL);
        added = hm_json_add_bounds(gap, &node->gap) &&
                add_millionths(gap, "area", (double)node->unobserved * resolution * resolution);
    }
    return added;
}

static bool is_unobserved(const hm_model_object *object, const hm_overlay *overlay) {
    if (object->is_shell) {
        return false;
    }

    // The box grows by half a voxel, to hold the middles of the object's outermost voxels. Its bottom rises instead, to
    // leave out the floor that the object stands on, whose hits would count for its lowest voxels.
    const double edge = overlay->model->resolution;
    hm_box box = object->bounds;
    box.min[0] -= 0.5 * edge;
    box.min[1] -= 0.5 * edge;
    box.min[2] += (overlay->tolerances->usual + 1) * edge;
    for (int axis = 0; axis < 3; axis++) {
        box.max[axis] += 0.5 * edge;
    }

    const hm_covered covered = hm_coverage_in(overlay, &box);
    return covered.surface > 0 && hm_observed_share(&covered) < least_observed;
}

static bool add_unobserved_objects(const hm_model *model, const hm_overlay *overlay, cJSON *parent) {
    cJSON *list = hm_json_add_array(parent, "unobserved_objects");
    bool added = list != NULL;
    for (size_t i = 0; i < model->names.count && added; i++) {
        if (is_unobserved(&model->names.items[i], overlay)) {
            added = hm_json_add_text(list, NULL, model->names.items[i].name);
        }
    }
    return added;
}

static hm_status add_coverage(hm_comparison *comparison, hm_context *context, cJSON *answer, hm_error *error) {
    hm_coverage *coverage = &comparison->detector.coverage;
    const hm_overlay overlay = hm_detector_overlay(&comparison->detector);
    HM_TRY(hm_coverage_update(coverage, context->pool, &overlay, error));

    const bool is_planar = comparison->map->history.is_planar || comparison->model->map->history.is_planar;
    cJSON *json = hm_json_add_object(answer, "coverage");
    const bool added = add_millionths(json, "observed", hm_observed_share(&coverage->total)) &&
                       add_millionths(json, "observed_space", hm_observed_space_share(&coverage->total)) &&
                       add_millionths(json, "change_size", hm_change_size(&overlay)) &&
                       hm_json_add_flag(json, "is_planar", is_planar) &&
                       add_gaps(coverage, overlay.model->resolution, json) &&
                       add_unobserved_objects(comparison->model, &overlay, json);
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}

hm_status hm_comparison_answer(hm_comparison *comparison, hm_context *context, cJSON *answer, hm_error *error) {
    const hm_differences *found = &comparison->found;
    const bool is_world = comparison->model->world != NULL;
    HM_TRY_ALLOC(add_differences(found, is_world, answer), error);
    HM_TRY_ALLOC(hm_json_add_number(answer, "resolution", found->resolution), error);
    HM_TRY_ALLOC(add_millionths(answer, "tolerance", found->tolerance), error);
    if (is_world) {
        HM_TRY_ALLOC(hm_judge_add_json(&comparison->judge, answer), error);
        return HM_OK;
    }

    const double largest_tolerance = comparison->detector.tolerances.largest * found->resolution;
    HM_TRY_ALLOC(add_millionths(answer, "largest_tolerance", largest_tolerance), error);
    HM_TRY_ALLOC(add_intermittent(found, answer), error);
    return add_coverage(comparison, context, answer, error);
}
