// Samples each voxel that was hit, in its middle and towards the neighbours that its surface goes on into.
//
// Moving whole cubes would thicken a surface, and moving their middles would leave holes in it. The samples lie a third
// of a voxel apart, on a plane that is fitted to the voxels around and runs through the surface points among them.
#include "host/core/map/transform_surfaces.h"

#include "host/core/spatial/plane_fit.h"

enum { BRICK_EDGE = 8, CELL_EDGE = 2, CELL_STEPS = CELL_EDGE * HM_POINT_STEPS_PER_VOXEL };
enum { WAS_HIT = HM_VOXEL_OCCUPIED | HM_VOXEL_STRUCK };

// A cell's plane is fitted to the cell and its 26 neighbours.
enum { FIT_EDGE = 3 * CELL_EDGE };
_Static_assert(FIT_EDGE / 2 <= HM_TRANSFORM_MARGIN, "the window has the voxels of a fit");

// Of the samples that fall into one voxel, the one with the highest of these bits and then of its state is taken. So an
// occupied voxel beats one whose hit was outvoted, and a voxel's middle beats the rim of its neighbour.
enum { RANK_MIDDLE = 1 << HM_BITPLANES, RANK_OCCUPIED = 2 * RANK_MIDDLE };

static const double sample_spacing = 1.0 / 3;
// A sample keeps as far from its voxel's faces as a surface point does, so that a shift by whole voxels is exact.
static const double face_gap = 0.5 / HM_POINT_STEPS_PER_VOXEL;

// In square voxels. The voxels that a plane touches have a variance of at most 1/4 across it, and three rows of them
// have 2/3 along it.
static const double most_variance_across = 0.3, least_variance_along = 0.6;

// One cell of the window, while it is sampled.
typedef struct cell_sampler {
    const hm_transform_window *window;
    hm_moved_surfaces *moved;
    int corner[3];
    bool is_planar;
    hm_plane plane; // in the window's coordinates
} cell_sampler;

static uint32_t state_at(const hm_transform_window *window, const int voxel[3]) {
    return window->states[hm_transform_voxel_index(window, voxel[0], voxel[1], voxel[2])];
}

// Gives the surface point of the cell with this corner, and returns the state of its voxel. It is 0 without a point.
static inline uint32_t surface_point(const hm_transform_window *window, const int corner[3], double point[3]) {
    const uint32_t value = window->points[hm_transform_cell_index(window, corner[0], corner[1], corner[2])];
    if (value == 0) {
        return 0;
    }

    int voxel[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        point[axis] = corner[axis] + ((value >> 4 * axis) % CELL_STEPS + 0.5) / HM_POINT_STEPS_PER_VOXEL;
        voxel[axis] = (int)point[axis];
    }
    return state_at(window, voxel);
}

// The sums over some voxels' coordinates.
typedef struct voxel_sums {
    int count, x, y, z, xx, xy, xz, yy, yz, zz;
} voxel_sums;

// Sums the voxels that were hit in a cube of FIT_EDGE, counted from its corner.
static voxel_sums sum_hits(const hm_transform_window *window, const int corner[3]) {
    voxel_sums sums = {0};
    for (int z = 0; z < FIT_EDGE; z++) {
        for (int y = 0; y < FIT_EDGE; y++) {
            const int first = hm_transform_voxel_index(window, corner[0], corner[1] + y, corner[2] + z);
            const uint8_t *row = &window->states[first];

            int count = 0, x_sum = 0, x_squares = 0;
            HM_UNROLL
            for (int x = 0; x < FIT_EDGE; x++) {
                const int was_hit = (row[x] & WAS_HIT) != 0;
                count += was_hit;
                x_sum += was_hit * x;
                x_squares += was_hit * x * x;
            }

            sums.count += count;
            sums.x += x_sum;
            sums.y += count * y;
            sums.z += count * z;
            sums.xx += x_squares;
            sums.xy += x_sum * y;
            sums.xz += x_sum * z;
            sums.yy += count * y * y;
            sums.yz += count * y * z;
            sums.zz += count * z * z;
        }
    }
    return sums;
}

