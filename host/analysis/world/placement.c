// Decides whether a node is at its place. It counts as shifted only where the best pose explains the map clearly better
// than any within its tolerance. So a direction in which nothing was seen, as along a row of racks, raises no alarm.
#include "host/analysis/world/placement.h"

#include "host/analysis/world/outline_search.h"

// A node is sought up to this share of its width away, and this many metres at most. Farther off, it could not be told
// from its neighbour in a row.
static const double most_shift_share = 0.6, most_shift = 1;

// These are shares of the outline's points. The first must have support for a node to be at its place, and one and a
// half times as many at another pose. The second ends the search, if nothing conflicts with it.
static const float least_support = 0.12F, ample_support = 0.35F;
// A score is clearly better than another by this share of the outline's points, and by so many points at least.
static const float clear_gain_share = 0.06F, least_clear_gain = 3;

// A surface up to so many cells outside another node's outline may be that node's.
static const double other_node_cells = 2;

// The limits and thresholds of one node's decision.
typedef struct placement_test {
    const hm_plan_view *view;
    hm_pose_limits tolerated, searched;
    float slack;      // the shift, in cells, that the map's own errors can explain
    float clear_gain; // in points of the outline
} placement_test;

static double farthest_shift(const hm_world_node *node) {
    return fmin(most_shift_share * hm_outline_width(&node->shape), most_shift);
}

// Besides the shift itself, it leaves room for a turn and for the cells that are read outside the outline.
double hm_node_fit_reach(const hm_world_node *node, double resolution) {
    return 1.5 * farthest_shift(node) + 5 * resolution;
}

static bool is_at_or_under(const hm_world *world, size_t node, size_t ancestor) {
    for (; node != HM_NO_WORLD_NODE; node = world->nodes.items[node].parent) {
        if (node == ancestor) {
            return true;
        }
    }
    return false;
}

// Clears the solid cells that belong to another outline rather than to the view's.
static void mask_outline(hm_plan_view *view, const hm_prism *shape, const hm_prism *other,
                         const hm_pose *other_from_shape) {
    for (int y = 0; y < view->counts[1]; y++) {
        for (int x = 0; x < view->counts[0]; x++) {
            hm_plan_cell *cell = &view->cells[y * view->counts[0] + x];
            if (cell->solid == 0) {
                continue;
            }

            const double in_shape[3] = {view->low[0] + x * view->edge, view->low[1] + y * view->edge, 0};
            double in_other[3];
            hm_pose_apply(other_from_shape, in_shape, in_other);
            const double depth = hm_prism_depth(other, in_other[0], in_other[1]);
            if (depth > -other_node_cells * view->edge && depth > hm_prism_depth(shape, in_shape[0], in_shape[1])) {
                cell->solid = 0;
            }
        }
    }
}

// A surface where the model has another thing is no sign of this node. What the node carries or stands in is not
// masked.
static void mask_other_nodes(hm_plan_view *view, const hm_world *world, const hm_pose *poses, size_t node,
                             double reach) {
    const hm_prism *shape = &world->nodes.items[node].shape;
    const hm_box bounds = hm_prism_bounds(shape, &poses[node]);
    for (size_t i = 0; i < world->nodes.count; i++) {
        const hm_world_node *other = &world->nodes.items[i];
        if (!hm_is_solid_node(other) || is_at_or_under(world, i, node) || is_at_or_under(world, node, i)) {
            continue;
        }

        const hm_box other_bounds = hm_prism_bounds(&other->shape, &poses[i]);
        const bool is_above = other_bounds.min[2] > bounds.max[2] - view->edge;
        const bool is_below = other_bounds.max[2] < bounds.min[2] + view->edge;
        if (is_above || is_below || !hm_boxes_meet(&bounds, &other_bounds, reach)) {
            continue;
        }

        const hm_pose other_from_hall = hm_pose_inverse(&poses[i]);
        const hm_pose other_from_shape = hm_pose_multiply(&other_from_hall, &poses[node]);
        mask_outline(view, shape, &other->shape, &other_from_shape);
    }
}

