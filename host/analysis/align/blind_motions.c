// Works in the source's frame, on motions as icp.h measures them: a shift, and a turn in metres of arc at a lever.
#include "host/analysis/align/blind_motions.h"

enum { MOST_SAMPLES = 3000 };

// Noise tilts a normal by up to about 0.1, and so gives a motion up to 1 or 2 % of the information of all samples.
static const double most_blind_share = 0.03;
// A sample faces a motion if it moves along its normal by this share of that motion, which such noise seldom gives.
static const double least_facing = 0.35;

typedef struct motion_frame {
    const hm_structure *source;
    size_t count;    // of the samples that are used
    double pivot[3]; // relative to the source's origin
    double lever;
    hm_matrix projection; // removes the blind motions
} motion_frame;

static double dot6(const double a[6], const double b[6]) {
    return hm_dot(a, b) + hm_dot(a + 3, b + 3);
}

static void arm_of(const motion_frame *frame, size_t sample, double arm[3]) {
    for (int axis = 0; axis < 3; axis++) {
        arm[axis] = frame->source->samples.items[sample].at[axis] - frame->pivot[axis];
    }
}

static double lever_of(const motion_frame *frame) {
    double squares = 0;
    for (size_t i = 0; i < frame->count; i++) {
        double arm[3];
        arm_of(frame, i, arm);
        squares += hm_dot(arm, arm);
    }
    return fmax(sqrt(squares / (double)frame->count), frame->source->surfels.edge);
}

// How far each component of a motion moves a sample along its normal.
static void sensitivity_of(const motion_frame *frame, size_t sample, double row[6]) {
    double arm[3];
    arm_of(frame, sample, arm);
    for (int axis = 0; axis < 3; axis++) {
        row[axis] = frame->source->samples.items[sample].normal[axis];
        arm[axis] /= frame->lever;
    }
    hm_cross(arm, row, row + 3);
}

static hm_matrix information_of_samples(const motion_frame *frame) {
    hm_matrix information = {0};
    for (size_t sample = 0; sample < frame->count; sample++) {
        double row[6];
        sensitivity_of(frame, sample, row);
        for (int i = 0; i < 36; i++) {
            information.at[i / 6][i % 6] += row[i / 6] * row[i % 6];
        }
    }
    return information;
}

// Whether less than half of a motion's information comes from samples that face it.
static bool is_blind(const motion_frame *frame, const double motion[6], double information) {
    double facing = 0;
    for (size_t sample = 0; sample < frame->count; sample++) {
        double row[6];
        sensitivity_of(frame, sample, row);
        const double along = dot6(row, motion);
        if (fabs(along) >= least_facing) {
            facing += along * along;
        }
    }
    return !(2 * facing > information);
}

// Sets the projection, and puts the blind motions at the start of a list. Returns their number.
static int find_blind_motions(motion_frame *frame, double blind[6][6]) {
    const hm_matrix information = information_of_samples(frame);
    const double weight = information.at[0][0] + information.at[1][1] + information.at[2][2];
    const hm_eigen eigen = hm_eigen_of(information, 6);
    for (int i = 0; i < 6; i++) {
        frame->projection.at[i][i] = 1;
    }

    int count = 0;
    for (int k = 0; k < 6 && eigen.values[k] < most_blind_share * weight; k++) {
        const double *motion = eigen.vectors[k];
        if (is_blind(frame, motion, eigen.values[k])) {
            memcpy(blind[count++], motion, sizeof blind[0]);
            for (int i = 0; i < 36; i++) {
                frame->projection.at[i / 6][i % 6] -= motion[i / 6] * motion[i % 6];
            }
        }
    }
    return count;
}

// The information has its turns in radians, and the projection in metres of arc.
static void project_information(const motion_frame *frame, hm_matrix *information) {
    hm_matrix projection, transposed;
    for (int i = 0; i < 36; i++) {
        const int row = i / 6, column = i % 6;
        projection.at[row][column] =
            frame->projection.at[row][column] * (column < 3 ? 1 : frame->lever) / (row < 3 ? 1 : frame->lever);
        transposed.at[column][row] = projection.at[row][column];
    }

    const hm_matrix half = hm_matrix_product(information, &projection);
    *information = hm_matrix_product(&transposed, &half);
}

// Most weak motions are among the blind ones, and are then listed only once.
static void list_as_weak(const motion_frame *frame, double blind[6][6], int count, hm_uncertainty *uncertainty) {
    for (int i = 0; i < uncertainty->weak_count && count < 6; i++) {
        double projected[6];
        for (int row = 0; row < 6; row++) {
            projected[row] = dot6(frame->projection.at[row], uncertainty->weak[i]);
        }
        if (dot6(projected, projected) > 0.5) {
            memcpy(blind[count++], uncertainty->weak[i], sizeof blind[0]);
        }
    }

    memcpy(uncertainty->weak, blind, (size_t)count * sizeof blind[0]);
    uncertainty->weak_count = count;
}

// The blind part of a small move of the source.
static hm_pose blind_part_of(const motion_frame *frame, const double pivot[3], const hm_pose *move) {
    double whole[6], motion[6];
    hm_pose_apply(move, pivot, whole);
    hm_subtract(whole, pivot, whole);
    hm_rotation_vector(move, whole + 3);
    for (int axis = 3; axis < 6; axis++) {
        whole[axis] *= frame->lever;
    }
    for (int i = 0; i < 6; i++) {
        motion[i] = whole[i] - dot6(frame->projection.at[i], whole);
    }

    hm_fit fit = {.pose = hm_pose_identity(), .pivot = {pivot[0], pivot[1], pivot[2]}, .lever = frame->lever};
    hm_fit_move(&fit, motion);
    return fit.pose;
}

void hm_undo_blind_motions(const hm_registration_request *request, hm_registration *result) {
    if (result->outcome != HM_ALIGNED) {
        return;
    }

    const hm_structure *source = request->source;
    const hm_pose source_from_target = hm_pose_inverse(&result->pose);
    hm_registration local = *result;
    hm_registration_move(&local, &source_from_target);

    motion_frame frame = {.source = source,
                          .count = source->samples.count < MOST_SAMPLES ? source->samples.count : MOST_SAMPLES};
    hm_subtract(local.uncertainty.pivot, source->surfels.origin, frame.pivot);
    frame.lever = lever_of(&frame);
    double blind[6][6];
    const int count = find_blind_motions(&frame, blind);
    if (count == 0) {
        return;
    }

    project_information(&frame, &local.uncertainty.information);
    list_as_weak(&frame, blind, count, &local.uncertainty);

    // After a search from anywhere, the guess is no better a place than the result.
    hm_pose pose = result->pose;
    if (request->search == HM_SEARCH_NEAR) {
        const hm_pose to_guess = hm_pose_between(&pose, &request->guess);
        const hm_pose back = blind_part_of(&frame, local.uncertainty.pivot, &to_guess);
        pose = hm_pose_multiply(&pose, &back);
    }
    hm_registration_move(&local, &pose);
    *result = local;
}
