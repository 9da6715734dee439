// Compares a map with a model in both directions, and puts the clusters into metres.
#include "hallmap/change.h"

#include "base/options.h"
#include "host/map/map.h"

// Parts of one object are linked across gaps up to this, such as those between a rack's shelves and its sparse posts.
static const double link_distance = 0.35;
// Poses and noise move a surface by up to this between two maps.
static const double surface_tolerance = 0.05;
// Rays miss a thin plate or bar now and then however often they pass, so this many of its voxels count as one.
enum { THIN_VOXELS = 4 };

struct hm_clusters {
    HM_ARRAY(hm_cluster) list;
};

static hm_change_rule rule_for(double resolution) {
    return (hm_change_rule){.tolerance = hm_clamp((int)lround(surface_tolerance / resolution), 1, HM_MAX_TOLERANCE),
                            .link = hm_clamp((int)lround(link_distance / resolution), HM_MIN_LINK, HM_MAX_LINK)};
}

static hm_cluster in_metres(const hm_moments *moments, hm_cluster_kind kind, double resolution) {
    hm_cluster cluster = {.kind = kind,
                          .volume = (double)moments->voxels * resolution * resolution * resolution,
                          .voxels = (uint64_t)moments->voxels};
    for (int axis = 0; axis < 3; axis++) {
        const double from_min =
            (double)(moments->sum[axis] - moments->min[axis] * moments->voxels) / (double)moments->voxels;
        cluster.centroid[axis] = ((double)moments->min[axis] + from_min + 0.5) * resolution;
        cluster.min[axis] = (double)moments->min[axis] * resolution;
        cluster.max[axis] = (double)(moments->max[axis] + 1) * resolution;
    }
    return cluster;
}

static int order_clusters(const void *a, const void *b) {
    const hm_cluster *first = a, *second = b;
    int order =
        first->voxels != second->voxels ? HM_ORDER(second->voxels, first->voxels) : HM_ORDER(first->kind, second->kind);
    for (int axis = 0; axis < 3 && order == 0; axis++) {
        order = HM_ORDER(first->centroid[axis], second->centroid[axis]);
    }
    return order;
}

static hm_status add_clusters(hm_context *context, const hm_map *surfaces, const hm_map *empties, hm_cluster_kind kind,
                              const hm_compare_options *options, hm_clusters *clusters, hm_error *error) {
    const hm_change_rule rule = rule_for(surfaces->resolution);
    hm_moments_list found;
    hm_backend *backend = hm_context_backend(context);
    HM_TRY(backend->operations->find_clusters(backend, &surfaces->grid, &empties->grid, &rule, &found, error));
    for (size_t i = 0; i < found.count; i++) {
        if (found.items[i].broad + found.items[i].certain / THIN_VOXELS >= options->min_voxels &&
            !hm_array_push(&clusters->list, in_metres(&found.items[i], kind, surfaces->resolution))) {
            return hm_fail_memory(error);
        }
    }
    return HM_OK;
}

hm_status hm_compare(hm_context *context, const hm_map *model, const hm_map *map, const hm_compare_options *options,
                     hm_clusters **clusters, hm_error *error) {
    hm_compare_options chosen = hm_default_compare_options();
    hm_copy_sized(&chosen, options);
    if (chosen.min_voxels < 1) {
        return hm_fail_input(error, "min_voxels is %d; it must be at least 1", chosen.min_voxels);
    }
    if (model->resolution != map->resolution) {
        return hm_fail_input(error,
                             "the model has a resolution of %g m and the map of %g m; build both with the same one",
                             model->resolution, map->resolution);
    }
    hm_clusters *found = calloc(1, sizeof *found);
    hm_status status =
        found ? add_clusters(context, map, model, HM_EXCEEDING, &chosen, found, error) : hm_fail_memory(error);
    status = status == HM_OK ? add_clusters(context, model, map, HM_MISSING, &chosen, found, error) : status;
    if (status != HM_OK) {
        hm_clusters_destroy(found);
        return status;
    }
    hm_array_sort(&found->list, order_clusters);
    *clusters = found;
    return HM_OK;
}

size_t hm_clusters_count(const hm_clusters *clusters) {
    return clusters->list.count;
}

const hm_cluster *hm_clusters_at(const hm_clusters *clusters, size_t index) {
    return index < clusters->list.count ? &clusters->list.items[index] : NULL;
}

void hm_clusters_destroy(hm_clusters *clusters) {
    if (clusters) {
        hm_array_free(&clusters->list);
        free(clusters);
    }
}
