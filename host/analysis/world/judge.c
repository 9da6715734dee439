// Places each node within its parent as that was measured, and then judges its volume and contents there.
#include "host/analysis/world/judge.h"

#include <assert.h>

#include "host/analysis/world/volume.h"

// A volume is free if this share of its inside is proven empty.
static const double free_share = 0.6;
// A load is missing if rays went through this share of one of its sides, and on to its middle.
static const double missing_share = 0.5;
// A floor is hit so often that errors of this many tolerances show.
static const double floor_tolerances = 1.5;

void hm_judge_clear(hm_judge *judge) {
    for (size_t i = 0; i < judge->verdicts.count; i++) {
        hm_verdict_clear(&judge->verdicts.items[i]);
    }
    hm_array_free(&judge->verdicts);
    hm_array_free(&judge->poses);

    judge->revision = 0;
    judge->judged_nodes = 0;
    judge->margin = 0;
}

static bool is_outside_area(const hm_judge *judge, size_t index) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    if (node->area == HM_NO_WORLD_NODE) {
        return false;
    }

    const hm_prism *area = &judge->world->nodes.items[node->area].shape;
    const hm_pose area_from_hall = hm_pose_inverse(&judge->poses.items[node->area]);
    const hm_pose area_from_node = hm_pose_multiply(&area_from_hall, &judge->poses.items[index]);
    for (int i = 0; i < node->shape.count; i++) {
        double corner[3] = {node->shape.corners[i][0], node->shape.corners[i][1], 0};
        hm_pose_apply(&area_from_node, corner, corner);
        if (hm_prism_depth(area, corner[0], corner[1]) < -judge->margin) {
            return true;
        }
    }
    return false;
}

// Moves the node's pose to where it is measured.
static hm_status judge_place(hm_judge *judge, const hm_judge_context *context, size_t index, hm_error *error) {
    hm_verdict *verdict = &judge->verdicts.items[index];
    hm_pose *pose = &judge->poses.items[index];
    hm_node_fit fit;
    HM_TRY(
        hm_fit_node(context, judge->world, judge->poses.items, index, &fit, &verdict->evidence[HM_ABOUT_PLACE], error));

    hm_subtract(fit.measured.position, pose->position, verdict->offset);
    verdict->turn = fit.turn;
    *pose = fit.measured;

    // An open box that is not held to its place is fitted only so that its contents can be judged.
    const bool is_found = fit.placement == HM_AT_ITS_PLACE || fit.placement == HM_SHIFTED;
    if (!judge->world->nodes.items[index].is_placed) {
        verdict->placement = HM_NOT_PLACED;
    } else if (is_found && is_outside_area(judge, index)) {
        verdict->placement = HM_OUTSIDE_AREA;
    } else {
        verdict->placement = fit.placement;
    }
    return HM_OK;
}

// A ratio of 0 asks for no occupied share.
static bool is_blocked(const hm_volume_view *view, double ratio) {
    return view->blocked_area >= view->needed_area && (ratio == 0 || view->occupied_share > ratio * view->known_share);
}

// Looks at one load of the node `index`, or at the node's own space. The status becomes consistent if something is
// there, and unobserved if that cannot be told. If the place is empty, the status stays as it is.
static hm_status look_for_load(const hm_judge *judge, const hm_judge_context *context, size_t index, size_t load,
                               hm_volume_role role, hm_error *error) {
    const hm_world_node *node = &judge->world->nodes.items[load];
    hm_verdict *verdict = &judge->verdicts.items[index];
    hm_node_evidence *evidence = &verdict->evidence[HM_ABOUT_VOLUME];
    hm_volume_view view;
    HM_TRY(hm_view_volume(context, &node->shape, &judge->poses.items[load], role, &view, NULL, evidence, error));

    if (load == index) {
        verdict->observed = view.known_share;
    }
    // The confidence follows from the ratio of these two. It is 7 / 8 for a load that only just counts as missing.
    evidence->worth = view.clear_share;
    evidence->needed = missing_share / 3;

    // An open box may be empty inside, and then only its walls show it.
    const bool is_empty = view.clear_share >= missing_share && (role == HM_AS_LOAD || view.proven_share >= free_share);
    const bool shows_walls = node->is_open && !is_empty && view.boundary_area >= view.needed_area;
    if (is_blocked(&view, context->rules->ratios[HM_MISSING]) || shows_walls) {
        verdict->status = HM_CONSISTENT;
    } else if (!is_empty) {
        verdict->status = HM_VOLUME_UNOBSERVED;
    }
    return HM_OK;
}

// For a node that should be occupied. One load that is there makes it consistent, and it is missing only if all are.
static hm_status judge_loads(const hm_judge *judge, const hm_judge_context *context, size_t index, hm_error *error) {
    hm_verdict *verdict = &judge->verdicts.items[index];
    verdict->status = HM_VOLUME_MISSING;

    size_t load = hm_world_next_load(judge->world, index, HM_NO_WORLD_NODE);
    if (load == HM_NO_WORLD_NODE) {
        return look_for_load(judge, context, index, index, HM_AS_SPACE, error);
    }

    while (load != HM_NO_WORLD_NODE && verdict->status != HM_CONSISTENT) {
        HM_TRY(look_for_load(judge, context, index, load, HM_AS_LOAD, error));
        load = hm_world_next_load(judge->world, index, load);
    }
    return HM_OK;
}

