// Where a map contradicts a model of the same hall.
#ifndef HALLMAP_CHANGE_H
#define HALLMAP_CHANGE_H

#include "hallmap/map.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum hm_cluster_kind {
    HM_EXCEEDING, // a surface in the map where the model is proven empty
    HM_MISSING    // a surface in the model where the map is proven empty
} hm_cluster_kind;

typedef struct hm_cluster {
    hm_cluster_kind kind;
    double centroid[3], min[3], max[3];
    double volume; // of its voxels, in cubic metres
    uint64_t voxels;
} hm_cluster;

typedef struct hm_compare_options {
    size_t size;
    int min_voxels; // the least number of proven voxels in a cluster; four of a thin structure count as one
} hm_compare_options;

static inline hm_compare_options hm_default_compare_options(void) {
    hm_compare_options options = {sizeof options, 20};
    return options;
}

typedef struct hm_clusters hm_clusters;

// Compares two maps of one resolution. Space that either has not observed is never a finding. Null options mean the
// defaults. The caller destroys the result.
hm_status hm_compare(hm_context *context, const hm_map *model, const hm_map *map, const hm_compare_options *options,
                     hm_clusters **clusters, hm_error *error);

size_t hm_clusters_count(const hm_clusters *clusters);
// The largest comes first.
const hm_cluster *hm_clusters_at(const hm_clusters *clusters, size_t index);
void hm_clusters_destroy(hm_clusters *clusters);

#ifdef __cplusplus
}
#endif
#endif
