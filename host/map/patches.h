// Points as planes through the cells of a grid, on several levels. Scans are aligned with these.
#ifndef HM_HOST_MAP_PATCHES_H
#define HM_HOST_MAP_PATCHES_H

#include "base/geometry.h"
#include "base/pool.h"
#include "kernels/fit.h"

// Places are from the cell's corner, in 256ths of an edge of level 0.
typedef struct hm_patch_row {
    uint64_t key, count, sums[3], products[6];
} hm_patch_row;

typedef HM_ARRAY(hm_fit_point) hm_fit_points;

// Set the first two, and leave the rest zero. What it holds depends on no order, until a cell is full.
typedef struct hm_patches {
    double edge, origin[3];
    HM_ARRAY(hm_patch) table;
    HM_ARRAY(hm_patch_row) rows;
    HM_ARRAY(uint8_t) is_stale; // for each row
    HM_ARRAY(uint32_t) stale;
} hm_patches;

void hm_patches_free(hm_patches *patches);

// Adds every `stride`th valid point between two ranges. These are false where memory runs out.
bool hm_patches_add(hm_patches *patches, const hm_points *points, const hm_pose *pose, size_t stride,
                    const double ranges[2]);
bool hm_patches_add_point(hm_patches *patches, const double point[3]);
// Takes rows of level 0 as a snapshot has them, and passes over any other.
bool hm_patches_add_rows(hm_patches *patches, const hm_patch_row *rows, size_t count);
// Fits the planes of the cells that have changed. It is due before the next two.
bool hm_patches_settle(hm_patches *patches, hm_pool *pool);

// Their frame has its origin at the patches' own.
hm_surfaces hm_patches_surfaces(const hm_patches *patches);
// Replaces the points by the centres of level 0, in an order of which any beginning is spread over all of them.
bool hm_patches_centres(const hm_patches *patches, hm_fit_points *points);

static inline int hm_patch_level(uint64_t key) {
    return (int)(key >> 60) - 1;
}

#endif