static placement_test test_for(const hm_plan_view *view, const hm_world_node *node, const hm_judge_context *context) {
    placement_test test = {.view = view,
                           .slack =
                               (float)(fmax(view->edge, context->margin - context->map->resolution / 2) / view->edge),
                           .clear_gain = hm_maxf(clear_gain_share * (float)view->point_count, least_clear_gain)};

    // A rack may turn until its ends have moved by the farthest shift, and a load by a right angle.
    test.searched.shift = (float)(farthest_shift(node) / view->edge);
    test.searched.turn = node->type == HM_RACK ? test.searched.shift / view->radius : (float)HM_PI / 2;

    test.tolerated.shift = hm_minf((float)(node->position_tolerance / view->edge), test.searched.shift);
    test.tolerated.turn = hm_minf((float)node->angle_tolerance, test.searched.turn);
    return test;
}

static float gain_over(const placement_test *test, const hm_outline_fit *fit, const hm_outline_fit *other) {
    return hm_outline_score(test->view, fit) - hm_outline_score(test->view, other);
}

static bool exceeds_tolerance(const placement_test *test, const hm_outline_fit *fit) {
    return hypotf(fit->shift[0], fit->shift[1]) > test->tolerated.shift + test->slack ||
           fabsf(fit->turn) > test->tolerated.turn + test->slack / test->view->radius;
}

// Whether a fit is good in itself, and clearly better than the best tolerated one.
static bool is_clearly_better(const placement_test *test, const hm_outline_fit *fit, const hm_outline_fit *tolerated) {
    const bool is_supported = fit->support >= 1.5F * least_support * (float)test->view->point_count;
    return is_supported && fit->conflict < fit->support / 4 && gain_over(test, fit, tolerated) >= test->clear_gain;
}

// Whether the map speaks against the tolerated fit, as compared with another.
static bool is_refuted(const placement_test *test, const hm_outline_fit *tolerated, const hm_outline_fit *other) {
    return tolerated->conflict - other->conflict >= test->clear_gain || tolerated->support < other->support / 2;
}

// Returns the fit that was reached from the tolerated one, or a better one elsewhere. The first only has to fit better
// than the tolerated one. One elsewhere could be of another thing, so the map must also refute the tolerated one.
static hm_outline_fit best_anywhere(const placement_test *test, const hm_outline_fit *nearby,
                                    const hm_outline_fit *tolerated) {
    const hm_plan_view *view = test->view;
    if (nearby->support >= ample_support * (float)view->point_count && nearby->conflict < test->clear_gain) {
        return *nearby;
    }

    const hm_outline_fit elsewhere = hm_outline_search(view, test->searched);
    if (hm_outline_score(view, &elsewhere) > hm_outline_score(view, nearby) + test->clear_gain &&
        is_clearly_better(test, &elsewhere, tolerated) && is_refuted(test, tolerated, &elsewhere)) {
        return elsewhere;
    }
    return *nearby;
}

// Sets the pose at which the node is taken to be, and the evidence's worth and threshold.
static hm_placement decide_placement(const placement_test *test, hm_outline_fit *chosen, hm_node_evidence *evidence) {
    const hm_plan_view *view = test->view;
    const float points = (float)view->point_count;

    // A better pose that is out of tolerance only by the slack still counts as tolerated.
    hm_outline_fit tolerated = hm_outline_search(view, test->tolerated);
    const hm_outline_fit nearby = hm_outline_refine(view, test->searched, tolerated);
    if (is_clearly_better(test, &nearby, &tolerated) && !exceeds_tolerance(test, &nearby)) {
        tolerated = nearby;
    }

    const hm_outline_fit best = best_anywhere(test, &nearby, &tolerated);
    if (exceeds_tolerance(test, &best) && is_clearly_better(test, &best, &tolerated)) {
        *chosen = best;
        evidence->worth = gain_over(test, &best, &tolerated);
        evidence->needed = test->clear_gain;
        return HM_SHIFTED;
    }

    hm_outline_fit expected = {0};
    hm_plan_view_measure(view, 1, &expected);
    if (tolerated.support >= least_support * points && tolerated.conflict < tolerated.support) {
        *chosen = gain_over(test, &tolerated, &expected) >= test->clear_gain ? tolerated : expected;
        evidence->worth = tolerated.support;
        evidence->needed = test->clear_gain;
        return HM_AT_ITS_PLACE;
    }

    // The node is missing if nothing can stand on half of its outline.
    *chosen = expected;
    evidence->worth = expected.conflict;
    evidence->needed = points / 2;
    return expected.conflict >= points / 2 ? HM_PLACE_VACANT : HM_PLACE_UNOBSERVED;
}

