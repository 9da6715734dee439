// A node counts as shifted only where the best pose explains the map clearly better than any within its tolerance. So a
// direction in which nothing was seen, as along a row of racks, raises no alarm.
#include "host/analysis/world/placement.h"

#include "host/analysis/world/plan_view.h"

// Shares of the outline: what must be seen to judge at all, and what ends the search where nothing conflicts with it.
static const float least_seen = 0.12F, well_seen = 0.35F;
enum { COARSE_POINTS = 32 };

typedef struct window {
    float shift, turn; // the most of each
} window;

static double narrowest_side(const hm_prism *shape) {
    const hm_pose identity = hm_pose_identity();
    const hm_box own = hm_prism_bounds(shape, &identity);
    return fmin(own.max[0] - own.min[0], own.max[1] - own.min[1]);
}

// Farther off, it could not be told from its neighbour in a row.
static double farthest_shift(const hm_world_node *node) {
    return fmin(0.6 * narrowest_side(&node->shape), 1);
}

double hm_fit_reach(const hm_world_node *node, double resolution) {
    return 1.5 * farthest_shift(node) + 5 * resolution;
}

// Of poses that fit alike, the nearest wins.
static float merit(const hm_plan_view *view, const hm_trial *trial) {
    return trial->support - trial->conflict -
           0.1F * (hypotf(trial->shift[0], trial->shift[1]) + fabsf(trial->turn) * view->radius);
}

static void try_within(const hm_plan_view *view, window bounds, int stride, hm_trial trial, hm_trial *best) {
    if (hypotf(trial.shift[0], trial.shift[1]) <= bounds.shift && fabsf(trial.turn) <= bounds.turn) {
        hm_plan_view_try(view, stride, &trial);
        *best = merit(view, &trial) > merit(view, best) ? trial : *best;
    }
}

static hm_trial climb(const hm_plan_view *view, window bounds, hm_trial best) {
    hm_plan_view_try(view, 1, &best);
    for (int round = 0; round < 12; round++) {
        const hm_trial from = best;
        const float step = 1 / (float)(1 << round / 4);
        for (int i = 0; i < 27; i++) {
            const int x = i % 3 - 1, y = i / 3 % 3 - 1, turn = i / 9 - 1;
            try_within(view, bounds, 1,
                       (hm_trial){.shift = {from.shift[0] + step * (float)x, from.shift[1] + step * (float)y},
                                  .turn = from.turn + step * (float)turn / view->radius},
                       &best);
        }
    }
    return best;
}

static hm_trial search(const hm_plan_view *view, window bounds) {
    const int stride = view->point_count / COARSE_POINTS + 1, shifts = (int)bounds.shift, side = 2 * shifts + 1;
    const float turn_step = 1.5F / view->radius;
    hm_trial best = {0};
    hm_plan_view_try(view, stride, &best);
    for (int turn = -(int)(bounds.turn / turn_step); turn <= (int)(bounds.turn / turn_step); turn++) {
        for (int i = 0; i < side * side; i++) {
            const int x = i % side - shifts, y = i / side - shifts;
            try_within(view, bounds, stride, (hm_trial){.shift = {(float)x, (float)y}, .turn = (float)turn * turn_step},
                       &best);
        }
    }
    return climb(view, bounds, best);
}

static bool is_solid_kind(const hm_world_node *node) {
    return node->type == HM_RACK || node->type == HM_PALLET || node->type == HM_BOX;
}

static bool are_kin(const hm_world *world, size_t a, size_t b) {
    bool are = false;
    for (int turn = 0; turn < 2; turn++) {
        for (size_t above = turn ? a : b; above != HM_NO_WORLD_NODE && !are; above = world->nodes.items[above].parent) {
            are = above == (turn ? b : a);
        }
    }
    return are;
}

// A surface where the model has something else is no sign of this node.
static void explain_away(hm_plan_view *view, const hm_world *world, const hm_pose *poses, size_t node, double reach) {
    const hm_prism *own = &world->nodes.items[node].shape;
    const hm_box bounds = hm_prism_bounds(own, &poses[node]);
    for (size_t other = 0; other < world->nodes.count; other++) {
        const hm_prism *shape = &world->nodes.items[other].shape;
        if (!is_solid_kind(&world->nodes.items[other]) || are_kin(world, node, other)) {
            continue;
        }
        const hm_box near = hm_prism_bounds(shape, &poses[other]);
        if (!hm_boxes_meet(&bounds, &near, reach) || near.min[2] > bounds.max[2] - view->cell ||
            near.max[2] < bounds.min[2] + view->cell) {
            continue;
        }
        const hm_pose other_from_hall = hm_pose_inverse(&poses[other]),
                      other_from_own = hm_pose_multiply(&other_from_hall, &poses[node]);
        for (int i = 0; i < view->counts[0] * view->counts[1]; i++) {
            const int column = i % view->counts[0], row = i / view->counts[0];
            double at[3] = {view->low[0] + column * view->cell, view->low[1] + row * view->cell, 0}, theirs[3];
            hm_pose_apply(&other_from_own, at, theirs);
            const double depth = view->cells[i].solid > 0 ? hm_prism_depth(shape, theirs[0], theirs[1]) : -INFINITY;
            view->cells[i].solid =
                depth > -2 * view->cell && depth > hm_prism_depth(own, at[0], at[1]) ? 0 : view->cells[i].solid;
        }
    }
}

