// The shape of an object in one map: a point for each cell of 2 x 2 x 2 voxels of its surface, without the floor.
//
// Lengths are in voxels, and positions count from the shape's origin, so survey coordinates stay out of the arithmetic.
#ifndef HM_HOST_ANALYSIS_MOVES_SHAPE_H
#define HM_HOST_ANALYSIS_MOVES_SHAPE_H

#include "hallmap/change.h"
#include "host/analysis/moves/landing.h"

typedef struct hm_shape_point {
    float at[3];
    bool is_measured; // it is one of the map's surface points, and not the mean of its cell's occupied voxels
} hm_shape_point;

// A point on an upright part of the surface. The normal is level, and its sign means nothing.
typedef struct hm_shape_surfel {
    hm_shape_point point;
    float normal[2];
} hm_shape_surfel;

// It begins as zeros. The points are in the order of their cells, whatever the order of the map's pools.
typedef struct hm_shape {
    const hm_map *map;
    int64_t origin[3]; // the lowest voxel of the grid
    int size[3];       // of the grid, in cells, which leaves an empty border around the points
    uint16_t *grid;    // for each cell 0, HM_BESIDE_SHAPE, or its point's index plus HM_FIRST_SHAPE_POINT
    HM_ARRAY(hm_shape_point) points;
    HM_ARRAY(hm_shape_surfel) surfels; // a bounded sample
    hm_upright_box box;                // around the points
} hm_shape;

enum {
    HM_BESIDE_SHAPE = 1,
    HM_FIRST_SHAPE_POINT = 2,
    HM_SHAPE_BORDER = 2 // so that a cell beside the shape has all its neighbours in the grid
};

// cutting.c: hm_shape_of_cluster, hm_shape_in_place_of and hm_shape_in_box give a shape with no points where there is
// no such object, or one too large to be something that moves. The caller frees the shape even on failure.

// The free-standing object that the cluster's voxels belong to. One that is joined to a wall or the like gives none.
hm_status hm_shape_of_cluster(hm_shape *shape, const hm_map *map, const hm_cluster *cluster, const hm_point *voxels,
                              hm_error *error);
// The free-standing object that stands in this map where the other shape stands in its own, or right beside it.
hm_status hm_shape_in_place_of(hm_shape *shape, const hm_map *map, const hm_shape *other, hm_error *error);
// All surfaces in a box, which is in metres.
hm_status hm_shape_in_box(hm_shape *shape, const hm_map *map, const hm_upright_box *box, hm_error *error);

// Adds the point of a cell, whose voxel (x, y, z) is bit x + 2 y + 4 z. There must be room for it.
void hm_shape_add_point(hm_shape *shape, const int cell[3], uint32_t occupied);
// Gives a shape that has all its points its box and its surfels.
hm_status hm_shape_finish(hm_shape *shape, hm_error *error);
// Frees the shape and leaves it without points.
void hm_shape_free(hm_shape *shape);

// The grid's entry at a position, and 0 outside the grid.
uint16_t hm_shape_cell_at(const hm_shape *shape, const float at[3]);
// The nearest point in the cells around a position, where measured points are preferred. It may be null.
const hm_shape_point *hm_shape_nearest(const hm_shape *shape, const float at[3]);
// Whether most of these voxels, which are in metres, are part of the shape.
bool hm_shape_holds(const hm_shape *shape, const hm_point *voxels, size_t count);
// The share of the shape's points that lie on a surface of another map, where they are.
double hm_shape_share_in(const hm_shape *shape, const hm_map *map);

// The box that has these bounds in a frame that is turned by the yaw.
hm_upright_box hm_upright_box_of(const hm_box *bounds, double yaw);

// The index of a cell in a grid of this size.
static inline size_t hm_cell_index(const int size[3], int x, int y, int z) {
    return ((size_t)z * (size_t)size[1] + (size_t)y) * (size_t)size[0] + (size_t)x;
}

// Whether a cell lies at least `border` cells inside a grid of this size.
static inline bool hm_is_in_grid(const int size[3], const int cell[3], int border) {
    return cell[0] >= border && cell[0] < size[0] - border && cell[1] >= border && cell[1] < size[1] - border &&
           cell[2] >= border && cell[2] < size[2] - border;
}

// The cell that holds a position.
static inline void hm_cell_at(const float at[3], int cell[3]) {
    for (int axis = 0; axis < 3; axis++) {
        cell[axis] = hm_floor(at[axis] / 2);
    }
}

#endif
