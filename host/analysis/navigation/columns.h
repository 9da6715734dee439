// The map as a planner sees it: a rectangle of upright columns of cubic cells, each about 10 cm on a side.
#ifndef HM_HOST_ANALYSIS_NAVIGATION_COLUMNS_H
#define HM_HOST_ANALYSIS_NAVIGATION_COLUMNS_H

#include "host/core/map/map.h"

// The most cells of a column that can be read at once.
enum { HM_COLUMN_CELLS = 64 };

// A view of a map, which holds while the map is unchanged. It owns nothing. Columns are numbered row by row.
typedef struct hm_columns {
    hm_tree tree;
    hm_key base;      // cell (0, 0, 0) lies at this node's corner
    double origin[3]; // that corner in the hall
    int voxels;       // along a cell's edge; a power of two
    double cell;      // that edge in metres
    int size[2];      // columns along x and y
} hm_columns;

// In each mask, bit i stands for the cell i above the lowest that was read.
typedef struct hm_column_bits {
    uint64_t occupied; // any voxel of the cell is occupied
    uint64_t free;     // every voxel is free
    uint64_t crossed;  // any voxel is free
} hm_column_bits;

// Lays columns over `bounds`, or over the map's nodes if those are empty, as far as `reach` from a point along x and y.
// With `are_fine` the cells are about 5 cm. False where the point is outside that rectangle.
bool hm_columns_around(const hm_map *map, const double point[3], double reach, const hm_box *bounds, bool are_fine,
                       hm_columns *columns);

// Reads `count` cells of a column, at most HM_COLUMN_CELLS, from the cell `lowest` upwards.
hm_column_bits hm_columns_read(const hm_columns *columns, int x, int y, int lowest, int count);

// Turns a coordinate of the hall into cells, of which cell i spans i to i + 1.
double hm_columns_in_cells(const hm_columns *columns, int axis, double coordinate);

// Turns a coordinate in cells into one of the hall.
double hm_columns_in_metres(const hm_columns *columns, int axis, double cells);

// Whether the rectangle has a column at x and y.
static inline bool hm_columns_contain(const hm_columns *columns, int x, int y) {
    return x >= 0 && x < columns->size[0] && y >= 0 && y < columns->size[1];
}

// The number of the column at x and y, which must be in the rectangle.
static inline size_t hm_column_at(const hm_columns *columns, int x, int y) {
    return (size_t)y * (size_t)columns->size[0] + (size_t)x;
}

// The x of a column, from its number.
static inline int hm_column_x(const hm_columns *columns, size_t column) {
    return (int)((uint32_t)column % (uint32_t)columns->size[0]);
}

// The y of a column, from its number.
static inline int hm_column_y(const hm_columns *columns, size_t column) {
    return (int)((uint32_t)column / (uint32_t)columns->size[0]);
}

#endif
