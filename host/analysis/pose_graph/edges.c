// Makes edges of registrations, and corrects their uncertainty for the sensor's view.
#include "host/analysis/pose_graph/edges.h"

// A camera sees a few surfaces, each with errors of its own that no other makes up for and no residual shows. So the
// pose is only as good as that of a dozen independent points, and not of the 300 that a registration reckons with.
static const double narrow_view_variance_factor = 25;

// A depth camera's scale and distortion are off by about this share. That cancels between two frames from one place,
// and grows with the motion between them.
static const double camera_distortion = 0.02;

// The components of a motion that leave a 2D lidar's plane.
static const int out_of_plane[] = {2, 3, 4};
// An edge holds those as firmly as the others, or a drive whose odometry is too long would buckle to fit it.
static const double out_of_plane_deviations[] = {0.005, 0.0005, 0.0005};

// Adds a covariance C to that of an edge. Its information L may be singular, and becomes L - L (L + 1 / C)^-1 L.
static void allow_for_distortion(hm_graph_edge *edge) {
    static const double least_length = 0.01; // keeps the divisions finite
    const double range = fmax(sqrt(hm_dot(edge->pivot, edge->pivot)), least_length);
    double motion = range; // a map has been seen from anywhere
    if (edge->from != HM_FIXED_FRAME) {
        const double *step = edge->measured.position;
        motion = least_length + sqrt(hm_dot(step, step)) + range * hm_turn_angle(&edge->measured);
    }

    hm_matrix sum = hm_isotropic_information(camera_distortion * motion, camera_distortion * motion / range);
    for (int i = 0; i < 36; i++) {
        sum.at[i / 6][i % 6] += edge->information.at[i / 6][i % 6];
    }
    const hm_matrix inverse = hm_matrix_inverse(&sum);
    const hm_matrix half = hm_matrix_product(&edge->information, &inverse);
    const hm_matrix lost = hm_matrix_product(&half, &edge->information);
    for (int i = 0; i < 36; i++) {
        edge->information.at[i / 6][i % 6] -= lost.at[i / 6][i % 6];
    }
}

hm_graph_edge hm_registration_edge(const hm_registration *registration, uint32_t from, uint32_t to, hm_edge_loss loss,
                                   hm_view_kind view) {
    hm_graph_edge edge = {.from = from,
                          .to = to,
                          .loss = loss,
                          .measured = registration->pose,
                          .information = registration->uncertainty.information};
    const hm_pose to_from_from = hm_pose_inverse(&registration->pose);
    hm_pose_apply(&to_from_from, registration->uncertainty.pivot, edge.pivot);

    if (view == HM_VIEW_NARROW) {
        allow_for_distortion(&edge);
    }
    return edge;
}

static void inflate_covariance(hm_matrix *information, double factor) {
    for (int row = 0; row < 6; row++) {
        for (int column = 0; column < 6; column++) {
            information->at[row][column] /= factor;
        }
    }
}

// The uncertainty is in the sensor's frame.
static void fix_out_of_plane(hm_uncertainty *uncertainty) {
    for (size_t i = 0; i < HM_COUNT_OF(out_of_plane); i++) {
        for (int other = 0; other < 6; other++) {
            uncertainty->information.at[out_of_plane[i]][other] = 0;
            uncertainty->information.at[other][out_of_plane[i]] = 0;
        }
        uncertainty->information.at[out_of_plane[i]][out_of_plane[i]] = pow(out_of_plane_deviations[i], -2);
    }

    int kept = 0;
    for (int i = 0; i < uncertainty->weak_count; i++) {
        const double *motion = uncertainty->weak[i];
        const bool is_mostly_in_plane = hm_dot(motion + out_of_plane[0], motion + out_of_plane[0]) < 0.5;
        if (is_mostly_in_plane) {
            memmove(uncertainty->weak[kept++], motion, sizeof uncertainty->weak[0]);
        }
    }
    uncertainty->weak_count = kept;
}

hm_pose hm_pose_in_plane_of(const hm_pose *reference, const hm_pose *pose) {
    const hm_pose correction = hm_pose_between(reference, pose);
    const double shift[3] = {correction.position[0], correction.position[1], 0};
    const hm_pose level = hm_pose_from_angles(shift, 0, 0, atan2(correction.rotation[1][0], correction.rotation[0][0]));
    return hm_pose_multiply(reference, &level);
}

static void keep_in_plane(hm_registration *registration, const hm_pose *guess) {
    const hm_pose target_from_sensor = hm_pose_in_plane_of(guess, &registration->pose);
    const hm_pose sensor_from_target = hm_pose_inverse(&registration->pose);
    hm_registration_move(registration, &sensor_from_target);
    fix_out_of_plane(&registration->uncertainty);
    hm_registration_move(registration, &target_from_sensor);
}

void hm_registration_limit(hm_registration *registration, const hm_pose *guess, hm_view_kind view) {
    hm_uncertainty *uncertainty = &registration->uncertainty;
    if (view == HM_VIEW_NARROW) {
        inflate_covariance(&uncertainty->information, narrow_view_variance_factor);
        uncertainty->position *= sqrt(narrow_view_variance_factor);
        uncertainty->angle *= sqrt(narrow_view_variance_factor);
    } else if (view == HM_VIEW_PLANAR) {
        keep_in_plane(registration, guess);
    }
}

void hm_registration_add_out_of_plane(hm_registration *registration) {
    hm_uncertainty *uncertainty = &registration->uncertainty;
    for (size_t i = 0; i < HM_COUNT_OF(out_of_plane) && uncertainty->weak_count < 6; i++) {
        double *motion = uncertainty->weak[uncertainty->weak_count++];
        memset(motion, 0, sizeof uncertainty->weak[0]);
        motion[out_of_plane[i]] = 1;
        hm_motion_rotate(&registration->pose, motion);
    }
}
