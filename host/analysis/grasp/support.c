// The table is the plane that fills most of the views, if it is wider than a part.
#include "base/eigen.h"
#include "base/random.h"
#include "host/analysis/grasp/clutter.h"

enum { SAMPLES = 2000, TRIALS = 300 };

// In metres: a depth camera's noise at arm's length, and the least width.
static const double thickness = 0.006, least_width = 0.15;
static const double least_share = 0.15;
// The cosine of 30 degrees, which is more than a rack's shelves are tilted.
static const double least_upness = 0.866;

static size_t stride_of(const hm_clutter *clutter) {
    return clutter->surfels.count / SAMPLES + 1;
}

static hm_plane largest_plane(const hm_clutter *clutter) {
    hm_random random = hm_random_stream(clutter->surfels.count, 0);
    const hm_shape_surfel *all = clutter->surfels.items;
    const uint32_t count = (uint32_t)clutter->surfels.count;
    hm_plane best = {{0, 0, 1}, INFINITY};
    for (size_t trial = 0, most = 0; trial < TRIALS; trial++) {
        const double *corners[3];
        for (int i = 0; i < 3; i++) {
            corners[i] = all[hm_random_below(&random, count)].at;
        }
        hm_plane tried;
        size_t on = 0;
        const bool may_support = hm_plane_through(corners[0], corners[1], corners[2], &tried) &&
                                 (!clutter->is_upright || fabs(tried.normal[2]) > least_upness);
        for (size_t i = 0; i < count && may_support; i += stride_of(clutter)) {
            on += fabs(hm_plane_height(&tried, all[i].at)) < thickness ? (size_t)all[i].weight : 0;
        }
        best = on > most ? tried : best;
        most = on > most ? on : most;
    }
    return best;
}

// Fits the plane to the points that are on it, and returns whether they make a table.
static bool refit(const hm_clutter *clutter, hm_plane *plane) {
    hm_matrix products = {0};
    double mean[3] = {0}, on = 0, total = 0;
    for (size_t i = 0; i < clutter->surfels.count; i++) {
        double before[3];
        const double weight = clutter->surfels.items[i].weight;
        total += weight;
        const double *at = clutter->surfels.items[i].at;
        if (fabs(hm_plane_height(plane, at)) < thickness) {
            hm_subtract(at, mean, before);
            on += weight;
            for (int j = 0; j < 9; j++) {
                products.at[j / 3][j % 3] += before[j / 3] * before[j % 3] * weight * (on - weight) / on;
                mean[j % 3] += j < 3 ? before[j] * weight / on : 0;
            }
        }
    }
    const hm_eigen axes = hm_eigen_of(products, 3);
    memcpy(plane->normal, axes.vectors[0], sizeof plane->normal);
    plane->offset = hm_dot(plane->normal, mean);
    return on > least_share * total && 12 * axes.values[1] > on * least_width * least_width;
}

// Up is toward the cameras, or else toward most points.
static void turn_up(const hm_clutter *clutter, hm_plane *plane) {
    double above = hm_dot(plane->normal, clutter->camera) - (double)clutter->views * plane->offset;
    for (size_t i = 0; i < clutter->surfels.count && clutter->views == 0; i++) {
        const double height = hm_plane_height(plane, clutter->surfels.items[i].at);
        above += (height > thickness) - (height < -thickness);
    }
    if (above < 0) {
        *plane = (hm_plane){{-plane->normal[0], -plane->normal[1], -plane->normal[2]}, -plane->offset};
    }
}

void hm_clutter_remove_support(hm_clutter *clutter) {
    hm_shape_surfel *all = clutter->surfels.items;
    hm_plane plane = largest_plane(clutter);
    bool is_table = true;
    for (int round = 0; round < 2 && is_table; round++) {
        is_table = refit(clutter, &plane);
    }
    if (is_table) {
        turn_up(clutter, &plane);
        size_t kept = 0;
        for (size_t i = 0; i < clutter->surfels.count; i++) {
            all[kept] = all[i];
            kept += hm_plane_height(&plane, all[i].at) > 1.5 * thickness;
        }
        clutter->surfels.count = kept;
        clutter->support = HM_SUPPORT_SEEN;
        clutter->table = plane;
    } else if (clutter->views == 0) {
        // A cloud that was cut out of its scene is in the hall's frame, and stood on something.
        clutter->support = HM_SUPPORT_ASSUMED;
        clutter->table = (hm_plane){{0, 0, 1}, INFINITY};
        for (size_t i = 0; i < clutter->surfels.count; i++) {
            clutter->table.offset = fmin(clutter->table.offset, all[i].at[2]);
        }
    }
}
