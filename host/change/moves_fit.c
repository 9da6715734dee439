// A coarse search over motions, point-to-plane ICP from the best of them, and a check against both maps. Every step
// works both ways, since each map may have seen other faces of the object. Lengths are in voxels.
#include "host/change/moves_fit.h"

#include "base/eigen.h"

enum {
    // Points of each shape that a step looks at, which bounds the work for a pair of any size.
    COARSE_POINTS = 32,
    CHECKED_POINTS = 192,
    YAW_STEPS = 24,  // ICP makes up for half a step
    SLIDE_CELLS = 2, // the grid of shifts that is tried around an object's old place
    BOX_TURNS = 4,   // that lay the sides of two boxes on each other
    OTHER_TURNS = 2, // of the rest, which are refined where they look better than those
    ICP_STEPS = 8,
    FEWEST_MATCHES = 12, // fewer points fit almost anything
    FEWEST_SUPPORTS = 6  // surfels that must face a direction to fix the displacement along it
};

// Stray hits and edges put a few points of a right fit into empty space.
static const double most_conflicts = 0.04;
// The same among the points that have left their place, which are what the move must explain.
static const double most_changed_conflicts = 0.15;
// Of one shape at least. Two views of a box from neighbouring corners share about half of it.
static const double least_matches = 0.4;
// The residual at which a pair counts half: above a sensor's noise, and below the error of a wrong face.
static const double inlier_scale = 0.5;
// The same for ICP's first step from a coarse start, which may be off by a cell.
static const double start_scale = 2;
// The mean inlier weight of the surfels that found a partner. Below it, faces cross rather than lie on each other.
static const double least_closeness = 0.5;
// Of an object that went elsewhere, the other map may still have a surface at this share of its points.
static const double most_staying = 0.5;
// Sparse rays prove little empty, but they seldom pass through much of an object without a hit nearby.
static const double most_seen_through = 0.12;
// A displacement that may be off by more than the first is a guess, and by more than the second no move at all.
static const double most_certain_slack = 1, most_slack = 2;

// Takes positions in the earlier shape's frame to the later one's. The frames' heights differ by a fixed amount.
typedef struct motion {
    double turn, shift[2];
} motion;

typedef struct shape_pair {
    const hm_shape *shapes[2]; // before and after
    double offset[3];          // the earlier shape's origin in the later one's frame
    bool overlaps;
} shape_pair;

// A motion or its inverse, ready to be applied.
typedef struct transfer {
    const hm_shape *from, *to;
    float cosine, sine, shift[3];
} transfer;

typedef struct candidate {
    motion pose;
    double score;     // coarse at first; after ICP, the mean inlier weight of the surfels
    double closeness; // after ICP, the same among those with a partner
    hm_shape_verdict verdict;
} candidate;

typedef struct candidates {
    candidate items[1 + BOX_TURNS + OTHER_TURNS];
    int count;
} candidates;

static transfer transfer_of(const shape_pair *pair, const motion *pose, int side) {
    const double cosine = cos(pose->turn), sine = sin(pose->turn), x = pose->shift[0], y = pose->shift[1];
    if (side == 0) {
        return (transfer){
            pair->shapes[0], pair->shapes[1], (float)cosine, (float)sine, {(float)x, (float)y, (float)pair->offset[2]}};
    }
    return (transfer){pair->shapes[1],
                      pair->shapes[0],
                      (float)cosine,
                      (float)-sine,
                      {(float)(-cosine * x - sine * y), (float)(sine * x - cosine * y), (float)-pair->offset[2]}};
}

static void apply(const transfer *way, const float at[3], float moved[3]) {
    moved[0] = way->cosine * at[0] - way->sine * at[1] + way->shift[0];
    moved[1] = way->sine * at[0] + way->cosine * at[1] + way->shift[1];
    moved[2] = at[2] + way->shift[2];
}

