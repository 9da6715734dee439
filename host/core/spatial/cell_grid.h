// A dense grid of cubes, each of which names a run of items.
#ifndef HM_HOST_CORE_SPATIAL_CELL_GRID_H
#define HM_HOST_CORE_SPATIAL_CELL_GRID_H

#include "base/geometry.h"
#include "kernels/portable.h"

typedef struct hm_cells {
    hm_box bounds;
    double edge;
    int size[3];
    HM_ARRAY(uint32_t) starts; // one for each cell, and one for the end
} hm_cells;

// With every count at 0. The edge grows if it would make too many. False where memory runs out.
bool hm_cells_lay(hm_cells *cells, const hm_box *bounds, double edge);
// Turns counts into ends. Placing each item at --starts[cell] then leaves the starts.
void hm_cells_sum(hm_cells *cells);

static inline int hm_cells_along(const hm_cells *cells, int axis, double coordinate) {
    return (int)hm_clampf((float)((coordinate - cells->bounds.min[axis]) / cells->edge), 0,
                          (float)(cells->size[axis] - 1));
}

static inline size_t hm_cells_index(const hm_cells *cells, int x, int y, int z) {
    return ((size_t)x * (size_t)cells->size[1] + (size_t)y) * (size_t)cells->size[2] + (size_t)z;
}

static inline size_t hm_cells_at(const hm_cells *cells, const float point[3]) {
    return hm_cells_index(cells, hm_cells_along(cells, 0, point[0]), hm_cells_along(cells, 1, point[1]),
                          hm_cells_along(cells, 2, point[2]));
}

// The upright stacks of cells that meet a box, one after another. Each is one run of cells.
typedef struct hm_stacks {
    int low[3], high[3], x, y;
    size_t first, end;
} hm_stacks;

hm_stacks hm_stacks_in(const hm_cells *cells, const hm_box *box);
bool hm_stacks_next(const hm_cells *cells, hm_stacks *stacks);

#endif
