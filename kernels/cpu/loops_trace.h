// A part of loops.c that traces packets of rays through a skip grid, to the very voxel and distance that hm_traversal
// reaches in the tree.
//
// Each ray is mirrored so that it runs up every axis, which changes no bit of its crossings. A comparison of vectors
// gives a mask: all ones, or -1, in the lanes where it holds.
#ifndef HM_KERNELS_CPU_LOOPS_TRACE_H
#define HM_KERNELS_CPU_LOOPS_TRACE_H

#include "kernels/cpu/lanes.h"
#include "kernels/cpu/loops.h"

enum {
    HM_RAY_LANES = sizeof(hm_ints) / sizeof(int32_t),
    HM_PACKETS = 4,             // that take turns
    HM_POSITION_BIAS = 1 << 17, // makes positions positive, so that converting them to integers rounds down
    HM_SKIP_BRICK_WORDS = sizeof(hm_skip_brick) / sizeof(uint32_t)
};

_Static_assert((int)HM_RAY_LANES <= (int)HM_MOST_RAY_LANES, "tiles are padded to whole packets");

// In voxels. An origin farther than this from its node's corner counts as outside the grid.
#define HM_FARTHEST_ORIGIN 32768.0F
// In voxels, and longer than any way through a grid. It ends a ray that has no direction and no limit.
#define HM_LONGEST_TRACE 1e6F

// A ray in each lane.
typedef struct hm_packet {
    hm_floats origin[3], direction[3], inverse[3]; // mirrored
    hm_floats length;
    hm_floats distance; // at which the ray entered its voxel
    hm_ints mirror[3];  // a mask of the rays that run down this axis
    hm_ints voxel[3];   // mirrored; XOR with `mirror` gives it from the corner of the origin's node
    hm_ints octant;     // the shift to its direction's leap in a cell
    hm_ints corner;     // the index of the cell at the corner of the origin's node
    hm_ints is_active;  // a mask of the rays that go on
    hm_ints is_inside;  // a mask of the rays that began inside the grid's border
    hm_ints word, bit;  // of its voxel, among all the words of the grid's bricks
    size_t first;       // the index of lane 0 in its tile
} hm_packet;

// For each lane, `yes` where the mask is set and otherwise `no`.
HM_KERNEL hm_ints hm_pick(hm_ints mask, hm_ints yes, hm_ints no) {
    return (mask & yes) | (~mask & no);
}

// Loads a vector of 32-bit values, at any alignment.
HM_KERNEL hm_ints hm_lanes_at(const void *from) {
    hm_ints lanes;
    memcpy(&lanes, from, sizeof lanes);
    return lanes;
}

// Starts the rays of a tile from `first` on, as hm_traversal_begin does.
HM_KERNEL void hm_packet_begin(const hm_skip_grid *skip, const hm_ray_tile *tile, size_t first, hm_packet *rays) {
    const hm_ints none = {0};
    const hm_floats zero = {0};
    rays->first = first;
    rays->is_inside = ~none;
    rays->bit = none;
    rays->word = none;
    rays->corner = none;
    rays->octant = none;

    // From z down, so that the index of the corner builds up by Horner's rule. AND with INT32_MAX drops a float's sign.
    HM_UNROLL
    for (int axis = 2; axis >= 0; axis--) {
        const hm_floats origin = (hm_floats)hm_lanes_at(tile->origins[axis] + first);
        const hm_floats direction = (hm_floats)hm_lanes_at(tile->directions[axis] + first);
        const hm_floats speed = (hm_floats)((hm_ints)direction & INT32_MAX);
        const hm_ints moves = speed >= HM_LEAST_DIRECTION;
        const hm_ints mirror = moves & (direction < 0);

        // hm_floor of the origin, or of 0 where that is too far away to convert.
        const hm_ints is_near = (hm_floats)((hm_ints)origin & INT32_MAX) < HM_FARTHEST_ORIGIN;
        hm_ints voxel = __builtin_convertvector((hm_floats)((hm_ints)origin & is_near), hm_ints);
        voxel += __builtin_convertvector(voxel, hm_floats) > origin;

        const hm_ints corner = hm_lanes_at(tile->corners[axis] + first);
        const hm_ints cell = corner + (voxel >> 3);
        rays->is_inside &= is_near & (cell > 0) & (cell < skip->size[axis] - 1);
        rays->corner = rays->corner * skip->size[axis] + (corner & rays->is_inside);

        rays->origin[axis] = (hm_floats)((hm_ints)origin ^ (mirror & INT32_MIN));
        rays->direction[axis] = (hm_floats)((hm_ints)speed & moves);
        rays->inverse[axis] = 1 / rays->direction[axis];
        rays->mirror[axis] = mirror;
        rays->voxel[axis] = voxel ^ mirror;
        rays->octant |= mirror & HM_LEAP_BITS << axis;
    }

    // A ray that begins outside waits in the first cell of the border, so that its lane reads valid memory.
    rays->corner &= rays->is_inside;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        rays->voxel[axis] = hm_pick(rays->is_inside, rays->voxel[axis], rays->mirror[axis]);
    }

    rays->length = (hm_floats)hm_lanes_at(tile->lengths + first);
    rays->distance = zero;
    rays->is_active = rays->is_inside & (rays->length >= 0);
}

