// Finds the table: the plane that fills most of the views, if it is wider than a part.
#include <assert.h>

#include "host/analysis/grasp/clutter.h"
#include "host/core/spatial/plane_fit.h"

enum {
    RANSAC_TRIALS = 300,
    SCORED_SURFELS = 2000, // bounds the time of a trial
    REFITS = 2             // by least squares; the second has the inliers of a better plane
};

// A point within this of the plane is on it. It is a depth camera's noise at arm's length.
static const double thickness = 0.006;
// The surfels up to this many thicknesses above the table go with it, so that the tail of its noise makes no parts.
static const double removed_thicknesses = 1.5;
// A table is at least this wide, and has at least this share of all the points.
static const double least_width = 0.15;
static const double least_share = 0.15;
// The least z of a table's normal: the cosine of 30 degrees, which is more than a rack's shelves are tilted.
static const double least_normal_z = 0.866;

// The number of points on the plane, among an evenly spaced sample of the surfels.
static size_t score_plane(void *user, const hm_plane *plane) {
    const hm_clutter *clutter = user;
    if (clutter->is_upright && !(fabs(plane->normal[2]) > least_normal_z)) {
        return 0;
    }

    const size_t stride = clutter->surfels.count / SCORED_SURFELS + 1;
    size_t points = 0;
    for (size_t i = 0; i < clutter->surfels.count; i += stride) {
        const hm_clutter_surfel *surfel = &clutter->surfels.items[i];
        if (fabs(hm_plane_height(plane, surfel->at)) < thickness) {
            points += (size_t)surfel->weight;
        }
    }
    return points;
}

// If there is none, the plane is infinitely far away, so that no point is on it.
static hm_plane largest_plane(hm_clutter *clutter) {
    const hm_plane_ransac ransac = {.points = clutter->surfels.items[0].at,
                                    .stride = sizeof(hm_clutter_surfel),
                                    .count = (uint32_t)clutter->surfels.count,
                                    .trials = RANSAC_TRIALS,
                                    .score = score_plane,
                                    .user = clutter};
    hm_random random = hm_random_stream(clutter->surfels.count, 0);
    hm_plane plane = {{0, 0, 1}, INFINITY};
    hm_ransac_plane(&ransac, &random, &plane);
    return plane;
}

// Fits the plane to the points that are on it, and returns whether they make a table.
static bool refit(const hm_clutter *clutter, hm_plane *plane) {
    hm_point_moments inliers = {0};
    double total_weight = 0;
    for (size_t i = 0; i < clutter->surfels.count; i++) {
        const hm_clutter_surfel *surfel = &clutter->surfels.items[i];
        total_weight += surfel->weight;
        if (fabs(hm_plane_height(plane, surfel->at)) < thickness) {
            hm_point_moments_add(&inliers, surfel->at, surfel->weight);
        }
    }

    const hm_plane_axes axes = hm_plane_axes_of(&inliers.scatter);
    memcpy(plane->normal, axes.normal, sizeof plane->normal);
    plane->offset = hm_dot(plane->normal, inliers.mean);

    // Points that are spread evenly over a width have a variance of a twelfth of its square.
    const bool is_wide = 12 * axes.minor_scatter > inliers.weight * least_width * least_width;
    return is_wide && inliers.weight > least_share * total_weight;
}

static bool find_table(hm_clutter *clutter, hm_plane *table) {
    *table = largest_plane(clutter);
    for (int i = 0; i < REFITS; i++) {
        if (!refit(clutter, table)) {
            return false;
        }
    }
    return true;
}

// Points the normal toward the cameras or, without any, toward most of the surfels.
static void orient_upwards(const hm_clutter *clutter, hm_plane *plane) {
    double above = hm_dot(plane->normal, clutter->camera_sum) - (double)clutter->views * plane->offset;
    if (clutter->views == 0) {
        for (size_t i = 0; i < clutter->surfels.count; i++) {
            const double height = hm_plane_height(plane, clutter->surfels.items[i].at);
            above += (height > thickness) - (height < -thickness);
        }
    }

    if (above < 0) {
        *plane = (hm_plane){{-plane->normal[0], -plane->normal[1], -plane->normal[2]}, -plane->offset};
    }
}

static void keep_surfels_above(hm_clutter *clutter, const hm_plane *table) {
    hm_clutter_surfel *surfels = clutter->surfels.items;
    size_t kept = 0;
    for (size_t i = 0; i < clutter->surfels.count; i++) {
        if (hm_plane_height(table, surfels[i].at) > removed_thicknesses * thickness) {
            surfels[kept++] = surfels[i];
        }
    }
    clutter->surfels.count = kept;
}

static hm_plane level_plane_under(const hm_clutter *clutter) {
    hm_plane plane = {{0, 0, 1}, INFINITY};
    for (size_t i = 0; i < clutter->surfels.count; i++) {
        plane.offset = fmin(plane.offset, clutter->surfels.items[i].at[2]);
    }
    return plane;
}

void hm_clutter_remove_support(hm_clutter *clutter) {
    assert(clutter->surfels.count > 0);

    hm_plane table;
    if (find_table(clutter, &table)) {
        orient_upwards(clutter, &table);
        keep_surfels_above(clutter, &table);
        clutter->support = HM_SUPPORT_SEEN;
        clutter->table = table;
    } else if (clutter->views == 0) {
        // A cloud that was cut out of its scene is in the hall's frame, and stood on something.
        clutter->support = HM_SUPPORT_ASSUMED;
        clutter->table = level_plane_under(clutter);
    }
}
