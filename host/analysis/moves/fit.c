// Searches coarsely for motions that lay two shapes on each other, refines the best, and chooses among them.
#include "host/analysis/moves/motion.h"

enum {
    COARSE_POINTS = 32, // of each shape, which bounds the work for a pair of any size
    YAW_STEPS = 24,     // ICP makes up for half a step
    SLIDE_CELLS = 2,    // the grid of shifts that is tried around an object's old place
    BOX_TURNS = 4,      // that lay the sides of two boxes on each other
    OTHER_TURNS = 2     // of the rest, which are refined where they look better than those
};

// The residual at which a pair counts half in ICP's first step from a coarse start, which may be off by a cell.
static const double start_scale = 2;

typedef struct candidates {
    hm_candidate items[1 + BOX_TURNS + OTHER_TURNS];
    int count;
} candidates;

// 1 where every point lands in a cell of the other shape. Points beside it count less, and those in empty space
// against.
static double coarse_score(const hm_shape_pair *pair, const hm_motion *pose) {
    double score = 0;
    for (int side = 0; side < 2; side++) {
        const hm_transfer transfer = hm_transfer_of(pair, pose, side);
        const size_t count = hm_sample_size(transfer.from, COARSE_POINTS);
        for (size_t i = 0; i < count; i++) {
            float at[3];
            hm_transfer_point(&transfer, hm_sample_point(transfer.from, COARSE_POINTS, i), at);
            const uint16_t cell = hm_shape_cell_at(transfer.to, at);
            if (cell != 0) {
                score += (cell == HM_BESIDE_SHAPE ? 0.25 : 0.5) / (double)count;
            } else if (hm_is_proven_empty(hm_voxel_from(transfer.to->map, transfer.to->origin, at))) {
                score -= 1 / (double)count;
            }
        }
    }
    return score;
}

static void consider(const hm_shape_pair *pair, hm_motion pose, hm_candidate *best) {
    const double score = coarse_score(pair, &pose);
    if (score > best->score) {
        *best = (hm_candidate){.pose = pose, .score = score};
    }
}

// The corner of a box that lies farthest in a direction.
static void corner_towards(const hm_upright_box *box, double direction, double corner[2]) {
    const double along = copysign(box->size[0] / 2, cos(direction - box->yaw));
    const double across = copysign(box->size[1] / 2, sin(direction - box->yaw));
    corner[0] = box->centre[0] + cos(box->yaw) * along - sin(box->yaw) * across;
    corner[1] = box->centre[1] + sin(box->yaw) * along + cos(box->yaw) * across;
}

// Lays the boxes' middles on each other, and then each pair of corners, which suits objects that were seen in part.
static hm_candidate align_boxes(const hm_shape_pair *pair, double turn) {
    const hm_upright_box *before = &pair->shapes[0]->box, *after = &pair->shapes[1]->box;
    hm_candidate best = {.score = -INFINITY};
    consider(pair, hm_motion_between(before->centre, after->centre, turn), &best);
    for (int corner = 0; corner < 4; corner++) {
        const double direction = before->yaw + (corner + 0.5) * HM_PI / 2;
        double from[2], to[2];
        corner_towards(before, direction, from);
        corner_towards(after, direction + turn, to);
        consider(pair, hm_motion_between(from, to, turn), &best);
    }
    return best;
}

static void search_shifts(const hm_shape_pair *pair, hm_motion around, hm_candidate *best) {
    for (int y = -SLIDE_CELLS; y <= SLIDE_CELLS; y++) {
        for (int x = -SLIDE_CELLS; x <= SLIDE_CELLS; x++) {
            consider(pair, (hm_motion){around.turn, {around.shift[0] + 2 * x, around.shift[1] + 2 * y}}, best);
        }
    }
}

// The boxes overlap unless the gap between them shows along one of their sides.
bool hm_shapes_overlap(const hm_shape *a, const hm_shape *b) {
    static const double allowance = 2; // for a single face, whose box has no depth
    const double x = (double)(a->origin[0] - b->origin[0]) + a->box.centre[0] - b->box.centre[0];
    const double y = (double)(a->origin[1] - b->origin[1]) + a->box.centre[1] - b->box.centre[1];
    const hm_upright_box *const boxes[2] = {&a->box, &b->box};
    for (int side = 0; side < 4; side++) {
        const double direction = boxes[side / 2]->yaw + side * HM_PI / 2;
        double reach = 0;
        for (int i = 0; i < 2; i++) {
            const double angle = direction - boxes[i]->yaw;
            reach += (fabs(cos(angle)) * boxes[i]->size[0] + fabs(sin(angle)) * boxes[i]->size[1]) / 2 + allowance;
        }
        if (fabs(cos(direction) * x + sin(direction) * y) > reach) {
            return false;
        }
    }
    return true;
}

// ICP moves a point by a cell or so, which cannot save a start with more in empty space than on the other shape.
static bool is_promising(const hm_candidate *start) {
    return start->score > 0;
}

// The best motion with no turn, or with the slight one that a push gives.
static hm_candidate fit_straight(const hm_shape_pair *pair) {
    hm_candidate start = align_boxes(pair, 0);
    if (pair->overlaps) {
        search_shifts(pair, (hm_motion){0, {pair->offset[0], pair->offset[1]}}, &start);
    }
    if (!is_promising(&start)) {
        return (hm_candidate){.verdict = HM_SHAPES_DIFFER};
    }

    const hm_candidate straight = hm_refine_motion(pair, start.pose, start_scale, false);
    const hm_candidate turned = hm_refine_motion(pair, straight.pose, HM_INLIER_SCALE, true);
    hm_candidate best = turned.score > straight.score + hm_score_noise(pair) ? turned : straight;
    best.verdict = hm_verify_motion(pair, &best);
    return best;
}