// The value of the cell that each ray is in.
HM_KERNEL hm_ints hm_packet_cell(const hm_skip_grid *skip, const hm_packet *rays) {
    const hm_ints x = rays->voxel[0] ^ rays->mirror[0];
    const hm_ints y = rays->voxel[1] ^ rays->mirror[1];
    const hm_ints z = rays->voxel[2] ^ rays->mirror[2];
    return hm_gather(skip->cells.items,
                     rays->corner + (x >> 3) + skip->size[0] * ((y >> 3) + skip->size[1] * (z >> 3)));
}

// Stops the rays that are in a blocking voxel. For each of the others it gives the last voxel of a box that the ray is
// in and that blocks nothing: a cube of cells, a block of a brick, or the voxel alone.
HM_KERNEL void hm_packet_look(const hm_skip_grid *skip, hm_packet *rays, hm_ints cell, hm_ints last[3]) {
    const hm_ints x = rays->voxel[0] ^ rays->mirror[0];
    const hm_ints y = rays->voxel[1] ^ rays->mirror[1];
    const hm_ints z = rays->voxel[2] ^ rays->mirror[2];
    const hm_ints is_brick = (cell & HM_LONGEST_LEAP) == 0;
    const hm_ints leap = 8 * (cell >> rays->octant & HM_LONGEST_LEAP) - 8; // in voxels beyond this cell

    // A brick's index lies HM_LEAP_BITS up in its cell, so a small factor makes it that of the brick's first word.
    rays->word =
        (cell & is_brick) * (HM_SKIP_BRICK_WORDS >> HM_LEAP_BITS) + (x >> 2 & 1) + (y >> 1 & 2) + (z << 1 & 12);
    rays->bit = (x & 3) | (z & 1) << 2 | (y & 3) << 3;

    hm_ints block = {0};
    if (hm_any_lane((hm_depths)(is_brick & rays->is_active))) {
        block = hm_gather(skip->bricks.items, rays->word);
    }
    const hm_ints is_empty = block == 0;
    rays->is_active &= ~(is_brick & -(block >> rays->bit & 1));

    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        last[axis] =
            hm_pick(is_brick, rays->voxel[axis] | (is_empty & (axis == 2 ? 1 : 3)), (rays->voxel[axis] | 7) + leap);
    }
}

// The distance at which each ray leaves this slice of voxels on one axis.
HM_KERNEL hm_floats hm_packet_exit(const hm_packet *rays, int axis, hm_ints voxel) {
    return (__builtin_convertvector(voxel + 1, hm_floats) - rays->origin[axis]) * rays->inverse[axis];
}

