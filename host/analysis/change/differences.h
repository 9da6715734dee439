// The ways in which a map differs from a model, each with the voxels that show it.
#ifndef HM_HOST_ANALYSIS_CHANGE_DIFFERENCES_H
#define HM_HOST_ANALYSIS_CHANGE_DIFFERENCES_H

#include "hallmap/change.h"
#include "host/core/map/map.h"

// The first two are hm_cluster_kind. Only a world model has the others.
typedef enum hm_difference_kind {
    HM_IS_EXCEEDING,
    HM_IS_MISSING,
    HM_IS_SHIFTED,
    HM_IS_OUTSIDE_AREA,
    HM_IS_FILLED,
    HM_IS_EMPTY,
    HM_DIFFERENCE_KINDS
} hm_difference_kind;

extern const char *const hm_difference_names[HM_DIFFERENCE_KINDS];

// Whether its voxels are occupied in the map, rather than proven empty there.
static inline bool hm_is_shown_by_hits(hm_difference_kind kind) {
    return kind != HM_IS_MISSING && kind != HM_IS_EMPTY;
}

typedef struct hm_evidence {
    double worth, needed; // in voxels
    uint64_t broad, thin; // the voxels that count in full, and those that count for less
    double hits;          // the mean levels by which the surface is occupied, 1 to 8
    double proof;         // the mean units of proof that its place is empty on the other side, 0 to 7
    double tolerance;     // at its place, or 0 where that is the comparison's own
} hm_evidence;

typedef struct hm_difference {
    hm_difference_kind kind;
    hm_cluster cluster;
    hm_evidence evidence;
    size_t first_voxel;
    const char *object, *node; // the name and the id of what it concerns, which belong to the model; or null
} hm_difference;

// Something that would be a difference, had its own map not also seen through it.
typedef struct hm_intermittent {
    hm_difference_kind kind;
    hm_box bounds;
} hm_intermittent;

// It begins as zeros.
typedef struct hm_differences {
    double resolution, tolerance;
    HM_ARRAY(hm_difference) list;
    hm_point_list voxels; // their middles
    HM_ARRAY(hm_intermittent) intermittent;
} hm_differences;

// Frees the lists and leaves them empty.
void hm_differences_free(hm_differences *found);

// The middles of a difference's voxels, of which there are `cluster.voxels`. Adding to `found` may move them.
static inline const hm_point *hm_voxels_of(const hm_differences *found, const hm_difference *difference) {
    return found->voxels.items + difference->first_voxel;
}

// Adds a difference and measures its cluster. Its kind, evidence and names must be set, and its voxels, at least one,
// must run from `first_voxel` to the end of the list. False where memory runs out.
bool hm_differences_add(hm_differences *found, hm_difference difference);
// Sorts the differences, the largest first. That changes their indices, so it clears their moves.
void hm_differences_sort(hm_differences *found);

// A cluster's `min` and `max` as a box.
hm_box hm_cluster_bounds(const hm_cluster *cluster);

// shape.c: the upright box whose sides lie closest to voxels of this edge, of which there must be one.
hm_upright_box hm_fit_upright_box(const hm_point *voxels, size_t count, double edge);

// moves/moves.c: finds the objects that moved by fitting their shapes, and marks their clusters. The model may be null.
hm_status hm_link_moves(hm_differences *found, const hm_map *model, const hm_map *map, hm_error *error);

// planes.c: whether most points lie within `thickness` of a few planes that meet steeply, as a box's faces do.
bool hm_is_plane_faced(const hm_point *points, size_t count, double thickness);

#endif
