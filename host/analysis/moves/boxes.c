// Guesses that a box which left one place and a like box which came to another are one object.
#include "host/analysis/moves/moves.h"

enum {
    MOST_CLUSTERS = 2000, // beyond so many the two do not show one hall, and the smaller are left alone
    MOST_VOXEL_RATIO = 6  // one face of a box against all six
};

typedef struct pairing {
    double distance;
    uint32_t missing, exceeding;
} pairing;

typedef HM_ARRAY(pairing) pairings;

static bool are_alike(double a, double b, double edge) {
    // Each end of a length may be off by a good voxel, and a corner may be hidden.
    static const double allowance_voxels = 2.5, allowance_share = 0.1;
    return fabs(a - b) <= allowance_voxels * edge + allowance_share * fmax(a, b);
}

static bool have_like_boxes(const hm_cluster *a, const hm_cluster *b, double edge) {
    static const double thickest_face_voxels = 3.5;
    const double *wide = a->box.size[1] >= b->box.size[1] ? a->box.size : b->box.size;
    const double *narrow = wide == a->box.size ? b->box.size : a->box.size;
    if (!are_alike(wide[2], narrow[2], edge) || a->voxels >= MOST_VOXEL_RATIO * b->voxels ||
        b->voxels >= MOST_VOXEL_RATIO * a->voxels) {
        return false;
    }

    // A single face may be any side of the other box.
    if (narrow[1] <= thickest_face_voxels * edge) {
        return are_alike(narrow[0], wide[0], edge) || are_alike(narrow[0], wide[1], edge);
    }
    return are_alike(narrow[0], wide[0], edge) && are_alike(narrow[1], wide[1], edge);
}

static int order_pairings(const void *a, const void *b) {
    const pairing *first = a, *second = b;
    if (first->distance != second->distance) {
        return HM_ORDER(first->distance, second->distance);
    }
    if (first->missing != second->missing) {
        return HM_ORDER(first->missing, second->missing);
    }
    return HM_ORDER(first->exceeding, second->exceeding);
}

// The nearest come first.
static bool list_pairings(const hm_differences *found, pairings *pairs) {
    const hm_difference *list = found->list.items;
    const uint32_t count = found->list.count < MOST_CLUSTERS ? (uint32_t)found->list.count : MOST_CLUSTERS;
    for (uint32_t gone = 0; gone < count; gone++) {
        for (uint32_t come = 0; come < count && list[gone].kind == HM_IS_MISSING; come++) {
            if (list[come].kind != HM_IS_EXCEEDING ||
                !have_like_boxes(&list[gone].cluster, &list[come].cluster, found->resolution)) {
                continue;
            }

            const pairing pair = {hm_distance(list[gone].cluster.box.centre, list[come].cluster.box.centre), gone,
                                  come};
            if (!hm_array_push(pairs, pair)) {
                return false;
            }
        }
    }

    hm_array_sort(pairs, order_pairings);
    return true;
}

static void pair_up(hm_differences *found, const pairing *pair) {
    hm_cluster *gone = &found->list.items[pair->missing].cluster, *come = &found->list.items[pair->exceeding].cluster;
    if (gone->partner != HM_NO_PARTNER || come->partner != HM_NO_PARTNER) {
        return;
    }

    gone->partner = pair->exceeding;
    come->partner = pair->missing;
    gone->has_moved = come->has_moved = gone->is_guess = come->is_guess = true;
    hm_subtract(come->box.centre, gone->box.centre, gone->displacement);
    memcpy(come->displacement, gone->displacement, sizeof come->displacement);
}

hm_status hm_guess_moves(hm_differences *found, hm_error *error) {
    pairings pairs = {0};
    if (!list_pairings(found, &pairs)) {
        hm_array_free(&pairs);
        return hm_fail_memory(error);
    }

    for (size_t i = 0; i < pairs.count; i++) {
        pair_up(found, &pairs.items[i]);
    }
    hm_array_free(&pairs);
    return HM_OK;
}
