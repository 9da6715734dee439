// Checks a motion against both maps, and measures how far it can be trusted.
#include "host/analysis/moves/motion.h"

enum {
    CHECKED_POINTS = 192, // of each shape, which bounds the work for a pair of any size
    FEWEST_MATCHES = 12,  // fewer points fit almost anything
    FEWEST_SUPPORTS = 6   // surfels that must face a direction to fix the displacement along it
};

// Stray hits and edges put a few points of a right fit into empty space.
static const double most_conflicts = 0.04;
// The same among the points that have left their place, which are what the move must explain.
static const double most_changed_conflicts = 0.15;
// Of one shape at least. Two views of a box from neighbouring corners share about half of it.
static const double least_matches = 0.4;
// The mean inlier weight of the surfels that found a partner. Below it, faces cross rather than lie on each other.
static const double least_closeness = 0.5;
// Of an object that went elsewhere, the other map may still have a surface at this share of its points.
static const double most_staying = 0.5;
// Sparse rays prove little empty, but they seldom pass through much of an object without a hit nearby.
static const double most_seen_through = 0.12;
// A displacement that may be off by more is no move at all.
static const double most_slack = 2;

typedef struct tally {
    int points, matches, conflicts, seen_through;
    int staying;                    // the points at whose own place the other map has a surface
    int changed, changed_conflicts; // the points whose own place the other map proves empty
} tally;

// Rays that graze a top clear the voxel that it lies in without hitting it, so there the voxel below must be free too.
hm_landing hm_landing_of(const hm_transfer *transfer, const float point[3], const float at[3]) {
    static const double thickest_slice = 2; // a 2D lidar's shape has no top
    const hm_landing landing = hm_landing_from(transfer->to->map, transfer->to->origin, at);
    if (landing == HM_ON_SURFACE || landing == HM_UNSEEN || transfer->from->box.size[2] < thickest_slice) {
        return landing;
    }

    const float above[3] = {point[0], point[1], point[2] + 2}, below[3] = {at[0], at[1], at[2] - 1};
    const bool is_on_top = hm_shape_cell_at(transfer->from, above) < HM_FIRST_SHAPE_POINT;
    return is_on_top && !(hm_voxel_from(transfer->to->map, transfer->to->origin, below) & HM_VOXEL_FREE) ? HM_UNSEEN
                                                                                                         : landing;
}

static tally count_landings(const hm_transfer *transfer) {
    tally counts = {.points = (int)hm_sample_size(transfer->from, CHECKED_POINTS)};
    for (size_t i = 0; i < (size_t)counts.points; i++) {
        const float *point = hm_sample_point(transfer->from, CHECKED_POINTS, i);
        float at[3];
        hm_transfer_point(transfer, point, at);
        const hm_landing landing = hm_landing_of(transfer, point, at);
        counts.matches += landing == HM_ON_SURFACE && hm_shape_cell_at(transfer->to, at) != 0;
        counts.conflicts += landing == HM_IN_EMPTY_SPACE;
        counts.seen_through += landing == HM_SEEN_THROUGH;

        const hm_landing in_place = hm_landing_from(transfer->to->map, transfer->from->origin, point);
        counts.staying += in_place == HM_ON_SURFACE;
        if (in_place == HM_IN_EMPTY_SPACE) {
            counts.changed++;
            counts.changed_conflicts += landing == HM_IN_EMPTY_SPACE;
        }
    }
    return counts;
}

