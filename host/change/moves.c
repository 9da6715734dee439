// What left one place and appeared in another with the same size has moved.
#include "host/change/differences.h"

// Beyond this many clusters the two maps do not show one hall, and the smaller ones are left unpaired.
enum { MOST_PAIRED = 2000 };

static bool are_alike(double a, double b, double edge) {
    return fabs(a - b) <= 2.5 * edge + 0.1 * fmax(a, b);
}

// One that shows a single face may be any side of the other.
static bool have_like_shape(const hm_cluster *a, const hm_cluster *b, double edge) {
    const double *wide = a->box.size[1] >= b->box.size[1] ? a->box.size : b->box.size;
    const double *narrow = wide == a->box.size ? b->box.size : a->box.size;
    const bool sides_agree = narrow[1] <= 3.5 * edge
                                 ? are_alike(narrow[0], wide[0], edge) || are_alike(narrow[0], wide[1], edge)
                                 : are_alike(narrow[0], wide[0], edge) && are_alike(narrow[1], wide[1], edge);
    return sides_agree && are_alike(wide[2], narrow[2], edge) && a->voxels < 6 * b->voxels && b->voxels < 6 * a->voxels;
}

typedef struct line {
    const double *origin;
    double direction[3];
} line;

static hm_state state_along(const hm_map *map, const line *way, double distance) {
    double point[3];
    for (int axis = 0; axis < 3; axis++) {
        point[axis] = way->origin[axis] + distance * way->direction[axis];
    }
    return hm_map_query(map, point);
}

// How far a cluster reaches along the line or, with a sign of -1, against it.
static double reach_of(const hm_differences *found, const hm_difference *cluster, const line *way, double sign) {
    const hm_spot *voxels = hm_voxels_of(found, cluster);
    double reach = -INFINITY;
    for (size_t i = 0; i < cluster->cluster.voxels; i++) {
        double along = 0;
        for (int axis = 0; axis < 3; axis++) {
            along += (voxels[i].at[axis] - way->origin[axis]) * way->direction[axis];
        }
        reach = fmax(reach, sign * along);
    }
    return sign * reach;
}

// The free way from a place on the line to the object, whose surface hides the last voxel before it.
static double free_run(const hm_map *map, const line *way, double start, double step, double most) {
    int steps = 1;
    while (steps * fabs(step) < most && state_along(map, way, start + steps * step) == HM_FREE) {
        steps++;
    }
    for (int further = 0; further < 6; further++) {
        if (state_along(map, way, start + (steps + further) * step) == HM_OCCUPIED) {
            return (steps + further + 0.5) * fabs(step);
        }
    }
    return (steps + 2) * fabs(step);
}

// An object that slid by less than its length differs only at its two ends, with no air between them. It has then moved
// by as much as it has vacated.
static double distance_moved(const hm_differences *found, const hm_difference *gone, const hm_difference *come,
                             const hm_map *const maps[2], const line *way, double apart) {
    const double step = found->resolution / 2;
    for (int i = 0; i * step < apart; i++) {
        if (state_along(maps[0], way, i * step) == HM_FREE && state_along(maps[1], way, i * step) == HM_FREE) {
            return apart;
        }
    }
    const double rear = reach_of(found, gone, way, -1), front = reach_of(found, come, way, 1);
    const double vacated = free_run(maps[1], way, rear, step, front - rear),
                 taken = free_run(maps[0], way, front, -step, front - rear);
    return fmin(fmax(vacated, taken), apart);
}

static void pair_up(hm_differences *found, size_t missing, size_t exceeding, const hm_map *const maps[2]) {
    hm_difference *gone = &found->list.items[missing], *come = &found->list.items[exceeding];
    line way = {.origin = gone->cluster.box.centre};
    const double apart = hm_distance(way.origin, come->cluster.box.centre);
    for (int axis = 0; axis < 3; axis++) {
        way.direction[axis] = (come->cluster.box.centre[axis] - way.origin[axis]) / fmax(apart, 1e-9);
    }
    const double moved = maps[0] ? distance_moved(found, gone, come, maps, &way, apart) : apart;
    for (int axis = 0; axis < 3; axis++) {
        gone->cluster.displacement[axis] = come->cluster.displacement[axis] = moved * way.direction[axis];
    }
    gone->cluster.partner = exceeding;
    come->cluster.partner = missing;
    gone->cluster.has_moved = come->cluster.has_moved = true;
}

typedef struct candidate {
    float distance;
    uint32_t missing, exceeding;
} candidate;

static int order_candidates(const void *a, const void *b) {
    const candidate *first = a, *second = b;
    const int order = HM_ORDER(first->distance, second->distance);
    return order ? order
                 : HM_ORDER(first->missing * MOST_PAIRED + first->exceeding,
                            second->missing * MOST_PAIRED + second->exceeding);
}

hm_status hm_link_moves(hm_differences *found, const hm_map *model, const hm_map *map, hm_error *error) {
    const hm_difference *list = found->list.items;
    const uint32_t count = found->list.count < MOST_PAIRED ? (uint32_t)found->list.count : MOST_PAIRED;
    HM_ARRAY(candidate) candidates = {0};
    bool listed = true;
    for (uint32_t gone = 0; gone < count; gone++) {
        for (uint32_t come = 0; come < count && list[gone].kind == HM_IS_MISSING && listed; come++) {
            if (list[come].kind == HM_IS_EXCEEDING &&
                have_like_shape(&list[gone].cluster, &list[come].cluster, found->resolution)) {
                const candidate pair = {
                    (float)hm_distance(list[gone].cluster.box.centre, list[come].cluster.box.centre), gone, come};
                listed = hm_array_push(&candidates, pair);
            }
        }
    }
    hm_array_sort(&candidates, order_candidates);
    for (size_t i = 0; i < candidates.count && listed; i++) {
        const candidate pair = candidates.items[i];
        if (list[pair.missing].cluster.partner == HM_NO_PARTNER &&
            list[pair.exceeding].cluster.partner == HM_NO_PARTNER) {
            pair_up(found, pair.missing, pair.exceeding, (const hm_map *const[2]){model, map});
        }
    }
    hm_array_free(&candidates);
    return listed ? HM_OK : hm_fail_memory(error);
}