// Moves each active ray on to the first voxel beyond its box, as hm_traversal_leave does, and stops those that reach
// their length.
HM_KERNEL void hm_packet_leave(hm_packet *rays, const hm_ints last[3]) {
    const hm_floats exits[3] = {hm_packet_exit(rays, 0, last[0]), hm_packet_exit(rays, 1, last[1]),
                                hm_packet_exit(rays, 2, last[2])};
    const hm_floats distance = hm_least_floats(hm_least_floats(exits[0], exits[1]), exits[2]);
    rays->distance = (hm_floats)hm_pick(rays->is_active, (hm_ints)distance, (hm_ints)rays->distance);
    rays->is_active &= (distance <= rays->length) & (distance < HM_LONGEST_TRACE);

    // On each axis the estimate is the right voxel or the one before it, and the exact crossing decides. A crossing at
    // the very distance counts on the axes up to the first one on which the box ends there.
    const hm_floats travelled = (hm_floats)((hm_ints)distance & rays->is_active);
    hm_ints wins_ties = rays->is_active;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const hm_floats position =
            (rays->origin[axis] + (HM_POSITION_BIAS - HM_ESTIMATE_LAG)) + rays->direction[axis] * travelled;
        const hm_ints voxel = hm_most_ints(
            __builtin_convertvector((hm_floats)((hm_ints)position & rays->is_active), hm_ints) - HM_POSITION_BIAS,
            rays->voxel[axis]);
        const hm_floats exit = hm_packet_exit(rays, axis, voxel);
        rays->voxel[axis] = voxel - (((exit < distance) & rays->is_active) | ((exit == distance) & wins_ties));
        wins_ties &= exits[axis] != distance;
    }
}

// Writes the results of a packet that has no active ray left into its tile.
HM_KERNEL void hm_packet_end(const hm_skip_grid *skip, const hm_packet *rays, hm_ray_tile *tile) {
    const size_t first = rays->first;
    const hm_ints none = {0};
    const hm_ints is_occupied = hm_gather(skip->bricks.items, rays->word + HM_SKIP_BLOCKS) >> rays->bit & 1;

    // Each end overrules those before it. The border's brick is the first.
    hm_ints ends = hm_pick(-is_occupied, none + HM_ENDS_ON_SURFACE, none + HM_ENDS_UNSEEN);
    ends = hm_pick(rays->word < HM_SKIP_BRICK_WORDS, none + HM_ENDS_AT_BORDER, ends);
    ends =
        hm_pick((rays->distance <= rays->length) & (rays->distance < HM_LONGEST_TRACE), ends, none + HM_ENDS_NOWHERE);
    ends = hm_pick(rays->is_inside, ends, none + HM_BEGINS_OUTSIDE);

    memcpy(tile->ends + first, &ends, sizeof ends);
    memcpy(tile->distances + first, &rays->distance, sizeof rays->distance);
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const hm_ints voxel = rays->voxel[axis] ^ rays->mirror[axis];
        memcpy(tile->voxels[axis] + first, &voxel, sizeof voxel);
    }
}

// The `trace` of hm_cpu_loops. A step is one long chain of dependent instructions, so several packets take turns.
static void hm_trace_tile(const hm_skip_grid *skip, hm_ray_tile *tile, size_t count) {
    hm_packet room[HM_PACKETS], *packets[HM_PACKETS];
    for (int i = 0; i < HM_PACKETS; i++) {
        packets[i] = &room[i];
    }

    // The first `busy` packets have rays. One that ends changes places with the last of them.
    int busy = 0;
    for (size_t next = 0; busy > 0 || next < count;) {
        for (; busy < HM_PACKETS && next < count; next += HM_RAY_LANES) {
            hm_packet_begin(skip, tile, next, packets[busy++]);
        }

        hm_ints cells[HM_PACKETS], last[HM_PACKETS][3];
        for (int i = 0; i < busy; i++) {
            cells[i] = hm_packet_cell(skip, packets[i]);
        }
        for (int i = 0; i < busy; i++) {
            hm_packet_look(skip, packets[i], cells[i], last[i]);
        }
        for (int i = busy - 1; i >= 0; i--) {
            hm_packet *rays = packets[i];
            hm_packet_leave(rays, last[i]);
            if (!hm_any_lane((hm_depths)rays->is_active)) {
                hm_packet_end(skip, rays, tile);
                packets[i] = packets[--busy];
                packets[busy] = rays;
            }
        }
    }
}

#endif
