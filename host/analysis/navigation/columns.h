// The map as a planner sees it: a rectangle of upright columns of cubic cells, each about 10 cm on a side.
#ifndef HM_HOST_ANALYSIS_NAVIGATION_COLUMNS_H
#define HM_HOST_ANALYSIS_NAVIGATION_COLUMNS_H

#include "host/core/map/map.h"

enum { HM_COLUMN_CELLS = 64 };

typedef struct hm_columns {
    hm_tree tree;
    hm_key base;      // cell (0, 0, 0) lies at this node's corner
    double origin[3]; // that corner in the hall
    int voxels;       // along a cell's edge
    double cell;      // that edge in metres
    int size[2];
} hm_columns;

// Bit i stands for the cell i above the lowest.
typedef struct hm_column_bits {
    uint64_t occupied; // in any voxel
    uint64_t free;     // in every voxel
    uint64_t crossed;  // free in any voxel
} hm_column_bits;

// Covers the map as far as `reach` from a point, or the bounds if they are not empty. False where the point is outside
// that. Fine cells are about 5 cm.
bool hm_columns_around(const hm_map *map, const double point[3], double reach, const hm_box *bounds, bool are_fine,
                       hm_columns *columns);

// Reads `count` cells, at most HM_COLUMN_CELLS, from the cell `lowest` upwards.
hm_column_bits hm_columns_read(const hm_columns *columns, int x, int y, int lowest, int count);

// A coordinate of the hall in cells, of which cell i spans i to i + 1; and back.
double hm_columns_in_cells(const hm_columns *columns, int axis, double coordinate);
double hm_columns_in_metres(const hm_columns *columns, int axis, double cells);

#endif
