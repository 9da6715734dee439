// Where a map contradicts a model of the same hall.
#ifndef HALLMAP_CHANGE_H
#define HALLMAP_CHANGE_H

#include <stdbool.h>

#include "hallmap/map.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum hm_cluster_kind {
    HM_EXCEEDING, // a surface in the map where the model is proven empty
    HM_MISSING    // a surface in the model where the map is proven empty
} hm_cluster_kind;

typedef struct hm_upright_box {
    double centre[3];
    double size[3]; // the longer of its level sides comes first
    double yaw;     // of that side, from -pi / 2 to pi / 2
} hm_upright_box;

#define HM_NO_PARTNER SIZE_MAX

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): released fields keep their places
typedef struct hm_cluster {
    hm_cluster_kind kind;
    double centroid[3], min[3], max[3];
    double volume; // of its voxels, in cubic metres
    uint64_t voxels;
    hm_upright_box box;
    double confidence;      // 0.5 at the least evidence that is reported, and towards 1 with more; not a probability
    size_t partner;         // the index of the cluster of the other kind with which it makes a move
    double displacement[3]; // of the middle of the object that moved, from where it was to where it is
    // The cluster belongs to an object that moved. Only the object's largest cluster of each kind has a partner, and
    // none has where the maps show only one kind.
    bool has_moved;
    bool is_guess; // another object fits as well, or the surfaces leave the displacement open in some direction
    double turn;   // of the object about the vertical, anticlockwise; the smallest that fits a symmetric one
} hm_cluster;

enum { HM_MAX_REGIONS = 64 };

typedef struct hm_compare_options {
    size_t size;
    int min_voxels;    // the least worth of a cluster; a proven voxel is worth one, and less on a thin structure
    double min_volume; // of a cluster's voxels
    double tolerance;  // by which a surface may have moved; 0: measured, place by place, from what has not changed
    // Where the map is finer than the model: a model's empty voxel is exceeded when more than the first share of the
    // map's voxels in it is occupied, and an occupied one is missing when at most the second share is.
    double exceeding_ratio, missing_ratio;
    const hm_box *search, *ignore; // without any search regions, all is searched
    size_t search_count, ignore_count;
} hm_compare_options;

static inline hm_compare_options hm_default_compare_options(void) {
    hm_compare_options options = {sizeof options, 20, 0, 0, 0, 0, NULL, NULL, 0, 0};
    return options;
}

typedef struct hm_clusters hm_clusters;

// Compares two maps at the coarser of their resolutions. Space that either has not observed is never a finding. Null
// options mean the defaults. The caller destroys the result.
HM_API hm_status hm_compare(hm_context *context, const hm_map *model, const hm_map *map,
                            const hm_compare_options *options, hm_clusters **clusters, hm_error *error);

// How many clusters the comparison found.
HM_API size_t hm_clusters_count(const hm_clusters *clusters);
// The cluster with this index, which must be below the count. The largest comes first, and `clusters` owns it.
HM_API const hm_cluster *hm_clusters_at(const hm_clusters *clusters, size_t index);

// The share, from 0 to 1, of the model's surface in the searched regions where a change of hm_clusters_change_size
// would have been reported.
HM_API double hm_clusters_coverage(const hm_clusters *clusters);
// The share, from 0 to 1, of the open space in the searched regions where a change of hm_clusters_change_size would
// have been reported.
HM_API double hm_clusters_space_coverage(const hm_clusters *clusters);
// The edge, in metres, of the smallest cube whose coming or going would have been reported wherever the hall was
// observed.
HM_API double hm_clusters_change_size(const hm_clusters *clusters);

// Frees the result and its clusters. Null is allowed.
HM_API void hm_clusters_destroy(hm_clusters *clusters);

#ifdef __cplusplus
}
#endif
#endif