// The motion with this turn that takes one position to another.
static motion motion_between(const double from[2], const double to[2], double turn) {
    const double cosine = cos(turn), sine = sin(turn);
    return (motion){remainder(turn, 2 * HM_PI),
                    {to[0] - cosine * from[0] + sine * from[1], to[1] - sine * from[0] - cosine * from[1]}};
}

static void move_position(const motion *pose, const double at[2], double moved[2]) {
    const double cosine = cos(pose->turn), sine = sin(pose->turn);
    moved[0] = cosine * at[0] - sine * at[1] + pose->shift[0];
    moved[1] = sine * at[0] + cosine * at[1] + pose->shift[1];
}

static size_t sample_size(const hm_shape *shape, size_t most) {
    return shape->points.count < most ? shape->points.count : most;
}

// Steps of the golden ratio cannot fall in with the rows of the grid, as a fixed stride can.
static const float *sample_point(const hm_shape *shape, size_t most, size_t i) {
    const size_t count = shape->points.count;
    return shape->points.items[count <= most ? i : (uint64_t)((uint32_t)i * 0x9E3779B9U) * count >> 32].at;
}

// 1 where every point lands in a cell of the other shape. Points beside it count less, and those in empty space
// against.
static double coarse_score(const shape_pair *pair, const motion *pose) {
    double score = 0;
    for (int side = 0; side < 2; side++) {
        const transfer way = transfer_of(pair, pose, side);
        const size_t count = sample_size(way.from, COARSE_POINTS);
        for (size_t i = 0; i < count; i++) {
            float at[3];
            apply(&way, sample_point(way.from, COARSE_POINTS, i), at);
            const uint16_t cell = hm_shape_cell_at(way.to, at);
            if (cell != 0) {
                score += (cell == HM_BESIDE_SHAPE ? 0.25 : 0.5) / (double)count;
            } else if (hm_is_proven_empty(hm_voxel_from(way.to->map, way.to->origin, at))) {
                score -= 1 / (double)count;
            }
        }
    }
    return score;
}

