// Places each node within its parent as that was measured, then judges its volume and contents there.
#include "host/analysis/world/judge.h"

#include "host/analysis/world/volume.h"

// The share of a volume that must be proven empty for it to be free, and of a load's side for the load to be missing.
static const double free_share = 0.6, missing_share = 0.5;

static void clear_verdict(hm_verdict *verdict) {
    for (int aspect = 0; aspect < HM_ASPECTS; aspect++) {
        hm_array_free(&verdict->exhibits[aspect].voxels);
    }
    *verdict = (hm_verdict){.contents = HM_UNSTATED};
}

void hm_judge_clear(hm_judge *judge) {
    for (size_t i = 0; i < judge->verdicts.count; i++) {
        clear_verdict(&judge->verdicts.items[i]);
    }
    hm_array_free(&judge->verdicts);
    hm_array_free(&judge->poses);
    judge->revision = judge->judged_nodes = 0;
    judge->margin = 0;
}

static bool is_outside_area(const hm_judge *judge, size_t index) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    if (node->area == HM_NO_WORLD_NODE) {
        return false;
    }
    const hm_pose area_from_hall = hm_pose_inverse(&judge->poses.items[node->area]);
    const hm_pose area_from_node = hm_pose_multiply(&area_from_hall, &judge->poses.items[index]);
    bool is_outside = false;
    for (int i = 0; i < node->shape.count && !is_outside; i++) {
        double corner[3];
        hm_pose_apply(&area_from_node, (const double[3]){node->shape.corners[i][0], node->shape.corners[i][1], 0},
                      corner);
        is_outside =
            hm_prism_depth(&judge->world->nodes.items[node->area].shape, corner[0], corner[1]) < -judge->margin;
    }
    return is_outside;
}

static hm_status judge_place(hm_judge *judge, const hm_judge_context *court, size_t index, hm_error *error) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    hm_verdict *verdict = &judge->verdicts.items[index];
    hm_footing fit;
    HM_TRY(
        hm_fit_node(court, judge->world, judge->poses.items, index, &fit, &verdict->exhibits[HM_ABOUT_PLACE], error));
    for (int axis = 0; axis < 3; axis++) {
        verdict->offset[axis] = fit.measured.position[axis] - judge->poses.items[index].position[axis];
    }
    verdict->turn = fit.turn;
    judge->poses.items[index] = fit.measured;
    const bool is_there = fit.placement == HM_AT_ITS_PLACE || fit.placement == HM_SHIFTED;
    verdict->placement = is_there && is_outside_area(judge, index) ? HM_OUTSIDE_AREA : fit.placement;
    verdict->placement = node->is_placed ? verdict->placement : HM_NOT_PLACED;
    return HM_OK;
}

static bool is_blocked(const hm_volume_view *view, double ratio) {
    return view->blocked >= view->needed && (ratio == 0 || view->occupied > ratio * view->known);
}

// One load that is there makes the volume consistent, and only all of them gone make it missing.
static hm_status judge_loads(const hm_judge *judge, const hm_judge_context *court, size_t index, hm_verdict *verdict,
                             hm_error *error) {
    const hm_world *world = judge->world;
    hm_node_evidence *exhibit = &verdict->exhibits[HM_ABOUT_VOLUME];
    size_t load = hm_world_next_load(world, index, HM_NO_WORLD_NODE);
    const bool has_loads = load != HM_NO_WORLD_NODE;
    verdict->status = HM_VOLUME_MISSING;
    for (load = has_loads ? load : index; load != HM_NO_WORLD_NODE;
         load = has_loads ? hm_world_next_load(world, index, load) : HM_NO_WORLD_NODE) {
        const hm_world_node *node = &world->nodes.items[load];
        hm_volume_view view;
        HM_TRY(hm_view_volume(court, &node->shape, &judge->poses.items[load], has_loads ? HM_AS_LOAD : HM_AS_SPACE,
                              &view, NULL, exhibit, error));
        const bool gapes = view.gaping >= missing_share && (has_loads || view.proven >= free_share);
        verdict->observed = load == index ? view.known : verdict->observed;
        exhibit->worth = view.gaping;
        exhibit->needed = missing_share / 3;
        if (is_blocked(&view, court->rules->ratios[HM_MISSING]) ||
            (node->is_open && !gapes && view.walled >= view.needed)) {
            verdict->status = HM_CONSISTENT;
            return HM_OK;
        }
        verdict->status = gapes ? verdict->status : HM_VOLUME_UNOBSERVED;
    }
    return HM_OK;
}

