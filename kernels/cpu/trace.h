// Traces a vector of rays through a field of stops, to the very voxel and distance that hm_walk reaches. It is a part
// of loops.c.
//
// Each ray is mirrored so that it runs up every axis, which changes no bit of its crossings.
#ifndef HM_KERNELS_CPU_TRACE_H
#define HM_KERNELS_CPU_TRACE_H

#include "kernels/cpu/lanes.h"
#include "kernels/cpu/loops.h"

enum { HM_RAY_LANES = sizeof(hm_ints) / sizeof(int32_t), HM_PACKETS = 4 };

// It makes places positive, so that converting them rounds down.
enum { HM_PLACE_BIAS = 1 << 17 };

typedef struct hm_packet {
    hm_floats origin[3], direction[3], inverse[3], length, distance;
    hm_ints mirror[3], voxel[3], octant, corner;
    hm_ints is_active, is_inside, word, bit; // the last two are where it stands among the field's bricks
    size_t first;                            // in its tile
} hm_packet;

HM_KERNEL hm_ints hm_pick(hm_ints mask, hm_ints yes, hm_ints no) {
    return (mask & yes) | (~mask & no);
}

HM_KERNEL hm_ints hm_lanes_at(const void *from) {
    hm_ints lanes;
    memcpy(&lanes, from, sizeof lanes);
    return lanes;
}

HM_KERNEL void hm_packet_begin(const hm_skip_grid *field, const hm_ray_tile *tile, size_t first, hm_packet *rays) {
    const hm_ints none = {0};
    const hm_floats zero = {0};
    rays->first = first;
    rays->is_inside = ~none;
    rays->octant = rays->corner = rays->word = rays->bit = none;
    HM_UNROLL
    for (int axis = 2; axis >= 0; axis--) {
        const hm_floats origin = (hm_floats)hm_lanes_at(tile->origins[axis] + first),
                        direction = (hm_floats)hm_lanes_at(tile->directions[axis] + first);
        const hm_floats speed = (hm_floats)((hm_ints)direction & INT32_MAX);
        const hm_ints moves = speed >= 1e-12F, mirror = moves & (direction < 0),
                      is_near = (hm_floats)((hm_ints)origin & INT32_MAX) < 32768.0F;
        hm_ints voxel = __builtin_convertvector((hm_floats)((hm_ints)origin & is_near), hm_ints);
        voxel += __builtin_convertvector(voxel, hm_floats) > origin;
        const hm_ints corner = hm_lanes_at(tile->corners[axis] + first), cell = corner + (voxel >> 3);
        rays->is_inside &= is_near & (cell > 0) & (cell < field->size[axis] - 1);
        rays->corner = rays->corner * field->size[axis] + (corner & rays->is_inside);
        rays->origin[axis] = (hm_floats)((hm_ints)origin ^ (mirror & INT32_MIN));
        rays->direction[axis] = (hm_floats)((hm_ints)speed & moves);
        rays->inverse[axis] = 1 / rays->direction[axis];
        rays->mirror[axis] = mirror;
        rays->voxel[axis] = voxel ^ mirror;
        rays->octant |= mirror & 4 << axis;
    }
    // One that begins outside waits in the border.
    rays->corner &= rays->is_inside;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        rays->voxel[axis] = hm_pick(rays->is_inside, rays->voxel[axis], rays->mirror[axis]);
    }
    rays->length = (hm_floats)hm_lanes_at(tile->lengths + first);
    rays->distance = zero;
    rays->is_active = rays->is_inside & (rays->length >= 0);
}

HM_KERNEL hm_ints hm_packet_cell(const hm_skip_grid *field, const hm_packet *rays) {
    const hm_ints x = rays->voxel[0] ^ rays->mirror[0], y = rays->voxel[1] ^ rays->mirror[1],
                  z = rays->voxel[2] ^ rays->mirror[2];
    return hm_gather(field->cells.items,
                     rays->corner + (x >> 3) + field->size[0] * ((y >> 3) + field->size[1] * (z >> 3)));
}

// Stops the rays that have arrived, and gives the last voxel of the box without stops that each of the others is in.
HM_KERNEL void hm_packet_look(const hm_skip_grid *field, hm_packet *rays, hm_ints cell, hm_ints last[3]) {
    const hm_ints x = rays->voxel[0] ^ rays->mirror[0], y = rays->voxel[1] ^ rays->mirror[1],
                  z = rays->voxel[2] ^ rays->mirror[2];
    const hm_ints is_brick = (cell & 15) == 0, leap = 8 * (cell >> rays->octant & 15) - 8;
    rays->word = (cell & is_brick) * 2 + (x >> 2 & 1) + (y >> 1 & 2) + (z << 1 & 12);
    rays->bit = (x & 3) | (z & 1) << 2 | (y & 3) << 3;
    const hm_ints block = hm_any_lane((hm_depths)(is_brick & rays->is_active))
                              ? hm_gather(field->bricks.items, rays->word)
                              : (hm_ints){0},
                  is_empty = block == 0;
    rays->is_active &= ~(is_brick & -(block >> rays->bit & 1));
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        last[axis] =
            hm_pick(is_brick, rays->voxel[axis] | (is_empty & (axis == 2 ? 1 : 3)), (rays->voxel[axis] | 7) + leap);
    }
}