// Fits a plane to the middles of the voxels that were hit in a cube. Returns false if they do not lie in one.
static bool fit_voxels(const hm_transform_window *window, const int corner[3], hm_plane *plane) {
    const voxel_sums sums = sum_hits(window, corner);
    const double count = sums.count;
    const double mean[3] = {sums.x / count, sums.y / count, sums.z / count};
    const int products[3][3] = {{sums.xx, sums.xy, sums.xz}, {sums.xy, sums.yy, sums.yz}, {sums.xz, sums.yz, sums.zz}};

    hm_matrix covariance = {0};
    double variance = 0;
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            covariance.at[row][column] = products[row][column] / count - mean[row] * mean[column];
        }
        variance += covariance.at[row][row];
    }

    const hm_plane_axes axes = hm_plane_axes_of(&covariance);
    const double middle[3] = {corner[0] + mean[0] + 0.5, corner[1] + mean[1] + 0.5, corner[2] + mean[2] + 0.5};
    memcpy(plane->normal, axes.normal, sizeof plane->normal);
    plane->offset = hm_dot(plane->normal, middle);

    const double variance_across = variance - axes.minor_scatter - axes.major_scatter;
    return variance_across <= most_variance_across && axes.minor_scatter >= least_variance_along;
}

// Shifts a plane onto the mean of the surface points in a cube, if it has any.
static void shift_onto_points(const hm_transform_window *window, const int corner[3], hm_plane *plane) {
    double sum = 0;
    int count = 0;
    for (int z = corner[2]; z < corner[2] + FIT_EDGE; z += CELL_EDGE) {
        for (int y = corner[1]; y < corner[1] + FIT_EDGE; y += CELL_EDGE) {
            for (int x = corner[0]; x < corner[0] + FIT_EDGE; x += CELL_EDGE) {
                double point[3] = {0};
                if (surface_point(window, (const int[3]){x, y, z}, point) & HM_VOXEL_OCCUPIED) {
                    sum += hm_dot(plane->normal, point);
                    count++;
                }
            }
        }
    }

    if (count > 0) {
        plane->offset = sum / count;
    }
}

// Takes a point of the window to the node, in steps from its corner. Returns false if it lies outside.
static inline bool steps_in_node(const hm_transform_window *window, const double point[3], int steps[3]) {
    const hm_pose *pose = &window->node_from_window;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const double place = hm_dot(pose->rotation[axis], point) + pose->position[axis];
        if (!(place >= 0 && place < HM_NODE_EDGE)) {
            return false;
        }
        steps[axis] = (int)(place * HM_POINT_STEPS_PER_VOXEL);
    }
    return true;
}

static inline void mark_voxel(hm_moved_surfaces *moved, const int steps[3], uint32_t state, uint32_t rank) {
    const int x = steps[0] >> 3, y = steps[1] >> 3, z = steps[2] >> 3;
    const uint32_t place = hm_slot_place(x, y, z);
    uint8_t *hit = &moved->hits[place][hm_layer_bit(x, y) | (z & 7) << 6];

    const uint32_t ranked = state | rank | (state & HM_VOXEL_OCCUPIED ? RANK_OCCUPIED : 0);
    *hit = (uint8_t)hm_max(*hit, (int)ranked);
    moved->has_hits[place] = true;
}

// A surface point is a measurement, so it marks its voxel too.
static void move_surface_point(const cell_sampler *cell) {
    double point[3] = {0};
    int steps[3];
    const uint32_t state = surface_point(cell->window, cell->corner, point);
    if (!(state & HM_VOXEL_OCCUPIED) || !steps_in_node(cell->window, point, steps)) {
        return;
    }
    mark_voxel(cell->moved, steps, state, 0);

    uint32_t index = 0, value = HM_POINT_IS_SET;
    for (int axis = 0; axis < 3; axis++) {
        index |= (uint32_t)(steps[axis] / CELL_STEPS & 3) << 2 * axis;
        value |= (uint32_t)(steps[axis] % CELL_STEPS) << 4 * axis;
    }

    uint16_t *kept = &cell->moved->points[hm_slot_place(steps[0] >> 3, steps[1] >> 3, steps[2] >> 3)][index];
    if (hm_point_precedence((uint16_t)value) > hm_point_precedence(*kept)) {
        *kept = (uint16_t)value;
    }
}

