// Measures and orders differences.
#include "host/analysis/change/differences.h"

#include <assert.h>

const char *const hm_difference_names[HM_DIFFERENCE_KINDS] = {"exceeding",    "missing", "shifted",
                                                              "outside_area", "filled",  "empty"};

void hm_differences_free(hm_differences *found) {
    hm_array_free(&found->list);
    hm_array_free(&found->voxels);
    hm_array_free(&found->intermittent);
}

// Sets a cluster's bounds and centroid from the middles of its voxels.
static void measure_extent(hm_cluster *cluster, const hm_point *voxels, size_t count, double edge) {
    for (int axis = 0; axis < 3; axis++) {
        // In whole steps from the first voxel, so that the order of the voxels leaves no trace.
        const double first = voxels->at[axis];
        double sum = 0, low = 0, high = 0;
        for (size_t i = 0; i < count; i++) {
            const double steps = rint((voxels[i].at[axis] - first) / edge);
            sum += steps;
            low = steps < low ? steps : low;
            high = steps > high ? steps : high;
        }

        const double lowest = floor(first / edge) + low;
        cluster->min[axis] = lowest * edge;
        cluster->max[axis] = (lowest + high - low + 1) * edge;
        cluster->centroid[axis] = (lowest + (sum - low * (double)count) / (double)count + 0.5) * edge;
    }
}

bool hm_differences_add(hm_differences *found, hm_difference difference) {
    const hm_point *voxels = hm_voxels_of(found, &difference);
    const size_t count = found->voxels.count - difference.first_voxel;
    const double edge = found->resolution;
    assert(count > 0);

    hm_cluster *cluster = &difference.cluster;
    cluster->kind = hm_is_shown_by_hits(difference.kind) ? HM_EXCEEDING : HM_MISSING;
    cluster->voxels = count;
    cluster->volume = (double)count * edge * edge * edge;
    cluster->box = hm_fit_upright_box(voxels, count, edge);
    cluster->confidence = 1 - exp2(-difference.evidence.worth / difference.evidence.needed);
    cluster->partner = HM_NO_PARTNER;
    measure_extent(cluster, voxels, count, edge);

    return hm_array_push(&found->list, difference);
}

static int order_differences(const void *a, const void *b) {
    const hm_difference *first = a, *second = b;
    if (first->cluster.voxels != second->cluster.voxels) {
        return HM_ORDER(second->cluster.voxels, first->cluster.voxels);
    }
    if (first->kind != second->kind) {
        return HM_ORDER(first->kind, second->kind);
    }

    for (int axis = 0; axis < 3; axis++) {
        if (first->cluster.centroid[axis] != second->cluster.centroid[axis]) {
            return HM_ORDER(first->cluster.centroid[axis], second->cluster.centroid[axis]);
        }
    }
    return HM_ORDER(first->first_voxel, second->first_voxel);
}

static int order_intermittent(const void *a, const void *b) {
    const hm_intermittent *first = a, *second = b;
    int order = HM_ORDER(first->kind, second->kind);
    for (int axis = 0; axis < 3 && order == 0; axis++) {
        order = HM_ORDER(first->bounds.min[axis], second->bounds.min[axis]);
    }
    for (int axis = 0; axis < 3 && order == 0; axis++) {
        order = HM_ORDER(first->bounds.max[axis], second->bounds.max[axis]);
    }
    return order;
}

void hm_differences_sort(hm_differences *found) {
    hm_array_sort(&found->intermittent, order_intermittent);
    hm_array_sort(&found->list, order_differences);

    for (size_t i = 0; i < found->list.count; i++) {
        hm_cluster *cluster = &found->list.items[i].cluster;
        cluster->partner = HM_NO_PARTNER;
        cluster->has_moved = false;
    }
}

hm_box hm_cluster_bounds(const hm_cluster *cluster) {
    hm_box box;
    memcpy(box.min, cluster->min, sizeof box.min);
    memcpy(box.max, cluster->max, sizeof box.max);
    return box;
}