static int order_by_score(const void *a, const void *b) {
    const hm_candidate *first = a, *second = b;
    if (first->score != second->score) {
        return HM_ORDER(second->score, first->score);
    }
    return HM_ORDER(first->pose.turn, second->pose.turn);
}

static void add_refined(const hm_shape_pair *pair, const hm_candidate *start, candidates *refined_motions) {
    if (is_promising(start)) {
        hm_candidate *refined = &refined_motions->items[refined_motions->count++];
        *refined = hm_refine_motion(pair, start->pose, start_scale, true);
        refined->verdict = hm_verify_motion(pair, refined);
    }
}

// Tries the turns that lay the boxes' sides on each other, and those between for objects that are no boxes.
static void fit_turned(const hm_shape_pair *pair, candidates *refined_motions) {
    static const double lesser_turn_share = 0.5;
    const hm_upright_box *before = &pair->shapes[0]->box, *after = &pair->shapes[1]->box;
    hm_candidate box_turns[BOX_TURNS], others[YAW_STEPS - BOX_TURNS];
    size_t other_count = 0;
    double best_box_score = 0;
    for (int i = 0; i < YAW_STEPS; i++) {
        const double turn = after->yaw - before->yaw + i * 2 * HM_PI / YAW_STEPS;
        if (i % (YAW_STEPS / BOX_TURNS) == 0) {
            hm_candidate *start = &box_turns[i / (YAW_STEPS / BOX_TURNS)];
            *start = align_boxes(pair, turn);
            best_box_score = fmax(best_box_score, start->score);
        } else {
            const hm_motion pose = hm_motion_between(before->centre, after->centre, turn);
            others[other_count++] = (hm_candidate){.pose = pose, .score = coarse_score(pair, &pose)};
        }
    }

    // The lesser turns get their chance even where they lay other faces on each other than the best.
    for (const hm_candidate *start = box_turns; start < box_turns + BOX_TURNS; start++) {
        const double least_share = fabs(start->pose.turn) <= HM_PI / 2 ? lesser_turn_share : 1;
        if (start->score >= least_share * best_box_score) {
            add_refined(pair, start, refined_motions);
        }
    }

    qsort(others, other_count, sizeof *others, order_by_score);
    for (int i = 0; i < OTHER_TURNS && others[i].score > best_box_score; i++) {
        add_refined(pair, &others[i], refined_motions);
    }
}

static const hm_candidate *best_of(const candidates *refined_motions) {
    const hm_candidate *best = refined_motions->items;
    for (const hm_candidate *fit = refined_motions->items; fit < refined_motions->items + refined_motions->count;
         fit++) {
        if (fit->verdict > best->verdict || (fit->verdict == best->verdict && fit->score > best->score)) {
            best = fit;
        }
    }
    return best;
}

// How far apart two motions put one position.
static double disagreement(const hm_motion *a, const hm_motion *b, const double at[2]) {
    double first[2], second[2];
    hm_move_position(a, at, first);
    hm_move_position(b, at, second);
    return hypot(first[0] - second[0], first[1] - second[1]);
}

// A symmetric object fits at several turns, which all put its middle in the same place. The one that lays the same
// faces on each other scores best, but the least is the likeliest. Says whether a fit as good puts the middle
// elsewhere.
static hm_motion least_turn_of(const hm_shape_pair *pair, const candidates *refined_motions, const hm_candidate *best,
                               bool *has_rival) {
    static const double distinct_turn = HM_PI / 4;
    const hm_upright_box box = hm_joint_box(pair, &best->pose);
    const hm_candidate *least = best;
    for (const hm_candidate *fit = refined_motions->items; fit < refined_motions->items + refined_motions->count;
         fit++) {
        const bool is_as_good = fit->score >= best->score - hm_score_noise(pair);
        if (fit->verdict != HM_SHAPES_MATCH) {
            continue;
        }

        if (disagreement(&fit->pose, &best->pose, box.centre) > HM_MOST_CERTAIN_SLACK) {
            *has_rival |= is_as_good;
        } else if (fabs(fit->pose.turn) < fabs(least->pose.turn) - (is_as_good ? 0 : distinct_turn)) {
            least = fit;
        }
    }
    return least->pose;
}

hm_shape_fit hm_fit_shapes(const hm_shape *before, const hm_shape *after) {
    const hm_shape_pair pair = hm_pair_of(before, after);

    // An object that may simply have slid is not turned round to make its visible faces meet.
    candidates refined_motions = {.items = {fit_straight(&pair)}, .count = 1};
    if (refined_motions.items[0].verdict == HM_SHAPES_DIFFER || !pair.overlaps) {
        fit_turned(&pair, &refined_motions);
    }

    const hm_candidate *best = best_of(&refined_motions);
    if (best->verdict != HM_SHAPES_MATCH) {
        return (hm_shape_fit){.verdict = best->verdict};
    }

    bool has_rival = false;
    hm_shape_fit fit = hm_measure_motion(&pair, least_turn_of(&pair, &refined_motions, best, &has_rival));
    fit.is_doubtful |= has_rival;
    return fit;
}

bool hm_shapes_have_like_size(const hm_shape *before, const hm_shape *after) {
    // A map may have missed a part of the object, and places its edges to within a cell.
    static const double least_share = 0.6, allowance = 2;
    const double *a = before->box.size, *b = after->box.size;
    const double widths[2] = {hypot(a[0], a[1]), hypot(b[0], b[1])};
    return fmin(widths[0], widths[1]) + allowance >= least_share * fmax(widths[0], widths[1]) &&
           fmin(a[2], b[2]) + allowance >= least_share * fmax(a[2], b[2]);
}