// Adds the sample of a voxel that lies towards one of its neighbours or, with no direction, in its middle.
static void add_sample(const cell_sampler *cell, const int voxel[3], const int direction[3], uint32_t state,
                       uint32_t rank) {
    double point[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        point[axis] = voxel[axis] + 0.5 + sample_spacing * direction[axis];
    }

    if (cell->is_planar) {
        const double height = hm_plane_height(&cell->plane, point);
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            const double low = voxel[axis] + face_gap, high = voxel[axis] + 1 - face_gap;
            const double projected = point[axis] - height * cell->plane.normal[axis];
            const double above_low = projected > low ? projected : low;
            point[axis] = above_low < high ? above_low : high;
        }
    }

    int steps[3];
    if (steps_in_node(cell->window, point, steps)) {
        mark_voxel(cell->moved, steps, state, rank);
    }
}

static void sample_voxel(const cell_sampler *cell, const int voxel[3], uint32_t state) {
    const hm_transform_window *window = cell->window;
    const uint8_t *own = &window->states[hm_transform_voxel_index(window, voxel[0], voxel[1], voxel[2])];
    for (int z = -1; z <= 1; z++) {
        for (int y = -1; y <= 1; y++) {
            for (int x = -1; x <= 1; x++) {
                const uint8_t *neighbour = own + hm_transform_voxel_index(window, x, y, z);
                if ((*neighbour & WAS_HIT) == (state & WAS_HIT)) {
                    add_sample(cell, voxel, (const int[3]){x, y, z}, state, neighbour == own ? RANK_MIDDLE : 0);
                }
            }
        }
    }
}

static bool cell_was_hit(const hm_transform_window *window, const int corner[3]) {
    uint32_t states = 0;
    for (int row = 0; row < CELL_EDGE * CELL_EDGE; row++) {
        const int first = hm_transform_voxel_index(window, corner[0], corner[1] + (row & 1), corner[2] + (row >> 1));
        states |= window->states[first] | window->states[first + 1];
    }
    return states & WAS_HIT;
}

static void sample_cell(cell_sampler *cell) {
    const int *corner = cell->corner;
    const int fit_corner[3] = {corner[0] - CELL_EDGE, corner[1] - CELL_EDGE, corner[2] - CELL_EDGE};
    cell->is_planar = fit_voxels(cell->window, fit_corner, &cell->plane);
    if (cell->is_planar) {
        shift_onto_points(cell->window, fit_corner, &cell->plane);
    }

    for (int octant = 0; octant < 8; octant++) {
        const int voxel[3] = {corner[0] + (octant & 1), corner[1] + (octant >> 1 & 1), corner[2] + (octant >> 2)};
        const uint32_t state = state_at(cell->window, voxel);
        if (state & WAS_HIT) {
            sample_voxel(cell, voxel, state);
        }
    }
    move_surface_point(cell);
}

void hm_transform_surfaces(const hm_transform_window *window, hm_moved_surfaces *moved) {
    memset(moved, 0, sizeof *moved);
    for (int brick = 0; brick < hm_transform_brick_count(window); brick++) {
        if (!(window->slots[brick] & HM_SLOT_ANY_STRUCK)) {
            continue;
        }

        int corner[3];
        hm_transform_brick_corner(window, brick, corner);
        for (int i = 0; i < HM_BRICK_POINTS; i++) {
            cell_sampler cell = {.window = window, .moved = moved};
            for (int axis = 0; axis < 3; axis++) {
                cell.corner[axis] = corner[axis] + CELL_EDGE * (i >> 2 * axis & 3);
            }

            if (cell_was_hit(window, cell.corner) && hm_transform_cube_meets_node(window, cell.corner, CELL_EDGE, 0)) {
                sample_cell(&cell);
            }
        }
    }
}
