// Point-to-plane ICP between two shapes, in both directions at once, since each map may have seen other faces.
#include "host/analysis/moves/motion.h"

enum { ICP_STEPS = 8 };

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

static double lever_of(const hm_shape_pair *pair) {
    return fmax(hypot(pair->shapes[1]->box.size[0], pair->shapes[1]->box.size[1]) / 2, 1);
}

static equations linearise(const hm_shape_pair *pair, const hm_motion *pose, double scale) {
    const hm_transfer forward = hm_transfer_of(pair, pose, 0);
    const double *pivot = pair->shapes[1]->box.centre, lever = lever_of(pair);
    equations sums = {0};
    for (int side = 0; side < 2; side++) {
        const hm_transfer transfer = hm_transfer_of(pair, pose, side);
        for (const hm_shape_surfel *surfel = transfer.from->surfels.items;
             surfel < hm_array_end(&transfer.from->surfels); surfel++) {
            float landing[3];
            hm_transfer_point(&transfer, surfel->point.at, landing);
            const hm_shape_point *nearest = hm_shape_nearest(transfer.to, landing);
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
            hm_transfer_point(&forward, earlier->at, at);

            const double residual = x * (later->at[0] - at[0]) + y * (later->at[1] - at[1]);
            if (fabs(residual) > 2 * scale &&
                !(hm_voxel_from(transfer.to->map, transfer.to->origin, landing) & HM_VOXEL_FREE)) {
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

static double count_surfels(const hm_shape_pair *pair) {
    return fmax((double)(pair->shapes[0]->surfels.count + pair->shapes[1]->surfels.count), 1);
}

double hm_score_noise(const hm_shape_pair *pair) {
    return 1 / sqrt(count_surfels(pair));
}

hm_candidate hm_refine_motion(const hm_shape_pair *pair, hm_motion pose, double first_scale, bool may_turn) {
    static const double settled = 0.05;
    const double *pivot = pair->shapes[1]->box.centre;
    double scale = first_scale;
    equations sums = {0};
    for (int i = 0; i < ICP_STEPS; i++) {
        sums = linearise(pair, &pose, scale);
        double step[3], shift[2];
        solve(&sums, may_turn ? 3 : 2, step);

        const double moved_pivot[2] = {pivot[0] + step[0], pivot[1] + step[1]};
        const hm_motion change = hm_motion_between(pivot, moved_pivot, step[2] / lever_of(pair));
        hm_move_position(&change, pose.shift, shift);
        pose = (hm_motion){remainder(pose.turn + change.turn, 2 * HM_PI), {shift[0], shift[1]}};
        if (scale == HM_INLIER_SCALE && hm_dot(step, step) < settled * settled) {
            break;
        }
        scale = fmax(scale / 2, HM_INLIER_SCALE);
    }
    return (hm_candidate){.pose = pose,
                          .score = sums.inliers / count_surfels(pair),
                          .closeness = sums.pairs > 0 ? sums.inliers / sums.pairs : 1};
}

hm_eigen hm_fitting_normals(const hm_shape_pair *pair, const hm_motion *pose) {
    return hm_eigen_of(linearise(pair, pose, HM_INLIER_SCALE).normals, 2);
}
