// Tells whether points lie on the faces of a box, by taking planes out of a sample of them one after another.
#include "host/analysis/change/differences.h"
#include "host/core/spatial/plane_fit.h"

enum {
    MOST_SAMPLES = 1000, // bounds the time, whatever the size of the object
    RANSAC_TRIALS = 200, // misses a plane of `least_share` about once in 200 times
    MOST_PLANES = 6      // the faces of a box
};

// A plane counts if it holds this share of the points that the earlier planes have left.
static const double least_share = 0.3;
// The planes together must hold this share of all the points.
static const double least_total = 0.85;

// Planes that are fitted to a round thing meet at shallow angles. A box's faces meet steeply, or are parallel and
// apart.
static const double least_steep_angle = 75 * HM_DEGREE;
static const double most_parallel_angle = 10 * HM_DEGREE;
static const double least_parallel_gap = 6; // in thicknesses

typedef struct face_search {
    hm_point points[MOST_SAMPLES];
    size_t remaining; // the points that are on no face so far, which come first
    double thickness;
    hm_plane faces[MOST_PLANES];
    int face_count;
} face_search;

static bool could_be_faces_of_one_box(const hm_plane *a, const hm_plane *b, double thickness) {
    const double cosine = hm_dot(a->normal, b->normal);
    if (fabs(cosine) < cos(least_steep_angle)) {
        return true;
    }

    const double gap = fabs(a->offset - copysign(1, cosine) * b->offset);
    return fabs(cosine) > cos(most_parallel_angle) && gap > least_parallel_gap * thickness;
}

// Moves the remaining points that are off the plane to the front, and returns their number.
static size_t put_outliers_first(face_search *search, const hm_plane *plane) {
    hm_point *points = search->points;
    const size_t count = search->remaining;
    const double thickness = search->thickness;

    size_t outliers = 0;
    for (size_t i = 0; i < count; i++) {
        if (fabs(hm_plane_height(plane, points[i].at)) > thickness) {
            const hm_point swapped = points[outliers];
            points[outliers++] = points[i];
            points[i] = swapped;
        }
    }
    return outliers;
}

static size_t score_face(void *user, const hm_plane *plane) {
    face_search *search = user;
    for (int i = 0; i < search->face_count; i++) {
        if (!could_be_faces_of_one_box(plane, &search->faces[i], search->thickness)) {
            return 0;
        }
    }
    return search->remaining - put_outliers_first(search, plane);
}

// Finds one more face and removes its points. False if no plane holds enough of the remaining points.
static bool take_face(face_search *search, hm_random *random) {
    const hm_plane_ransac ransac = {.points = search->points[0].at,
                                    .stride = sizeof(hm_point),
                                    .count = (uint32_t)search->remaining,
                                    .trials = RANSAC_TRIALS,
                                    .score = score_face,
                                    .user = search};
    hm_plane face = {0};
    const size_t inliers = hm_ransac_plane(&ransac, random, &face);
    if ((double)inliers < least_share * (double)search->remaining) {
        return false;
    }

    search->faces[search->face_count++] = face;
    search->remaining = put_outliers_first(search, &face);
    return true;
}

bool hm_is_plane_faced(const hm_point *points, size_t count, double thickness) {
    if (count < 3) {
        return false;
    }

    // The samples are relative to the first point, so that the planes' offsets can be compared at any coordinates.
    hm_random random = hm_random_stream(count, 0);
    const size_t samples = count < MOST_SAMPLES ? count : MOST_SAMPLES;
    face_search search = {.remaining = samples, .thickness = thickness};
    for (size_t i = 0; i < samples; i++) {
        size_t index = i;
        if (samples < count) {
            index = hm_random_bits(&random) % count;
        }
        hm_subtract(points[index].at, points[0].at, search.points[i].at);
    }

    while (search.face_count < MOST_PLANES && search.remaining >= 3) {
        if (!take_face(&search, &random)) {
            break;
        }
    }
    return (double)(samples - search.remaining) >= least_total * (double)samples;
}