static hm_status judge_volume(const hm_judge *judge, const hm_judge_context *context, size_t index, hm_error *error) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    const bool expects_load = hm_world_expects_load(judge->world, index);
    if (expects_load && (node->type == HM_BOX || node->type == HM_PALLET)) {
        return judge_loads(judge, context, index, error);
    }

    // What blocks a space is evidence only if the space should be free.
    hm_verdict *verdict = &judge->verdicts.items[index];
    hm_node_evidence *evidence = &verdict->evidence[HM_ABOUT_VOLUME];
    hm_node_evidence *blocking = expects_load ? NULL : evidence;
    hm_volume_view view;
    HM_TRY(
        hm_view_volume(context, &node->shape, &judge->poses.items[index], HM_AS_SPACE, &view, blocking, NULL, error));
    verdict->observed = view.known_share;

    if (is_blocked(&view, context->rules->ratios[expects_load ? HM_MISSING : HM_EXCEEDING])) {
        verdict->status = expects_load ? HM_CONSISTENT : HM_VOLUME_EXCEEDING;
        evidence->worth = view.blocked_area;
        evidence->needed = view.needed_area;
        return HM_OK;
    }
    if (expects_load) {
        return judge_loads(judge, context, index, error);
    }

    verdict->status = view.proven_share >= free_share ? HM_CONSISTENT : HM_VOLUME_UNOBSERVED;
    return HM_OK;
}

static hm_status judge_contents(const hm_judge *judge, const hm_judge_context *context, size_t index, hm_error *error) {
    const hm_prism *shape = &judge->world->nodes.items[index].shape;
    const hm_pose *pose = &judge->poses.items[index];
    hm_volume_view view;
    HM_TRY(hm_view_volume(context, shape, pose, HM_AS_LOAD, &view, NULL, NULL, error));

    // The place of a box that is not there is empty too, so the box itself must have been seen.
    const bool is_there =
        view.clear_share < missing_share && fmax(view.boundary_area, view.blocked_area) >= view.needed_area;
    if (!is_there) {
        return HM_OK;
    }

    hm_verdict *verdict = &judge->verdicts.items[index];
    return hm_view_contents(context, shape, pose, &verdict->contents, &verdict->evidence[HM_ABOUT_CONTENTS], error);
}

static hm_status judge_inside(const hm_judge *judge, const hm_judge_context *context, size_t index, hm_error *error) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    if (node->is_checked) {
        HM_TRY(judge_volume(judge, context, index, error));
    }
    if (node->is_open) {
        HM_TRY(judge_contents(judge, context, index, error));
    }
    return HM_OK;
}

static bool has_map_changed_near(const hm_judge *judge, size_t index) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    const hm_box bounds = hm_prism_bounds(&node->shape, &judge->poses.items[index]);
    // The fit reaches out from the expected pose, from which the measured one may itself be a reach away.
    const double reach = 2 * hm_node_fit_reach(node, judge->map->resolution) + judge->margin;

    const hm_grid *grid = &judge->map->grid;
    for (size_t i = 0; i < grid->keys.count; i++) {
        if (grid->revisions.items[i] > judge->revision) {
            const hm_box changed = hm_node_bounds(judge->map->resolution, grid->keys.items[i]);
            if (hm_boxes_meet(&bounds, &changed, reach)) {
                return true;
            }
        }
    }
    return false;
}

// Its parent must have been placed in this update already.
static bool is_stale(const hm_judge *judge, size_t index) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    if (judge->revision == 0) {
        return true;
    }
    if (node->parent != HM_NO_WORLD_NODE && judge->verdicts.items[node->parent].has_moved) {
        return true;
    }
    return node->shape.count > 0 && has_map_changed_near(judge, index);
}

static bool is_middle_in_scope(const hm_rules *rules, const hm_prism *shape, const hm_pose *pose) {
    const hm_box bounds = hm_prism_bounds(shape, pose);
    const double middle[3] = {(bounds.min[0] + bounds.max[0]) / 2, (bounds.min[1] + bounds.max[1]) / 2,
                              (bounds.min[2] + bounds.max[2]) / 2};
    return hm_in_scope(rules, middle);
}

