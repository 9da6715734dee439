// A motion between two shapes, as the steps of a fit share it. Lengths are in voxels.
#ifndef HM_HOST_ANALYSIS_MOVES_MOTION_H
#define HM_HOST_ANALYSIS_MOVES_MOTION_H

#include "base/eigen.h"
#include "host/analysis/moves/fit.h"

// The residual at which a pair counts half: above a sensor's noise, and below the error of a wrong face.
#define HM_INLIER_SCALE 0.5
// A displacement that may be off by more is a guess.
#define HM_MOST_CERTAIN_SLACK 1.0

// Takes positions in the earlier shape's frame to the later one's. The frames' heights differ by a fixed amount.
typedef struct hm_motion {
    double turn, shift[2];
} hm_motion;

typedef struct hm_shape_pair {
    const hm_shape *shapes[2]; // before and after
    double offset[3];          // the earlier shape's origin in the later one's frame
    bool overlaps;
} hm_shape_pair;

// A motion or its inverse, ready to be applied.
typedef struct hm_transfer {
    const hm_shape *from, *to;
    float cosine, sine, shift[3];
} hm_transfer;

typedef struct hm_candidate {
    hm_motion pose;
    double score;     // coarse at first; after ICP, the mean inlier weight of the surfels
    double closeness; // after ICP, the same among those with a partner
    hm_shape_verdict verdict;
} hm_candidate;

// The pair borrows both shapes.
static inline hm_shape_pair hm_pair_of(const hm_shape *before, const hm_shape *after) {
    hm_shape_pair pair = {.shapes = {before, after}, .overlaps = hm_shapes_overlap(before, after)};
    for (int axis = 0; axis < 3; axis++) {
        pair.offset[axis] = (double)(before->origin[axis] - after->origin[axis]);
    }
    return pair;
}

// Side 0 gives the motion, from the earlier shape to the later one, and side 1 its inverse.
static inline hm_transfer hm_transfer_of(const hm_shape_pair *pair, const hm_motion *pose, int side) {
    const double cosine = cos(pose->turn), sine = sin(pose->turn), x = pose->shift[0], y = pose->shift[1];
    if (side == 0) {
        return (hm_transfer){
            pair->shapes[0], pair->shapes[1], (float)cosine, (float)sine, {(float)x, (float)y, (float)pair->offset[2]}};
    }
    return (hm_transfer){pair->shapes[1],
                         pair->shapes[0],
                         (float)cosine,
                         (float)-sine,
                         {(float)(-cosine * x - sine * y), (float)(sine * x - cosine * y), (float)-pair->offset[2]}};
}

// Takes a position in the frame of the `from` shape to that of the `to` shape.
static inline void hm_transfer_point(const hm_transfer *transfer, const float at[3], float moved[3]) {
    moved[0] = transfer->cosine * at[0] - transfer->sine * at[1] + transfer->shift[0];
    moved[1] = transfer->sine * at[0] + transfer->cosine * at[1] + transfer->shift[1];
    moved[2] = at[2] + transfer->shift[2];
}

// The motion with this turn that takes one position to another.
static inline hm_motion hm_motion_between(const double from[2], const double to[2], double turn) {
    const double cosine = cos(turn), sine = sin(turn);
    return (hm_motion){remainder(turn, 2 * HM_PI),
                       {to[0] - cosine * from[0] + sine * from[1], to[1] - sine * from[0] - cosine * from[1]}};
}

// Applies a motion to a level position.
static inline void hm_move_position(const hm_motion *pose, const double at[2], double moved[2]) {
    const double cosine = cos(pose->turn), sine = sin(pose->turn);
    moved[0] = cosine * at[0] - sine * at[1] + pose->shift[0];
    moved[1] = sine * at[0] + cosine * at[1] + pose->shift[1];
}

// How many points a sample of at most `most` of the shape's has.
static inline size_t hm_sample_size(const hm_shape *shape, size_t most) {
    return shape->points.count < most ? shape->points.count : most;
}

// Point i of such a sample. Steps of the golden ratio cannot fall in with the rows of the grid, as a fixed stride can.
static inline const float *hm_sample_point(const hm_shape *shape, size_t most, size_t i) {
    const size_t count = shape->points.count;
    return shape->points.items[count <= most ? i : (uint64_t)((uint32_t)i * 0x9E3779B9U) * count >> 32].at;
}

// icp.c: refines a motion. The first scale is the residual at which a pair counts half in the first step.
hm_candidate hm_refine_motion(const hm_shape_pair *pair, hm_motion pose, double first_scale, bool may_turn);
// Scores that differ by less may do so by chance.
double hm_score_noise(const hm_shape_pair *pair);
// How many of the surfels that fit face each level direction.
hm_eigen hm_fitting_normals(const hm_shape_pair *pair, const hm_motion *pose);

// check.c: what both maps say of the shapes after a refined motion.
hm_shape_verdict hm_verify_motion(const hm_shape_pair *pair, const hm_candidate *fitted);
// Whether normals fix a displacement in every level direction.
bool hm_face_two_ways(hm_eigen normals);
// The landing of a point that has been transferred to a position.
hm_landing hm_landing_of(const hm_transfer *transfer, const float point[3], const float at[3]);
// The displacement of a motion that was verified, and how certain it is.
hm_shape_fit hm_measure_motion(const hm_shape_pair *pair, hm_motion pose);
// The box around both shapes, in the earlier one's frame.
hm_upright_box hm_joint_box(const hm_shape_pair *pair, const hm_motion *pose);

#endif