static hm_pose moved_by(const hm_plan_view *view, const hm_trial *trial) {
    const double to[3] = {view->middle[0] + trial->shift[0] * view->cell,
                          view->middle[1] + trial->shift[1] * view->cell, 0};
    const hm_pose there = hm_pose_from_angles(to, 0, 0, trial->turn);
    const hm_pose back = hm_pose_from_angles((const double[3]){-view->middle[0], -view->middle[1], 0}, 0, 0, 0);
    return hm_pose_multiply(&there, &back);
}

static void collect(const hm_sub_volume *lump, const hm_prism *shape, const hm_pose *moved, bool is_gone,
                    hm_node_evidence *exhibit) {
    const hm_pose back = hm_pose_inverse(moved);
    for (int column = 0; column < lump->counts[0] * lump->counts[1]; column++) {
        int at[3] = {column % lump->counts[0], column / lump->counts[0], 0};
        double own[3];
        hm_pose_apply(&back, (const double[3]){lump->low[0] + at[0] * lump->step, lump->low[1] + at[1] * lump->step, 0},
                      own);
        const bool is_on_outline = fabs(hm_prism_depth(shape, own[0], own[1])) <= lump->court->margin;
        for (; at[2] < lump->counts[2] && is_on_outline; at[2]++) {
            const uint8_t state = hm_sub_volume_state(lump, at);
            hm_node_evidence_add((is_gone ? hm_is_proven(state) : (state & HM_VOXEL_OCCUPIED) != 0) ? exhibit : NULL,
                                 lump, at);
        }
    }
}

// The slack, in cells, is what the map's own errors can explain.
static bool is_beyond(const hm_plan_view *view, const hm_trial *trial, window allowed, float slack) {
    return hypotf(trial->shift[0], trial->shift[1]) > allowed.shift + slack ||
           fabsf(trial->turn) > allowed.turn + slack / view->radius;
}

// A pose that lies next to the tolerated ones only has to fit better. One that lies apart could be of something else,
// so the map must speak against the tolerated ones too.
static bool is_better(const hm_plan_view *view, const hm_trial *tried, const hm_trial *within, bool is_apart,
                      float clear_gain) {
    const bool is_refuted = within->conflict - tried->conflict >= clear_gain || within->support < tried->support / 2;
    return merit(view, tried) - merit(view, within) >= clear_gain && (is_refuted || !is_apart) &&
           tried->support >= 1.5F * least_seen * (float)view->point_count && tried->conflict < tried->support / 4;
}

static hm_placement decide(const hm_plan_view *view, const hm_world_node *node, const hm_judge_context *court,
                           hm_trial *chosen, hm_node_evidence *exhibit) {
    const float points = (float)view->point_count, clear_gain = hm_maxf(0.06F * points, 3);
    const float slack = (float)(fmax(view->cell, court->margin - court->map->resolution / 2) / view->cell);
    const float farthest = (float)(farthest_shift(node) / view->cell);
    const window anywhere = {farthest, node->type == HM_RACK ? farthest / view->radius : (float)HM_PI / 2};
    const window allowed = {hm_minf((float)(node->position_tolerance / view->cell), anywhere.shift),
                            hm_minf((float)node->angle_tolerance, anywhere.turn)};
    hm_trial within = search(view, allowed);
    const hm_trial near = climb(view, anywhere, within);
    within =
        is_better(view, &near, &within, false, clear_gain) && !is_beyond(view, &near, allowed, slack) ? near : within;
    const bool is_settled = near.support >= well_seen * points && near.conflict < clear_gain;
    const hm_trial far = is_settled ? near : search(view, anywhere);
    const bool is_apart =
        merit(view, &far) > merit(view, &near) + clear_gain && is_better(view, &far, &within, true, clear_gain);
    const hm_trial best = is_apart ? far : near;
    exhibit->needed = clear_gain;
    exhibit->worth = merit(view, &best) - merit(view, &within);
    if (is_beyond(view, &best, allowed, slack) && is_better(view, &best, &within, is_apart, clear_gain)) {
        *chosen = best;
        return HM_SHIFTED;
    }
    hm_plan_view_try(view, 1, chosen);
    if (within.support >= least_seen * points && within.conflict < within.support) {
        *chosen = merit(view, &within) - merit(view, chosen) >= clear_gain ? within : *chosen;
        exhibit->worth = within.support;
        return HM_AT_ITS_PLACE;
    }
    exhibit->worth = chosen->conflict;
    exhibit->needed = points / 2;
    return chosen->conflict >= points / 2 ? HM_GONE : HM_PLACE_UNOBSERVED;
}

hm_status hm_fit_node(const hm_judge_context *court, const hm_world *world, const hm_pose *poses, size_t node,
                      hm_footing *fit, hm_node_evidence *exhibit, hm_error *error) {
    const hm_world_node *own = &world->nodes.items[node];
    const double reach = hm_fit_reach(own, court->map->resolution);
    hm_sub_volume lump;
    hm_plan_view view = {0};
    hm_status status = hm_sub_volume_take(&lump, court, &own->shape, &poses[node], reach, court->floor_margin,
                                          own->shape.height, error);
    status = status == HM_OK ? hm_plan_view_of(&lump, &own->shape, &view, error) : status;
    if (status == HM_OK) {
        explain_away(&view, world, poses, node, reach);
        hm_trial chosen = {0};
        fit->placement = decide(&view, own, court, &chosen, exhibit);
        const hm_pose moved = moved_by(&view, &chosen);
        fit->measured = hm_pose_multiply(&poses[node], &moved);
        fit->turn = chosen.turn;
        collect(&lump, &own->shape, &moved, fit->placement == HM_GONE, exhibit);
    }
    free(view.cells);
    hm_sub_volume_free(&lump);
    return status;
}
