// A surfel map: a small plane through the points in each cell of a grid, on several levels. Scans are aligned with it.
#ifndef HM_HOST_CORE_SPATIAL_SURFEL_MAP_H
#define HM_HOST_CORE_SPATIAL_SURFEL_MAP_H

#include "base/geometry.h"
#include "base/pool.h"
#include "kernels/fit.h"

// The moments of the points in one cell. They are measured from the cell's corner, in 256ths of an edge of level 0.
typedef struct hm_surfel_row {
    uint64_t key; // hm_surfel_key
    uint64_t count;
    uint64_t sums[3];
    uint64_t products[6]; // the sums of xx, yy, zz, yz, xz and xy
} hm_surfel_row;

typedef HM_ARRAY(hm_fit_point) hm_fit_points;

// To make one, set `edge` and `origin` and leave the rest zero. The order of the points makes no difference, except
// that a cell takes only its first 65,536.
typedef struct hm_surfel_map {
    double edge;                  // of a cell of level 0
    double origin[3];             // the corner of cell 0, in the hall
    HM_ARRAY(hm_surfel) table;    // a hash table with open addressing, which is at most half full
    HM_ARRAY(hm_surfel_row) rows; // the moments of each surfel, in the order in which they were added
    HM_ARRAY(uint8_t) is_stale;   // for each row, whether it has changed since its plane was fitted
    HM_ARRAY(uint32_t) stale;     // the indices of those rows
} hm_surfel_map;

// Frees the arrays. The edge and the origin stay.
void hm_surfel_map_free(hm_surfel_map *map);

// Adds every `stride`th point of a scan whose range is from ranges[0] to ranges[1]. The pose takes the points to the
// hall. Returns false where memory runs out, and may then have added some.
bool hm_surfel_map_add(hm_surfel_map *map, const hm_points *points, const hm_pose *pose, size_t stride,
                       const double ranges[2]);

// Adds a point of the hall, unless it is not finite or out of the map's reach. Returns false where memory runs out.
bool hm_surfel_map_add_point(hm_surfel_map *map, const double point[3]);

// Sets the moments of cells of level 0 as a snapshot has them, and skips rows that are empty or of another level.
// Returns false where memory runs out.
bool hm_surfel_map_add_rows(hm_surfel_map *map, const hm_surfel_row *rows, size_t count);

// Fits the planes of the cells that have changed, on all levels. Returns false where memory runs out.
bool hm_surfel_map_fit(hm_surfel_map *map, hm_pool *pool);

// A noisy surface on the border of two cells gives a plane on each side of its true place, and ICP settles on one of
// them. This moves each such pair of fitted planes together.
void hm_surfel_map_join_split_planes(hm_surfel_map *map);

// The surfels as the kernels take them, relative to the map's origin. The view is valid from hm_surfel_map_fit until
// the map next changes.
hm_surfaces hm_surfel_map_surfaces(const hm_surfel_map *map);

// Replaces the points by the centres of the surfels of level 0 as hm_surfel_map_fit left them, relative to the map's
// origin. They come in hash order, so any first part is an even sample. Returns false where memory runs out.
bool hm_surfel_map_centres(const hm_surfel_map *map, hm_fit_points *points);

// Whether the cell of level 0 at a point, which is relative to the origin, has any points. The map must be fitted.
bool hm_surfel_map_has_points(const hm_surfel_map *map, const double point[3]);

// The surfel one level up that holds this one, which must be below the top level of a fitted map.
hm_surfel *hm_surfel_map_parent(const hm_surfel_map *map, const hm_surfel *surfel);

// The level in a surfel's key, or -1 for the key of an empty entry.
static inline int hm_surfel_level(uint64_t key) {
    return (int)(key >> 60) - 1;
}

#endif
