// Takes planes out of a sample of the points, one after another, by RANSAC.
#include "base/random.h"
#include "host/analysis/change/differences.h"

enum { MOST_SAMPLES = 1000, TRIALS = 200, MOST_PLANES = 6 };

// A plane counts from this share of the points that are left, and the planes together must hold the second share of
// all.
static const double least_share = 0.3, least_total = 0.85;

// The facets of a round thing meet at shallow angles. A box's faces meet steeply or not at all.
static bool suits(const hm_plane *tried, const hm_plane *taken, int count, double thickness) {
    bool does = true;
    for (int i = 0; i < count && does; i++) {
        const double cosine = hm_dot(tried->normal, taken[i].normal);
        const double apart = fabs(tried->offset - copysign(1, cosine) * taken[i].offset);
        does = fabs(cosine) < cos(75 * HM_DEGREE) || (fabs(cosine) > cos(10 * HM_DEGREE) && apart > 6 * thickness);
    }
    return does;
}

// Moves the points that are off the plane to the front, and returns their number.
static size_t put_outliers_first(hm_point *points, size_t count, const hm_plane *tried, double thickness) {
    size_t outliers = 0;
    for (size_t i = 0; i < count; i++) {
        if (fabs(hm_plane_height(tried, points[i].at)) > thickness) {
            const hm_point swapped = points[outliers];
            points[outliers++] = points[i];
            points[i] = swapped;
        }
    }
    return outliers;
}

// Finds plane number `index`, and returns how many of the points are off it.
static size_t find_plane(hm_point *points, size_t count, hm_plane *taken, int index, double thickness,
                         hm_random *random) {
    size_t fewest = count;
    for (int trial = 0; trial < TRIALS; trial++) {
        const double *corners[3];
        for (int i = 0; i < 3; i++) {
            corners[i] = points[hm_random_below(random, (uint32_t)count)].at;
        }
        hm_plane tried;
        if (hm_plane_through(corners[0], corners[1], corners[2], &tried) && suits(&tried, taken, index, thickness)) {
            const size_t outliers = put_outliers_first(points, count, &tried, thickness);
            taken[index] = outliers < fewest ? tried : taken[index];
            fewest = outliers < fewest ? outliers : fewest;
        }
    }
    return fewest;
}

bool hm_is_plane_faced(const hm_point *points, size_t count, double thickness) {
    hm_random random = hm_random_stream(count, 0);
    hm_point sample[MOST_SAMPLES];
    const size_t total = count < MOST_SAMPLES ? count : MOST_SAMPLES;
    for (size_t i = 0; i < total; i++) {
        const hm_point *point = &points[total == count ? i : hm_random_bits(&random) % count];
        sample[i] =
            (hm_point){{point->at[0] - points->at[0], point->at[1] - points->at[1], point->at[2] - points->at[2]}};
    }
    hm_plane taken[MOST_PLANES] = {0};
    size_t left = total;
    for (int planes = 0; planes < MOST_PLANES && left >= 3; planes++) {
        const size_t fewest = find_plane(sample, left, taken, planes, thickness, &random);
        if ((double)(left - fewest) < least_share * (double)left) {
            break;
        }
        left = put_outliers_first(sample, left, &taken[planes], thickness);
    }
    return total >= 3 && (double)(total - left) >= least_total * (double)total;
}