HM_KERNEL hm_floats hm_packet_exit(const hm_packet *rays, int axis, hm_ints voxel) {
    return (__builtin_convertvector(voxel + 1, hm_floats) - rays->origin[axis]) * rays->inverse[axis];
}

// hm_walk_leave. The estimate is the right voxel or the one before it.
HM_KERNEL void hm_packet_leave(hm_packet *rays, const hm_ints last[3]) {
    const hm_floats exits[3] = {hm_packet_exit(rays, 0, last[0]), hm_packet_exit(rays, 1, last[1]),
                                hm_packet_exit(rays, 2, last[2])};
    const hm_floats distance = hm_least_floats(hm_least_floats(exits[0], exits[1]), exits[2]);
    rays->distance = (hm_floats)hm_pick(rays->is_active, (hm_ints)distance, (hm_ints)rays->distance);
    rays->is_active &= (distance <= rays->length) & (distance < 1e6F);
    const hm_floats travelled = (hm_floats)((hm_ints)distance & rays->is_active);
    hm_ints wins_ties = rays->is_active;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const hm_floats place = (rays->origin[axis] + (HM_PLACE_BIAS - 0.125F)) + rays->direction[axis] * travelled;
        const hm_ints voxel = hm_most_ints(
            __builtin_convertvector((hm_floats)((hm_ints)place & rays->is_active), hm_ints) - HM_PLACE_BIAS,
            rays->voxel[axis]);
        const hm_floats exit = hm_packet_exit(rays, axis, voxel);
        rays->voxel[axis] = voxel - (((exit < distance) & rays->is_active) | ((exit == distance) & wins_ties));
        wins_ties &= exits[axis] != distance;
    }
}

HM_KERNEL void hm_packet_end(const hm_skip_grid *field, const hm_packet *rays, hm_ray_tile *tile) {
    const size_t first = rays->first;
    const hm_ints none = {0}, is_occupied = hm_gather(field->bricks.items, rays->word + 16) >> rays->bit & 1;
    hm_ints ends = hm_pick(-is_occupied, none + HM_ENDS_ON_SURFACE, none + HM_ENDS_UNSEEN);
    ends = hm_pick(rays->word < 32, none + HM_ENDS_AT_BORDER, ends);
    ends = hm_pick((rays->distance <= rays->length) & (rays->distance < 1e6F), ends, none + HM_ENDS_NOWHERE);
    ends = hm_pick(rays->is_inside, ends, none + HM_BEGINS_OUTSIDE);
    memcpy(tile->ends + first, &ends, sizeof ends);
    memcpy(tile->distances + first, &rays->distance, sizeof rays->distance);
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const hm_ints voxel = rays->voxel[axis] ^ rays->mirror[axis];
        memcpy(tile->voxels[axis] + first, &voxel, sizeof voxel);
    }
}

// A step is one long chain, so several packets take turns.
static void hm_trace(const hm_skip_grid *field, hm_ray_tile *tile, size_t count) {
    hm_packet room[HM_PACKETS], *packets[HM_PACKETS];
    for (int i = 0; i < HM_PACKETS; i++) {
        packets[i] = &room[i];
    }
    int busy = 0;
    for (size_t next = 0; busy > 0 || next < count;) {
        for (; busy < HM_PACKETS && next < count; next += HM_RAY_LANES) {
            hm_packet_begin(field, tile, next, packets[busy++]);
        }
        hm_ints cells[HM_PACKETS], last[HM_PACKETS][3];
        for (int i = 0; i < busy; i++) {
            cells[i] = hm_packet_cell(field, packets[i]);
        }
        for (int i = 0; i < busy; i++) {
            hm_packet_look(field, packets[i], cells[i], last[i]);
        }
        for (int i = busy - 1; i >= 0; i--) {
            hm_packet *rays = packets[i];
            hm_packet_leave(rays, last[i]);
            if (!hm_any_lane((hm_depths)rays->is_active)) {
                hm_packet_end(field, rays, tile);
                packets[i] = packets[--busy];
                packets[busy] = rays;
            }
        }
    }
}

#endif
