// Points as planes through the cells of a grid, on several levels. Scans are aligned with these.
#ifndef HM_HOST_CORE_SPATIAL_SURFEL_MAP_H
#define HM_HOST_CORE_SPATIAL_SURFEL_MAP_H

#include "base/geometry.h"
#include "base/pool.h"
#include "kernels/fit.h"

// Places are from the cell's corner, in 256ths of an edge of level 0.
typedef struct hm_surfel_row {
    uint64_t key, count, sums[3], products[6];
} hm_surfel_row;

typedef HM_ARRAY(hm_fit_point) hm_fit_points;

// Set the first two, and leave the rest zero. What it holds depends on no order, until a cell is full.
typedef struct hm_surfel_map {
    double edge, origin[3];
    HM_ARRAY(hm_surfel) table;
    HM_ARRAY(hm_surfel_row) rows;
    HM_ARRAY(uint8_t) is_stale; // for each row
    HM_ARRAY(uint32_t) stale;
} hm_surfel_map;

void hm_surfel_map_free(hm_surfel_map *patches);

// Adds every `stride`th valid point between two ranges. These are false where memory runs out.
bool hm_surfel_map_add(hm_surfel_map *patches, const hm_points *points, const hm_pose *pose, size_t stride,
                       const double ranges[2]);
bool hm_surfel_map_add_point(hm_surfel_map *patches, const double point[3]);
// Takes rows of level 0 as a snapshot has them, and passes over any other.
bool hm_surfel_map_add_rows(hm_surfel_map *patches, const hm_surfel_row *rows, size_t count);
// Fits the planes of the cells that have changed. It is due before the next two.
bool hm_surfel_map_settle(hm_surfel_map *patches, hm_pool *pool);

// Their frame has its origin at the patches' own.
hm_surfaces hm_surfel_map_surfaces(const hm_surfel_map *patches);
// Replaces the points by the centres of level 0, in an order of which any beginning is spread over all of them.
bool hm_surfel_map_centres(const hm_surfel_map *patches, hm_fit_points *points);

static inline int hm_surfel_level(uint64_t key) {
    return (int)(key >> 60) - 1;
}

#endif