// The fit as a pose in the prism's expected frame.
static hm_pose pose_of_fit(const hm_plan_view *view, const hm_outline_fit *fit) {
    const double middle[3] = {view->middle[0] + fit->shift[0] * view->edge,
                              view->middle[1] + fit->shift[1] * view->edge, 0};
    const hm_pose to_origin = hm_pose_from_angles((const double[3]){-view->middle[0], -view->middle[1], 0}, 0, 0, 0);
    const hm_pose to_middle = hm_pose_from_angles(middle, 0, 0, fit->turn);
    return hm_pose_multiply(&to_middle, &to_origin);
}

// Adds the voxels on the fitted outline that are occupied or, for a vacant place, proven empty.
static void collect_evidence(const hm_sub_volume *volume, const hm_prism *shape, const hm_pose *expected_from_fitted,
                             bool is_vacant, hm_node_evidence *evidence) {
    const hm_pose fitted_from_expected = hm_pose_inverse(expected_from_fitted);
    for (int column = 0; column < volume->counts[0] * volume->counts[1]; column++) {
        int at[3] = {column % volume->counts[0], column / volume->counts[0], 0};
        double point[3] = {volume->low[0] + at[0] * volume->step, volume->low[1] + at[1] * volume->step, 0};
        hm_pose_apply(&fitted_from_expected, point, point);
        if (fabs(hm_prism_depth(shape, point[0], point[1])) > volume->context->margin) {
            continue;
        }

        for (; at[2] < volume->counts[2]; at[2]++) {
            const uint8_t state = hm_sub_volume_state(volume, at);
            if (is_vacant ? hm_is_proven_empty(state) : hm_sample_is_occupied(state)) {
                hm_node_evidence_add(evidence, volume, at);
            }
        }
    }
}

static hm_status fit_in_volume(const hm_sub_volume *volume, const hm_world *world, const hm_pose *poses, size_t index,
                               hm_node_fit *fit, hm_node_evidence *evidence, hm_error *error) {
    const hm_world_node *node = &world->nodes.items[index];
    hm_plan_view view;
    HM_TRY(hm_plan_view_of(volume, &node->shape, &view, error));
    mask_other_nodes(&view, world, poses, index, hm_node_fit_reach(node, volume->step));

    const placement_test test = test_for(&view, node, volume->context);
    hm_outline_fit chosen;
    fit->placement = decide_placement(&test, &chosen, evidence);

    const hm_pose expected_from_fitted = pose_of_fit(&view, &chosen);
    fit->measured = hm_pose_multiply(&poses[index], &expected_from_fitted);
    fit->turn = chosen.turn;
    collect_evidence(volume, &node->shape, &expected_from_fitted, fit->placement == HM_PLACE_VACANT, evidence);

    free(view.cells);
    return HM_OK;
}

hm_status hm_fit_node(const hm_judge_context *context, const hm_world *world, const hm_pose *poses, size_t node,
                      hm_node_fit *fit, hm_node_evidence *evidence, hm_error *error) {
    const hm_prism *shape = &world->nodes.items[node].shape;
    const double reach = hm_node_fit_reach(&world->nodes.items[node], context->map->resolution);

    hm_sub_volume volume;
    hm_status status =
        hm_sub_volume_take(&volume, context, shape, &poses[node], reach, context->floor_margin, shape->height, error);
    if (status == HM_OK) {
        status = fit_in_volume(&volume, world, poses, node, fit, evidence, error);
    }
    hm_sub_volume_free(&volume);
    return status;
}