static void consider(const shape_pair *pair, motion pose, candidate *best) {
    const double score = coarse_score(pair, &pose);
    if (score > best->score) {
        *best = (candidate){.pose = pose, .score = score};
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
static candidate align_boxes(const shape_pair *pair, double turn) {
    const hm_upright_box *before = &pair->shapes[0]->box, *after = &pair->shapes[1]->box;
    candidate best = {.score = -INFINITY};
    consider(pair, motion_between(before->centre, after->centre, turn), &best);
    for (int corner = 0; corner < 4; corner++) {
        const double direction = before->yaw + (corner + 0.5) * HM_PI / 2;
        double from[2], to[2];
        corner_towards(before, direction, from);
        corner_towards(after, direction + turn, to);
        consider(pair, motion_between(from, to, turn), &best);
    }
    return best;
}

static void search_shifts(const shape_pair *pair, motion around, candidate *best) {
    for (int y = -SLIDE_CELLS; y <= SLIDE_CELLS; y++) {
        for (int x = -SLIDE_CELLS; x <= SLIDE_CELLS; x++) {
            consider(pair, (motion){around.turn, {around.shift[0] + 2 * x, around.shift[1] + 2 * y}}, best);
        }
    }
}

// The normal equations for a shift and a turn about the later shape's middle.
typedef struct equations {
    hm_matrix information;
    double gradient[3];
    double pairs, inliers; // the number of pairs, and the sum of their inlier weights
    hm_matrix normals;     // the sum of the inliers' outer products
} equations;

// The mean of some voxels is off by up to half a voxel, and by the same all along a face, so that it does not average
// out.
static double weight_of(const hm_shape_point *a, const hm_shape_point *b) {
    static const double unmeasured_weight = 0.1;
    return a->is_measured && b->is_measured ? 1 : unmeasured_weight;
}

static void add_pair(equations *sums, const double row[3], double residual, double weight, double inlier) {
    for (int i = 0; i < 3; i++) {
        sums->gradient[i] += weight * inlier * row[i] * residual;
        for (int j = 0; j < 3; j++) {
            sums->information.at[i][j] += weight * inlier * row[i] * row[j];
            sums->normals.at[i][j] += inlier * row[i] * row[j];
        }
    }
}

static double lever_of(const shape_pair *pair) {
    return fmax(hypot(pair->shapes[1]->box.size[0], pair->shapes[1]->box.size[1]) / 2, 1);
}

static equations linearise(const shape_pair *pair, const motion *pose, double scale) {
    const transfer forward = transfer_of(pair, pose, 0);
    const double *pivot = pair->shapes[1]->box.centre, lever = lever_of(pair);
    equations sums = {0};
    for (int side = 0; side < 2; side++) {
        const transfer way = transfer_of(pair, pose, side);
        for (const hm_surfel *surfel = way.from->surfels.items; surfel < hm_array_end(&way.from->surfels); surfel++) {
            float landing[3];
            apply(&way, surfel->point.at, landing);
            const hm_shape_point *nearest = hm_shape_nearest(way.to, landing);
            if (!nearest) {
                continue;
            }

            // Both points and the normal, in the later shape's frame.
            const hm_shape_point *earlier = side == 0 ? &surfel->point : nearest;
            const hm_shape_point *later = side == 0 ? nearest : &surfel->point;
            const float cosine = side == 0 ? forward.cosine : 1, sine = side == 0 ? forward.sine : 0;
            const double x = cosine * surfel->normal[0] - sine * surfel->normal[1];
            const double y = sine * surfel->normal[0] + cosine * surfel->normal[1];
            float at[3];
            apply(&forward, earlier->at, at);

            const double residual = x * (later->at[0] - at[0]) + y * (later->at[1] - at[1]);
            if (fabs(residual) > 2 * scale && !(hm_voxel_from(way.to->map, way.to->origin, landing) & HM_VOXEL_FREE)) {
                continue; // the other shape may lack this face, and its nearest point is then the rim of another
            }

            const double inlier = 1 / (1 + residual * residual / (scale * scale));
            const double row[3] = {x, y, (y * (at[0] - pivot[0]) - x * (at[1] - pivot[1])) / lever};
            add_pair(&sums, row, residual, weight_of(earlier, later), inlier);
            sums.pairs++;
            sums.inliers += inlier;
        }
    }
    return sums;
}

// Leaves alone the directions of which the equations say next to nothing, as their normals are only noise there.
static void solve(const equations *sums, int unknowns, double step[3]) {
    static const double weakest = 0.02;
    const hm_eigen eigen = hm_eigen_of(sums->information, unknowns);
    step[0] = step[1] = step[2] = 0;
    for (int k = 0; k < unknowns; k++) {
        if (eigen.values[k] <= weakest * eigen.values[unknowns - 1]) {
            continue;
        }

        double along = 0;
        for (int i = 0; i < unknowns; i++) {
            along += eigen.vectors[k][i] * sums->gradient[i];
        }
        for (int i = 0; i < unknowns; i++) {
            step[i] += eigen.vectors[k][i] * along / eigen.values[k];
        }
    }
}

static double count_surfels(const shape_pair *pair) {
    return fmax((double)(pair->shapes[0]->surfels.count + pair->shapes[1]->surfels.count), 1);
}

// Scores that differ by less may do so by chance.
static double score_noise(const shape_pair *pair) {
    return 1 / sqrt(count_surfels(pair));
}

static candidate refine(const shape_pair *pair, motion pose, double first_scale, bool may_turn) {
    static const double settled = 0.05;
    const double *pivot = pair->shapes[1]->box.centre;
    double scale = first_scale;
    equations sums = {0};
    for (int i = 0; i < ICP_STEPS; i++) {
        sums = linearise(pair, &pose, scale);
        double step[3], shift[2];
        solve(&sums, may_turn ? 3 : 2, step);

        const double moved_pivot[2] = {pivot[0] + step[0], pivot[1] + step[1]};
        const motion change = motion_between(pivot, moved_pivot, step[2] / lever_of(pair));
        move_position(&change, pose.shift, shift);
        pose = (motion){remainder(pose.turn + change.turn, 2 * HM_PI), {shift[0], shift[1]}};
        if (scale == inlier_scale && hm_inner(step, step) < settled * settled) {
            break;
        }
        scale = fmax(scale / 2, inlier_scale);
    }
    return (candidate){.pose = pose,
                       .score = sums.inliers / count_surfels(pair),
                       .closeness = sums.pairs > 0 ? sums.inliers / sums.pairs : 1};
}

typedef struct tally {
    int points, matches, conflicts, seen_through;
    int staying;                    // the points at whose own place the other map has a surface
    int changed, changed_conflicts; // the points whose own place the other map proves empty
} tally;

// Rays that graze a top clear the voxel that it lies in without hitting it, so there the voxel below must be free too.
static hm_landing landing_of(const transfer *way, const float point[3], const float at[3]) {
    static const double thickest_slice = 2; // a 2D lidar's shape has no top
    const hm_landing landing = hm_landing_from(way->to->map, way->to->origin, at);
    if (landing == HM_ON_SURFACE || landing == HM_UNSEEN || way->from->box.size[2] < thickest_slice) {
        return landing;
    }

    const float above[3] = {point[0], point[1], point[2] + 2}, below[3] = {at[0], at[1], at[2] - 1};
    const bool is_on_top = hm_shape_cell_at(way->from, above) < HM_FIRST_SHAPE_POINT;
    return is_on_top && !(hm_voxel_from(way->to->map, way->to->origin, below) & HM_VOXEL_FREE) ? HM_UNSEEN : landing;
}

static tally count_landings(const transfer *way) {
    tally counts = {.points = (int)sample_size(way->from, CHECKED_POINTS)};
    for (size_t i = 0; i < (size_t)counts.points; i++) {
        const float *point = sample_point(way->from, CHECKED_POINTS, i);
        float at[3];
        apply(way, point, at);
        const hm_landing landing = landing_of(way, point, at);
        counts.matches += landing == HM_ON_SURFACE && hm_shape_cell_at(way->to, at) != 0;
        counts.conflicts += landing == HM_IN_EMPTY_SPACE;
        counts.seen_through += landing == HM_SEEN_THROUGH;

        const hm_landing in_place = hm_landing_from(way->to->map, way->from->origin, point);
        counts.staying += in_place == HM_ON_SURFACE;
        if (in_place == HM_IN_EMPTY_SPACE) {
            counts.changed++;
            counts.changed_conflicts += landing == HM_IN_EMPTY_SPACE;
        }
    }
    return counts;
}

static hm_shape_verdict verify(const shape_pair *pair, const candidate *fitted) {
    const motion *pose = &fitted->pose;
    bool has_enough = false, is_plausible = fitted->closeness >= least_closeness;
    for (int side = 0; side < 2; side++) {
        const transfer way = transfer_of(pair, pose, side);
        const tally counts = count_landings(&way);
        if (counts.conflicts > most_conflicts * counts.points ||
            counts.changed_conflicts > most_changed_conflicts * counts.changed) {
            return HM_SHAPES_DIFFER;
        }
        has_enough |= counts.matches >= FEWEST_MATCHES && counts.matches >= least_matches * counts.points;
        is_plausible &= counts.conflicts + counts.seen_through <= most_seen_through * counts.points;
        is_plausible &= pair->overlaps || counts.staying <= most_staying * counts.points;
    }
    return has_enough && is_plausible ? HM_SHAPES_MATCH : HM_SHAPES_MAY_MATCH;
}

// How many points of both shapes lie in free voxels, without the allowance of a landing.
static int count_overhang(const shape_pair *pair, const motion *pose) {
    int overhang = 0;
    for (int side = 0; side < 2; side++) {
        const transfer way = transfer_of(pair, pose, side);
        for (size_t i = 0; i < sample_size(way.from, CHECKED_POINTS); i++) {
            float at[3];
            apply(&way, sample_point(way.from, CHECKED_POINTS, i), at);
            overhang += (hm_voxel_from(way.to->map, way.to->origin, at) & HM_VOXEL_FREE) != 0;
        }
    }
    return overhang;
}

// Where no surface faces a direction, only the object's edges fix its place along it. This puts the pose in the middle
// of the range in which the edges overhang least, and returns half that range: infinity where it has no end.
static double centre_between_edges(const shape_pair *pair, const double direction[2], motion *pose) {
    enum { STEPS = 8, LEAST_RISE = 3 };
    static const double step = 0.5, rise_share = 0.25;
    int overhangs[2 * STEPS + 1], least = INT32_MAX, first = 0, last = 2 * STEPS;
    for (int i = first; i <= last; i++) {
        const double along = (i - STEPS) * step;
        const motion tried = {pose->turn,
                              {pose->shift[0] + along * direction[0], pose->shift[1] + along * direction[1]}};
        overhangs[i] = count_overhang(pair, &tried);
        least = hm_min(least, overhangs[i]);
    }

    const double limit = least + LEAST_RISE + rise_share * least;
    while (overhangs[first] > limit) {
        first++;
    }
    while (overhangs[last] > limit) {
        last--;
    }
    if (first == 0 || last == 2 * STEPS) {
        return INFINITY;
    }

    const double along = ((first + last) / 2.0 - STEPS) * step;
    pose->shift[0] += along * direction[0];
    pose->shift[1] += along * direction[1];
    return (last - first + 1) * step / 2;
}

// By how much the displacement may be off in its least certain direction. It may correct the pose along that.
static double settle_weak_direction(const shape_pair *pair, motion *pose) {
    // What the noise of the normals of a single face adds up to across that face, as a share.
    static const double normal_noise = 0.06;
    const hm_eigen eigen = hm_eigen_of(linearise(pair, pose, inlier_scale).normals, 2);
    if (eigen.values[0] >= FEWEST_SUPPORTS + normal_noise * eigen.values[1]) {
        return 0;
    }

    double slack = centre_between_edges(pair, eigen.vectors[0], pose);
    if (eigen.values[1] < FEWEST_SUPPORTS) {
        slack = fmax(slack, centre_between_edges(pair, eigen.vectors[1], pose));
    }
    return slack;
}

// The box around both shapes, in the earlier one's frame.
static hm_upright_box joint_box(const shape_pair *pair, const motion *pose) {
    const double yaw = pair->shapes[0]->box.yaw, cosine = cos(yaw), sine = sin(yaw);
    const transfer ways[2] = {{.from = pair->shapes[0], .cosine = 1}, transfer_of(pair, pose, 1)};
    hm_box bounds = hm_box_empty();
    for (const transfer *way = ways; way < ways + 2; way++) {
        for (size_t i = 0; i < way->from->points.count; i++) {
            float at[3];
            apply(way, way->from->points.items[i].at, at);
            hm_box_add(&bounds, (const double[3]){cosine * at[0] + sine * at[1], cosine * at[1] - sine * at[0], at[2]});
        }
    }
    return hm_upright_box_of(&bounds, yaw);
}

// Whether one map or the other has seen the space beside each side of the box, so that the object ends there.
static bool is_enclosed(const shape_pair *pair, const motion *pose, const hm_upright_box *box) {
    enum { GAP = 2, PROBES = 9 };
    const transfer way = transfer_of(pair, pose, 0);
    for (int side = 0; side < 4; side++) {
        const double cosine = cos(box->yaw + side * HM_PI / 2), sine = sin(box->yaw + side * HM_PI / 2);
        const double out = box->size[side % 2] / 2 + GAP;
        int seen = 0;
        for (int probe = 0; probe < PROBES; probe++) {
            const int column = probe % 3 - 1, row = probe / 3 - 1;
            const double along = column * box->size[1 - side % 2] / 4;
            const float at[3] = {(float)(box->centre[0] + cosine * out - sine * along),
                                 (float)(box->centre[1] + sine * out + cosine * along),
                                 (float)(box->centre[2] + row * box->size[2] / 4)};
            float moved[3];
            apply(&way, at, moved);
            seen += hm_voxel_from(way.from->map, way.from->origin, at) != 0 ||
                    hm_voxel_from(way.to->map, way.to->origin, moved) != 0;
        }
        if (2 * seen < PROBES) {
            return false;
        }
    }
    return true;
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
static bool is_promising(const candidate *start) {
    return start->score > 0;
}

// The best motion with no turn, or with the slight one that a push gives.
static candidate fit_straight(const shape_pair *pair) {
    candidate start = align_boxes(pair, 0);
    if (pair->overlaps) {
        search_shifts(pair, (motion){0, {pair->offset[0], pair->offset[1]}}, &start);
    }
    if (!is_promising(&start)) {
        return (candidate){.verdict = HM_SHAPES_DIFFER};
    }

    const candidate straight = refine(pair, start.pose, start_scale, false);
    const candidate turned = refine(pair, straight.pose, inlier_scale, true);
    candidate best = turned.score > straight.score + score_noise(pair) ? turned : straight;
    best.verdict = verify(pair, &best);
    return best;
}

static int order_by_score(const void *a, const void *b) {
    const candidate *first = a, *second = b;
    const int order = HM_ORDER(second->score, first->score);
    return order != 0 ? order : HM_ORDER(first->pose.turn, second->pose.turn);
}

static void add_refined(const shape_pair *pair, const candidate *start, candidates *fits) {
    if (is_promising(start)) {
        candidate *refined = &fits->items[fits->count++];
        *refined = refine(pair, start->pose, start_scale, true);
        refined->verdict = verify(pair, refined);
    }
}

// Tries the turns that lay the boxes' sides on each other, and those between for objects that are no boxes.
static void fit_turned(const shape_pair *pair, candidates *fits) {
    static const double lesser_turn_share = 0.5;
    const hm_upright_box *before = &pair->shapes[0]->box, *after = &pair->shapes[1]->box;
    candidate box_turns[BOX_TURNS], others[YAW_STEPS - BOX_TURNS];
    size_t other_count = 0;
    double best_box_score = 0;
    for (int i = 0; i < YAW_STEPS; i++) {
        const double turn = after->yaw - before->yaw + i * 2 * HM_PI / YAW_STEPS;
        if (i % (YAW_STEPS / BOX_TURNS) == 0) {
            candidate *start = &box_turns[i / (YAW_STEPS / BOX_TURNS)];
            *start = align_boxes(pair, turn);
            best_box_score = fmax(best_box_score, start->score);
        } else {
            const motion pose = motion_between(before->centre, after->centre, turn);
            others[other_count++] = (candidate){.pose = pose, .score = coarse_score(pair, &pose)};
        }
    }

    // The lesser turns get their chance even where they lay other faces on each other than the best.
    for (const candidate *start = box_turns; start < box_turns + BOX_TURNS; start++) {
        const double least_share = fabs(start->pose.turn) <= HM_PI / 2 ? lesser_turn_share : 1;
        if (start->score >= least_share * best_box_score) {
            add_refined(pair, start, fits);
        }
    }

    qsort(others, other_count, sizeof *others, order_by_score);
    for (int i = 0; i < OTHER_TURNS && others[i].score > best_box_score; i++) {
        add_refined(pair, &others[i], fits);
    }
}

static const candidate *best_of(const candidates *fits) {
    const candidate *best = fits->items;
    for (const candidate *fit = fits->items; fit < fits->items + fits->count; fit++) {
        if (fit->verdict > best->verdict || (fit->verdict == best->verdict && fit->score > best->score)) {
            best = fit;
        }
    }
    return best;
}

// How far apart two motions put one position.
static double disagreement(const motion *a, const motion *b, const double at[2]) {
    double first[2], second[2];
    move_position(a, at, first);
    move_position(b, at, second);
    return hypot(first[0] - second[0], first[1] - second[1]);
}

// A symmetric object fits at several turns, which all put its middle in the same place. The one that lays the same
// faces on each other scores best, but the least is the likeliest. Says whether a fit as good puts the middle
// elsewhere.
static motion least_turn_of(const shape_pair *pair, const candidates *fits, const candidate *best, bool *has_rival) {
    static const double distinct_turn = HM_PI / 4;
    const hm_upright_box box = joint_box(pair, &best->pose);
    const candidate *least = best;
    for (const candidate *fit = fits->items; fit < fits->items + fits->count; fit++) {
        const bool is_as_good = fit->score >= best->score - score_noise(pair);
        if (fit->verdict != HM_SHAPES_MATCH) {
            continue;
        }

        if (disagreement(&fit->pose, &best->pose, box.centre) > most_certain_slack) {
            *has_rival |= is_as_good;
        } else if (fabs(fit->pose.turn) < fabs(least->pose.turn) - (is_as_good ? 0 : distinct_turn)) {
            least = fit;
        }
    }
    return least->pose;
}

// Most of each shape lands on the other, and only when it is turned across. A half turn would also lay the near side of
// an object on its far side, and no turn a piece of wall on any other.
static bool is_clear_cross_turn(const shape_pair *pair, const motion *pose) {
    static const double least_share = 0.75;
    bool is_clear = fabs(sin(pose->turn)) > fabs(cos(pose->turn));
    for (int side = 0; side < 2 && is_clear; side++) {
        const transfer way = transfer_of(pair, pose, side);
        const tally counts = count_landings(&way);
        is_clear = counts.matches >= least_share * counts.points;
    }
    return is_clear;
}

static hm_shape_fit measure(const shape_pair *pair, motion pose) {
    const double slack = settle_weak_direction(pair, &pose);
    const hm_upright_box box = joint_box(pair, &pose);

    // The middle of an object that was seen in part is uncertain, which matters as far as it has turned.
    const double hidden_swing = is_enclosed(pair, &pose, &box) ? 0 : box.size[0] * fabs(sin(pose.turn / 2));
    const bool is_open = slack > most_slack || (hidden_swing > most_slack && pair->overlaps);
    if (is_open && !is_clear_cross_turn(pair, &pose)) {
        return (hm_shape_fit){.verdict = HM_SHAPES_MAY_MATCH};
    }

    hm_shape_fit fit = {
        .verdict = HM_SHAPES_MATCH, .turn = pose.turn, .is_doubtful = fmax(slack, hidden_swing) > most_certain_slack};
    double moved[2];
    move_position(&pose, box.centre, moved);
    for (int axis = 0; axis < 2; axis++) {
        fit.displacement[axis] =
            (moved[axis] - pair->offset[axis] - box.centre[axis]) * pair->shapes[0]->map->resolution;
    }
    return fit;
}

hm_shape_fit hm_fit_shapes(const hm_shape *before, const hm_shape *after) {
    shape_pair pair = {.shapes = {before, after}, .overlaps = hm_shapes_overlap(before, after)};
    for (int axis = 0; axis < 3; axis++) {
        pair.offset[axis] = (double)(before->origin[axis] - after->origin[axis]);
    }

    // An object that may simply have slid is not turned round to make its visible faces meet.
    candidates fits = {.items = {fit_straight(&pair)}, .count = 1};
    if (fits.items[0].verdict == HM_SHAPES_DIFFER || !pair.overlaps) {
        fit_turned(&pair, &fits);
    }

    const candidate *best = best_of(&fits);
    if (best->verdict != HM_SHAPES_MATCH) {
        return (hm_shape_fit){.verdict = best->verdict};
    }

    bool has_rival = false;
    hm_shape_fit fit = measure(&pair, least_turn_of(&pair, &fits, best, &has_rival));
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
