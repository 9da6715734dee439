// A uniform grid for finding items near a place. Each cubic cell names a run in the caller's array of items.
//
// The items are put in order by a counting sort: after hm_cells_init, count each item in starts[cell], call
// hm_cells_sum, and place each item at --starts[cell].
#ifndef HM_HOST_CORE_SPATIAL_CELL_GRID_H
#define HM_HOST_CORE_SPATIAL_CELL_GRID_H

#include "base/geometry.h"
#include "kernels/portable.h"

typedef struct hm_cells {
    hm_box bounds;
    double edge;               // of a cell
    int size[3];               // the number of cells along each axis
    HM_ARRAY(uint32_t) starts; // cell i has the items from starts[i] to starts[i + 1] - 1; the caller frees it
} hm_cells;

// Lays a grid over the bounds, with every count at 0. The cells get a longer edge where there would be more than 2^24
// of them. The grid must be zeroed or have been used before. Returns false where memory runs out.
bool hm_cells_init(hm_cells *cells, const hm_box *bounds, double edge);

// Turns each cell's count into the end of its run.
void hm_cells_sum(hm_cells *cells);

// The cell's number along one axis for a coordinate. One outside the bounds gets the nearest cell.
static inline int hm_cells_along(const hm_cells *cells, int axis, double coordinate) {
    return (int)hm_clampf((float)((coordinate - cells->bounds.min[axis]) / cells->edge), 0,
                          (float)(cells->size[axis] - 1));
}

// The index of a cell. Cells that lie above each other have successive indices.
static inline size_t hm_cells_index(const hm_cells *cells, int x, int y, int z) {
    return ((size_t)x * (size_t)cells->size[1] + (size_t)y) * (size_t)cells->size[2] + (size_t)z;
}

// The index of the cell that holds a point, or is nearest to it.
static inline size_t hm_cells_at(const hm_cells *cells, const float point[3]) {
    return hm_cells_index(cells, hm_cells_along(cells, 0, point[0]), hm_cells_along(cells, 1, point[1]),
                          hm_cells_along(cells, 2, point[2]));
}

// An iterator over the upright columns of cells that meet a box.
typedef struct hm_cell_columns {
    int low[3], high[3]; // the first and the last cell of the box on each axis
    int x, y;            // of the present column
    size_t first, end;   // its cells have the indices from `first` to `end` - 1
} hm_cell_columns;

// Makes an iterator that stands before the first column that meets the box.
hm_cell_columns hm_cell_columns_in(const hm_cells *cells, const hm_box *box);

// Moves to the next column. Returns false where there is none.
bool hm_cell_columns_next(const hm_cells *cells, hm_cell_columns *columns);

#endif