// Starts the node's verdict anew, and finds its pose.
static hm_status place_node(hm_judge *judge, const hm_judge_context *context, size_t index, hm_error *error) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    hm_verdict *verdict = &judge->verdicts.items[index];
    hm_verdict_clear(verdict);

    hm_pose *pose = &judge->poses.items[index];
    const hm_pose before = *pose;
    if (node->parent == HM_NO_WORLD_NODE) {
        *pose = node->hall_from_node;
    } else {
        *pose = hm_pose_multiply(&judge->poses.items[node->parent], &node->parent_from_node);
    }

    const bool is_fitted = node->is_placed || node->is_open;
    verdict->is_judged = (is_fitted || node->is_checked) && is_middle_in_scope(context->rules, &node->shape, pose);
    if (verdict->is_judged && is_fitted) {
        HM_TRY(judge_place(judge, context, index, error));
    }

    verdict->has_moved =
        hm_distance(before.position, pose->position) + hm_distance(before.rotation[0], pose->rotation[0]) > 0;
    return HM_OK;
}

// `stale` has room for a flag for each node.
static hm_status judge_stale_nodes(hm_judge *judge, const hm_judge_context *context, bool *stale, hm_error *error) {
    const hm_world *world = judge->world;
    assert(judge->verdicts.count == world->nodes.count);

    // All places come first, parents before their children, since a cell is judged by where its box was found.
    for (size_t i = 0; i < world->order.count; i++) {
        const size_t index = world->order.items[i];
        stale[index] = is_stale(judge, index);
        judge->verdicts.items[index].has_moved = false;
        if (stale[index]) {
            HM_TRY_AT(place_node(judge, context, index, error), error, "node \"%s\"", world->nodes.items[index].id);
        }
    }

    for (size_t index = 0; index < world->nodes.count; index++) {
        if (stale[index] && judge->verdicts.items[index].is_judged) {
            judge->judged_nodes++;
            HM_TRY_AT(judge_inside(judge, context, index, error), error, "node \"%s\"", world->nodes.items[index].id);
        }
    }
    return HM_OK;
}

static hm_status update_verdicts(hm_judge *judge, const hm_judge_context *context, hm_error *error) {
    judge->judged_nodes = 0;
    bool *stale = calloc(judge->world->nodes.count + 1, sizeof *stale);
    if (!stale) {
        return hm_fail_memory(error);
    }

    const hm_status status = judge_stale_nodes(judge, context, stale, error);
    free(stale);
    return status;
}

// Leaves each node without a verdict, at its modelled pose.
static hm_status start_afresh(hm_judge *judge, double margin, hm_error *error) {
    const size_t count = judge->world->nodes.count;
    hm_judge_clear(judge);
    HM_TRY_ALLOC(hm_array_resize(&judge->poses, count), error);
    HM_TRY_ALLOC(hm_array_resize(&judge->verdicts, count), error);

    for (size_t i = 0; i < count; i++) {
        judge->verdicts.items[i] = (hm_verdict){0};
        judge->poses.items[i] = judge->world->nodes.items[i].hall_from_node;
    }
    judge->margin = margin;
    return HM_OK;
}

// With its surroundings. 0 for a node that is not judged.
static double voxels_of_node(const hm_world_node *node, double resolution) {
    if (!node->is_checked && !hm_is_solid_node(node)) {
        return 0;
    }

    const hm_box bounds = hm_outline_bounds(&node->shape);
    const double rims = 2 * hm_node_fit_reach(node, resolution);
    const double area = (bounds.max[0] - bounds.min[0] + rims) * (bounds.max[1] - bounds.min[1] + rims);
    return area * (node->shape.height + resolution) / pow(resolution, 3);
}

double hm_judge_voxels(const hm_world *world, double resolution) {
    double voxels = 0;
    for (size_t i = 0; i < world->nodes.count; i++) {
        voxels += voxels_of_node(&world->nodes.items[i], resolution);
    }
    return voxels;
}

hm_status hm_judge_check(const hm_world *world, double resolution, hm_error *error) {
    for (const hm_world_node *node = world->nodes.items; node < hm_array_end(&world->nodes); node++) {
        HM_TRY_AT(hm_sub_volume_check(voxels_of_node(node, resolution), error), error, "node \"%s\"", node->id);
    }
    return HM_OK;
}

hm_status hm_judge_update(hm_judge *judge, const hm_rules *rules, hm_differences *found, hm_error *error) {
    const double resolution = judge->map->resolution;
    const double tolerance = hm_tolerance_for(rules, 0, hm_map_deviation(judge->map));
    const hm_judge_context context = {.map = judge->map,
                                      .rules = rules,
                                      .margin = resolution + tolerance,
                                      .floor_margin = resolution + floor_tolerances * tolerance};

    // The margin is 0 after a clear, and it changes when a worse sensor joins the map.
    if (judge->margin != context.margin) {
        HM_TRY(start_afresh(judge, context.margin, error));
    }
    const hm_status status = update_verdicts(judge, &context, error);
    if (status != HM_OK) {
        judge->revision = 0;
        return status;
    }
    judge->revision = judge->map->grid.revision;

    found->resolution = resolution;
    found->tolerance = tolerance;
    found->list.count = 0;
    found->voxels.count = 0;
    for (size_t i = 0; i < judge->verdicts.count; i++) {
        HM_TRY(
            hm_verdict_add_differences(&judge->verdicts.items[i], &judge->world->nodes.items[i], rules, found, error));
    }
    hm_differences_sort(found);
    return HM_OK;
}