static hm_status judge_volume(const hm_judge *judge, const hm_judge_context *court, size_t index, hm_error *error) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    hm_verdict *verdict = &judge->verdicts.items[index];
    hm_node_evidence *exhibit = &verdict->exhibits[HM_ABOUT_VOLUME];
    const bool expects_load = hm_world_expects_load(judge->world, index);
    if (expects_load && (node->type == HM_BOX || node->type == HM_PALLET)) {
        return judge_loads(judge, court, index, verdict, error);
    }
    hm_volume_view view;
    HM_TRY(hm_view_volume(court, &node->shape, &judge->poses.items[index], HM_AS_SPACE, &view,
                          expects_load ? NULL : exhibit, NULL, error));
    verdict->observed = view.known;
    if (is_blocked(&view, court->rules->ratios[expects_load ? HM_MISSING : HM_EXCEEDING])) {
        verdict->status = expects_load ? HM_CONSISTENT : HM_VOLUME_EXCEEDING;
        exhibit->worth = view.blocked;
        exhibit->needed = view.needed;
        return HM_OK;
    }
    verdict->status = view.proven >= free_share ? HM_CONSISTENT : HM_VOLUME_UNOBSERVED;
    return expects_load ? judge_loads(judge, court, index, verdict, error) : HM_OK;
}

static hm_status judge_inside(const hm_judge *judge, const hm_judge_context *court, size_t index, hm_error *error) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    hm_verdict *verdict = &judge->verdicts.items[index];
    HM_TRY(node->is_checked ? judge_volume(judge, court, index, error) : HM_OK);
    if (node->is_open) {
        // The place of a box that is not there is empty too.
        hm_volume_view view;
        const hm_pose *pose = &judge->poses.items[index];
        HM_TRY(hm_view_volume(court, &node->shape, pose, HM_AS_LOAD, &view, NULL, NULL, error));
        if (view.gaping < missing_share && fmax(view.walled, view.blocked) >= view.needed) {
            HM_TRY(hm_view_contents(court, &node->shape, pose, &verdict->contents,
                                    &verdict->exhibits[HM_ABOUT_CONTENTS], error));
        }
    }
    return HM_OK;
}

static bool is_stale(const hm_judge *judge, size_t index) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    if (judge->revision == 0 || (node->parent != HM_NO_WORLD_NODE && judge->verdicts.items[node->parent].has_moved)) {
        return true;
    }
    const hm_grid *grid = &judge->map->grid;
    const hm_box bounds = hm_prism_bounds(&node->shape, &judge->poses.items[index]);
    const double reach = node->shape.count ? 2 * hm_fit_reach(node, judge->map->resolution) + judge->margin : 0;
    bool stale = false;
    for (size_t i = 0; i < grid->keys.count && !stale && node->shape.count; i++) {
        if (grid->revisions.items[i] > judge->revision) {
            const hm_box changed = hm_node_bounds(judge->map->resolution, grid->keys.items[i]);
            stale = hm_boxes_meet(&bounds, &changed, reach);
        }
    }
    return stale;
}

static hm_status place(hm_judge *judge, const hm_judge_context *court, size_t index, hm_error *error) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    hm_verdict *verdict = &judge->verdicts.items[index];
    hm_pose *pose = &judge->poses.items[index];
    const hm_pose before = *pose;
    clear_verdict(verdict);
    *pose = node->parent == HM_NO_WORLD_NODE
                ? node->hall_from_node
                : hm_pose_multiply(&judge->poses.items[node->parent], &node->parent_from_node);
    const hm_box bounds = hm_prism_bounds(&node->shape, pose);
    const double middle[3] = {(bounds.min[0] + bounds.max[0]) / 2, (bounds.min[1] + bounds.max[1]) / 2,
                              (bounds.min[2] + bounds.max[2]) / 2};
    const bool is_fitted = node->is_placed || node->is_open;
    verdict->is_judged = (is_fitted || node->is_checked) && hm_in_scope(court->rules, middle);
    HM_TRY(verdict->is_judged && is_fitted ? judge_place(judge, court, index, error) : HM_OK);
    verdict->has_moved =
        hm_distance(before.position, pose->position) + hm_distance(before.rotation[0], pose->rotation[0]) > 0;
    return HM_OK;
}

// All places come first, since a cell is judged by where its box was found.
static hm_status judge_stale(hm_judge *judge, const hm_judge_context *court, bool *stale, hm_error *error) {
    const hm_world *world = judge->world;
    for (size_t i = 0; i < world->order.count; i++) {
        const size_t index = world->order.items[i];
        stale[index] = is_stale(judge, index);
        judge->verdicts.items[index].has_moved = false;
        HM_TRY_AT(stale[index] ? place(judge, court, index, error) : HM_OK, error, "node \"%s\"",
                  world->nodes.items[index].id);
    }
    for (size_t index = 0; index < world->nodes.count; index++) {
        if (stale[index] && judge->verdicts.items[index].is_judged) {
            judge->judged_nodes++;
            HM_TRY_AT(judge_inside(judge, court, index, error), error, "node \"%s\"", world->nodes.items[index].id);
        }
    }
    return HM_OK;
}