hm_shape_verdict hm_verify_motion(const hm_shape_pair *pair, const hm_candidate *fitted) {
    const hm_motion *pose = &fitted->pose;
    bool has_enough = false, is_plausible = fitted->closeness >= least_closeness;
    for (int side = 0; side < 2; side++) {
        const hm_transfer transfer = hm_transfer_of(pair, pose, side);
        const tally counts = count_landings(&transfer);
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
static int count_overhang(const hm_shape_pair *pair, const hm_motion *pose) {
    int overhang = 0;
    for (int side = 0; side < 2; side++) {
        const hm_transfer transfer = hm_transfer_of(pair, pose, side);
        for (size_t i = 0; i < hm_sample_size(transfer.from, CHECKED_POINTS); i++) {
            float at[3];
            hm_transfer_point(&transfer, hm_sample_point(transfer.from, CHECKED_POINTS, i), at);
            overhang += (hm_voxel_from(transfer.to->map, transfer.to->origin, at) & HM_VOXEL_FREE) != 0;
        }
    }
    return overhang;
}

// Where no surface faces a direction, only the object's edges fix its place along it. This puts the pose in the middle
// of the range in which the edges overhang least, and returns half that range: infinity where it has no end.
static double centre_between_edges(const hm_shape_pair *pair, const double direction[2], hm_motion *pose) {
    enum { STEPS = 8, LEAST_RISE = 3 };
    static const double step = 0.5, rise_share = 0.25;
    int overhangs[2 * STEPS + 1], least = INT32_MAX, first = 0, last = 2 * STEPS;
    for (int i = first; i <= last; i++) {
        const double along = (i - STEPS) * step;
        const hm_motion tried = {pose->turn,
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

bool hm_face_two_ways(hm_eigen normals) {
    // What the noise of the normals of a single face adds up to across that face, as a share.
    static const double normal_noise = 0.06;
    return normals.values[0] >= FEWEST_SUPPORTS + normal_noise * normals.values[1];
}

// By how much the displacement may be off in its least certain direction. It may correct the pose along that.
static double settle_weak_direction(const hm_shape_pair *pair, hm_motion *pose) {
    const hm_eigen eigen = hm_fitting_normals(pair, pose);
    if (hm_face_two_ways(eigen)) {
        return 0;
    }

    double slack = centre_between_edges(pair, eigen.vectors[0], pose);
    if (eigen.values[1] < FEWEST_SUPPORTS) {
        slack = fmax(slack, centre_between_edges(pair, eigen.vectors[1], pose));
    }
    return slack;
}

hm_upright_box hm_joint_box(const hm_shape_pair *pair, const hm_motion *pose) {
    const double yaw = pair->shapes[0]->box.yaw, cosine = cos(yaw), sine = sin(yaw);
    const hm_transfer transfers[2] = {{.from = pair->shapes[0], .cosine = 1}, hm_transfer_of(pair, pose, 1)};
    hm_box bounds = hm_box_empty();
    for (const hm_transfer *transfer = transfers; transfer < transfers + 2; transfer++) {
        for (size_t i = 0; i < transfer->from->points.count; i++) {
            float at[3];
            hm_transfer_point(transfer, transfer->from->points.items[i].at, at);
            hm_box_add(&bounds, (const double[3]){cosine * at[0] + sine * at[1], cosine * at[1] - sine * at[0], at[2]});
        }
    }
    return hm_upright_box_of(&bounds, yaw);
}

// Whether one map or the other has seen the space beside each side of the box, so that the object ends there.
static bool is_enclosed(const hm_shape_pair *pair, const hm_motion *pose, const hm_upright_box *box) {
    enum { GAP = 2, PROBES = 9 };
    const hm_transfer transfer = hm_transfer_of(pair, pose, 0);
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
            hm_transfer_point(&transfer, at, moved);
            seen += hm_voxel_from(transfer.from->map, transfer.from->origin, at) != 0 ||
                    hm_voxel_from(transfer.to->map, transfer.to->origin, moved) != 0;
        }
        if (2 * seen < PROBES) {
            return false;
        }
    }
    return true;
}

// Most of each shape lands on the other, and only when it is turned across. A half turn would also lay the near side of
// an object on its far side, and no turn a piece of wall on any other.
static bool is_clear_cross_turn(const hm_shape_pair *pair, const hm_motion *pose) {
    static const double least_share = 0.75;
    bool is_clear = fabs(sin(pose->turn)) > fabs(cos(pose->turn));
    for (int side = 0; side < 2 && is_clear; side++) {
        const hm_transfer transfer = hm_transfer_of(pair, pose, side);
        const tally counts = count_landings(&transfer);
        is_clear = counts.matches >= least_share * counts.points;
    }
    return is_clear;
}

hm_shape_fit hm_measure_motion(const hm_shape_pair *pair, hm_motion pose) {
    const double slack = settle_weak_direction(pair, &pose);
    const hm_upright_box box = hm_joint_box(pair, &pose);

    // The middle of an object that was seen in part is uncertain, which matters as far as it has turned.
    const double hidden_swing = is_enclosed(pair, &pose, &box) ? 0 : box.size[0] * fabs(sin(pose.turn / 2));
    const bool is_open = slack > most_slack || (hidden_swing > most_slack && pair->overlaps);
    if (is_open && !is_clear_cross_turn(pair, &pose)) {
        return (hm_shape_fit){.verdict = HM_SHAPES_MAY_MATCH};
    }

    hm_shape_fit fit = {.verdict = HM_SHAPES_MATCH,
                        .turn = pose.turn,
                        .shift = {pose.shift[0], pose.shift[1]},
                        .is_doubtful = fmax(slack, hidden_swing) > HM_MOST_CERTAIN_SLACK};
    double moved[2];
    hm_move_position(&pose, box.centre, moved);
    for (int axis = 0; axis < 2; axis++) {
        fit.displacement[axis] =
            (moved[axis] - pair->offset[axis] - box.centre[axis]) * pair->shapes[0]->map->resolution;
    }
    return fit;
}