// HM_DIFFERENCE_KINDS where all is well.
static hm_difference_kind difference_in(const hm_world_node *node, const hm_verdict *verdict, int aspect) {
    if (aspect == HM_ABOUT_VOLUME && (verdict->status == HM_VOLUME_EXCEEDING || verdict->status == HM_VOLUME_MISSING)) {
        return verdict->status == HM_VOLUME_EXCEEDING ? HM_IS_EXCEEDING : HM_IS_MISSING;
    }
    if (aspect == HM_ABOUT_PLACE && (verdict->placement == HM_SHIFTED || verdict->placement == HM_OUTSIDE_AREA)) {
        return verdict->placement == HM_SHIFTED ? HM_IS_SHIFTED : HM_IS_OUTSIDE_AREA;
    }
    if (aspect == HM_ABOUT_PLACE && verdict->placement == HM_GONE && !node->is_checked) {
        return HM_IS_MISSING;
    }
    if (aspect == HM_ABOUT_CONTENTS && node->contents != HM_UNSTATED && verdict->contents != HM_UNSTATED &&
        verdict->contents != node->contents) {
        return verdict->contents == HM_FILLED ? HM_IS_FILLED : HM_IS_EMPTY;
    }
    return HM_DIFFERENCE_KINDS;
}

static bool add_difference(const hm_judge *judge, const hm_rules *rules, size_t index, int aspect,
                           hm_differences *found) {
    const hm_world_node *node = &judge->world->nodes.items[index];
    const hm_verdict *verdict = &judge->verdicts.items[index];
    const hm_node_evidence *exhibit = &verdict->exhibits[aspect];
    hm_difference difference = {.kind = difference_in(node, verdict, aspect),
                                .evidence = {.worth = exhibit->worth, .needed = exhibit->needed},
                                .first_voxel = found->voxels.count,
                                .object = node->name,
                                .node = node->id};
    const size_t count = exhibit->voxels.count;
    if (exhibit->exhausted || difference.kind == HM_DIFFERENCE_KINDS || count == 0 ||
        (double)count * pow(found->resolution, 3) < rules->min_volume) {
        return !exhibit->exhausted;
    }
    if (!hm_array_resize(&found->voxels, difference.first_voxel + count)) {
        return false;
    }
    memcpy(&found->voxels.items[difference.first_voxel], exhibit->voxels.items, count * sizeof(hm_point));
    if (aspect == HM_ABOUT_PLACE) {
        memcpy(difference.cluster.displacement, verdict->offset, sizeof verdict->offset);
    }
    return hm_differences_add(found, difference);
}

hm_status hm_judge_check(const hm_world *world, double resolution, hm_error *error) {
    const hm_pose identity = hm_pose_identity();
    for (const hm_world_node *node = world->nodes.items; node < hm_array_end(&world->nodes); node++) {
        const hm_box own = hm_prism_bounds(&node->shape, &identity);
        const double rim = 2 * hm_fit_reach(node, resolution);
        const double volume =
            (own.max[0] - own.min[0] + rim) * (own.max[1] - own.min[1] + rim) * (node->shape.height + resolution);
        const bool is_judged =
            node->is_checked || node->type == HM_RACK || node->type == HM_BOX || node->type == HM_PALLET;
        HM_TRY_AT(is_judged ? hm_sub_volume_check(volume / pow(resolution, 3), error) : HM_OK, error, "node \"%s\"",
                  node->id);
    }
    return HM_OK;
}

static hm_status begin(hm_judge *judge, double margin, hm_error *error) {
    const size_t count = judge->world->nodes.count;
    hm_judge_clear(judge);
    if (!hm_array_reserve(&judge->verdicts, count) || !hm_array_resize(&judge->poses, count)) {
        return hm_fail_memory(error);
    }
    for (size_t i = 0; i < count; i++) {
        judge->verdicts.items[judge->verdicts.count++] = (hm_verdict){0};
        judge->poses.items[i] = judge->world->nodes.items[i].hall_from_node;
    }
    judge->margin = margin;
    return HM_OK;
}

hm_status hm_judge_update(hm_judge *judge, const hm_rules *rules, hm_differences *found, hm_error *error) {
    const double tolerance = hm_tolerance_for(rules, 0, hm_map_deviation(judge->map));
    const hm_judge_context court = {judge->map, rules, judge->map->resolution + tolerance,
                                    judge->map->resolution + 1.5 * tolerance};
    HM_TRY(judge->margin == court.margin ? HM_OK : begin(judge, court.margin, error));
    bool *stale = calloc(judge->world->nodes.count + 1, sizeof *stale);
    judge->judged_nodes = 0;
    const hm_status status = stale ? judge_stale(judge, &court, stale, error) : hm_fail_memory(error);
    free(stale);
    judge->revision = status == HM_OK ? judge->map->grid.revision : 0;
    HM_TRY(status);
    found->resolution = judge->map->resolution;
    found->tolerance = tolerance;
    found->list.count = found->voxels.count = 0;
    for (size_t i = 0; i < HM_ASPECTS * judge->verdicts.count; i++) {
        HM_TRY(add_difference(judge, rules, i / HM_ASPECTS, (int)(i % HM_ASPECTS), found) ? HM_OK
                                                                                          : hm_fail_memory(error));
    }
    hm_differences_sort(found);
    return HM_OK;
}
