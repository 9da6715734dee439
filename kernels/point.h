// From a point in the sensor's frame to its voxel and its texels in the depth cube.
#ifndef HM_KERNELS_POINT_H
#define HM_KERNELS_POINT_H

#include "hallmap/base.h"
#include "kernels/cube.h"
#include "kernels/tree.h"

// The longest ray, in voxels. Depths then fit 16 bits, and squared distances 32.
enum { HM_MAX_REACH = 16000 };

// How a scan shows free space: by its depth cube, by walking each ray, or not at all.
typedef enum hm_clearing_way { HM_BY_DEPTH, HM_BY_RAYS, HM_NOT_AT_ALL } hm_clearing_way;

// What a scan must not take for surfaces.
typedef struct hm_scan_limits {
    bool are_set;
    float hall_low[3], hall_high[3]; // where rays are clipped, in voxels from the sensor
    float slack;                     // how far past that a point has to be
    float body_low[3], body_high[3]; // the rest is in metres and in the sensor's frame
    float sector_axis[2], sector_cosine, sector_range;
} hm_scan_limits;

// Where a scan stands on the lattice. Lengths are in voxels.
typedef struct hm_scan_frame {
    float voxels_from_sensor[3][3];
    hm_key anchor;     // the node that holds the sensor
    int32_t voxel[3];  // the sensor's voxel in that node
    float fraction[3]; // the sensor's place in that voxel
    float min_range, max_range;
    int32_t cube_size;
    hm_clearing_way way;
    uint64_t budget_bytes; // a scan that alone would pass it is given up early
    hm_scan_limits limits;
} hm_scan_frame;

typedef enum hm_point_class {
    HM_POINT_USED,
    HM_POINT_TOO_FAR,
    HM_POINT_CLIPPED, // the last of those that clear
    HM_POINT_MASKED,
    HM_POINT_TOO_NEAR,
    HM_POINT_ZERO,
    HM_POINT_NOT_FINITE,
    HM_POINT_CLASSES
} hm_point_class;

#define HM_NO_TEXEL UINT32_MAX

typedef struct hm_located_point {
    uint32_t point_class;
    uint32_t node;      // hm_pack_node of the voxel, if the point is used
    uint32_t voxel;     // its slot in the node, times 512, plus its bit in the brick
    uint32_t texels[3]; // on the face of each axis, or HM_NO_TEXEL: the faces overlap at their edges
    uint32_t depths[3];
    float ray[3]; // from the sensor, cut to its range
} hm_located_point;

// A node near a scan's anchor in 30 bits, from offsets in voxels.
HM_KERNEL uint32_t hm_pack_node(int x, int y, int z) {
    return (uint32_t)((x >> 6) + 512) | (uint32_t)((y >> 6) + 512) << 10 | (uint32_t)((z >> 6) + 512) << 20;
}

// The offset in voxels, on one axis, of a packed node's corner from the anchor's.
HM_KERNEL int hm_packed_node_corner(uint32_t node, int axis) {
    return ((int)(node >> 10 * axis & 1023) - 512) * HM_NODE_EDGE;
}

HM_KERNEL hm_key hm_packed_node_key(hm_key anchor, uint32_t node) {
    return hm_key_at(anchor, hm_packed_node_corner(node, 0), hm_packed_node_corner(node, 1),
                     hm_packed_node_corner(node, 2));
}

HM_KERNEL float hm_point_coordinate(const hm_points *points, size_t index, int axis) {
    float value;
    memcpy(&value, (const char *)points->data + index * points->step + points->offsets[axis], sizeof value);
    return value;
}

static inline bool hm_points_are_packed(const hm_points *points) {
    return points->step == 12 && points->offsets[0] == 0 && points->offsets[1] == 4 && points->offsets[2] == 8;
}

// Copies points as x y z triples.
static inline void hm_copy_points(const hm_points *points, size_t first, size_t count, float *to) {
    const hm_points view = *points;
    if (hm_points_are_packed(&view) && count > 0) {
        memcpy(to, (const char *)view.data + 12 * first, 12 * count);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            to[3 * i + (size_t)axis] = hm_point_coordinate(&view, first + i, axis);
        }
    }
}

// Gives at least one point as x y z triples: where they lie if they are stored so, and otherwise copied to `room`.
static inline const float *hm_view_points(const hm_points *points, size_t first, size_t count, float *room) {
    if (hm_points_are_packed(points) && (uintptr_t)points->data % sizeof(float) == 0) {
        return (const float *)points->data + 3 * first;
    }

    hm_copy_points(points, first, count, room);
    return room;
}

// 64 bytes that are 0 or 1, as bits. Going through those spares a branch for each point that cannot be predicted.
static inline uint64_t hm_gather_flags(const uint8_t flags[64]) {
    uint64_t bits = 0;
    for (int first = 0; first < 64; first += 8) {
        uint64_t bytes = 0;
        memcpy(&bytes, flags + first, sizeof bytes);
        bits |= bytes * 0x0102040810204080U >> 56 << first;
    }
    return bits;
}

// The share of a ray that lies before the hall's limits, or 2 where its point is not well past any of them.
HM_KERNEL float hm_clipped_share(const hm_scan_limits *limits, const float offset[3]) {
    float share = 1, past = 0;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const float room = offset[axis] < 0 ? -limits->hall_low[axis] : limits->hall_high[axis];
        share = hm_minf(hm_maxf(room, 0) / hm_maxf(fabsf(offset[axis]), 1e-6F), share);
        past = hm_maxf(hm_maxf(limits->hall_low[axis] - offset[axis], offset[axis] - limits->hall_high[axis]), past);
    }
    return past > limits->slack ? share : 2;
}

// Positive for a point on the robot's body or in its masked sector.
HM_KERNEL float hm_mask_depth(const hm_scan_limits *limits, float x, float y, float z) {
    const float point[3] = {x, y, z}, out = sqrtf(x * x + y * y);
    float in_body = 1;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        in_body =
            hm_minf(hm_minf(point[axis] - limits->body_low[axis], limits->body_high[axis] - point[axis]), in_body);
    }
    const float in_angle = x * limits->sector_axis[0] + y * limits->sector_axis[1] - out * limits->sector_cosine;
    return hm_maxf(hm_minf(in_angle, limits->sector_range - out), in_body);
}

// A point's fate and voxel, and what hm_project_point needs.
typedef struct hm_placed_point {
    uint32_t point_class, node, voxel; // as in hm_located_point
    float offset[3];                   // from the sensor
    float shortened;                   // the share of that offset which is within the range and the limits
} hm_placed_point;

// Free of combined conditions, and of branches but for one that is the same for a whole scan, so that a loop over it
// vectorises.
HM_KERNEL hm_placed_point hm_place_point(const hm_scan_frame *frame, float x, float y, float z) {
    // A coordinate beyond this is a driver's way to write infinity, and its square would overflow.
    const float huge = 1e12F, tiny = 1e-6F;
    const float extent = fabsf(x) + fabsf(y) + fabsf(z);
    float offset[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const float *row = frame->voxels_from_sensor[axis];
        const float rotated = row[0] * x + row[1] * y + row[2] * z;
        offset[axis] = extent < huge ? rotated : 0;
    }
    const float range = sqrtf(offset[0] * offset[0] + offset[1] * offset[1] + offset[2] * offset[2]);
    float shortened = hm_minf(frame->max_range / hm_maxf(range, tiny), 1);

    // The fates are in the order in which they overrule each other.
    int point_class = range > frame->max_range ? HM_POINT_TOO_FAR : HM_POINT_USED;
    if (frame->limits.are_set) {
        const float share = hm_clipped_share(&frame->limits, offset);
        shortened = hm_minf(share, shortened);
        point_class = hm_max(point_class, share < 2 ? HM_POINT_CLIPPED : 0);
        point_class = hm_max(point_class, hm_mask_depth(&frame->limits, x, y, z) > 0 ? HM_POINT_MASKED : 0);
    }
    point_class = hm_max(point_class, range < hm_maxf(frame->min_range, tiny) ? HM_POINT_TOO_NEAR : 0);
    point_class = hm_max(point_class, extent == 0 ? HM_POINT_ZERO : 0);
    point_class = hm_max(point_class, extent < huge ? 0 : HM_POINT_NOT_FINITE);

    hm_placed_point point;
    point.point_class = (uint32_t)point_class;
    point.shortened = shortened;
    int voxel[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        point.offset[axis] = offset[axis];
        voxel[axis] = hm_floor(offset[axis] * shortened + frame->fraction[axis]) + frame->voxel[axis];
    }

    point.node = hm_pack_node(voxel[0], voxel[1], voxel[2]);
    point.voxel = hm_slot_place(voxel[0], voxel[1], voxel[2]) << 9 |
                  (uint32_t)((voxel[0] & 7) | (voxel[1] & 7) << 3 | (voxel[2] & 7) << 6);
    return point;
}

// A point on one face of the depth cube.
typedef struct hm_projection {
    uint32_t texel; // or HM_NO_TEXEL
    uint32_t depth;
} hm_projection;

// False only where hm_project_point gives no texel. A face reaches to a slope of 8 / 7, and the rest is for rounding.
HM_KERNEL bool hm_may_project(const hm_placed_point *point, int axis) {
    const float sideways = hm_maxf(fabsf(point->offset[hm_face_u(axis)]), fabsf(point->offset[hm_face_v(axis)]));
    return sideways < 1.15F * fabsf(point->offset[axis]);
}

// Onto the face of this axis that the point lies before.
HM_KERNEL hm_projection hm_project_point(int cube_size, const hm_placed_point *point, int axis) {
    const float tiny = 1e-6F, half = 0.5F * (float)cube_size, last = (float)(cube_size - 1);
    const float reach = point->point_class <= HM_POINT_CLIPPED ? half : 0; // from a face's middle
    const float depth = fabsf(point->offset[axis]);
    const float texels_per_voxel = hm_cube_scale(cube_size) / hm_maxf(depth, tiny * tiny);
    const float u = point->offset[hm_face_u(axis)] * texels_per_voxel;
    const float v = point->offset[hm_face_v(axis)] * texels_per_voxel;

    const int first_row = point->offset[axis] < 0 ? (2 * axis + 1) * cube_size : 2 * axis * cube_size;
    const int texel = (first_row + (int)hm_clampf(v + half, 0, last)) * cube_size + (int)hm_clampf(u + half, 0, last);

    hm_projection projection;
    projection.texel = hm_maxf(fabsf(u), fabsf(v)) < reach ? (uint32_t)texel : HM_NO_TEXEL;
    projection.depth = (uint32_t)(int)(depth * point->shortened * (float)HM_DEPTH_STEPS);
    return projection;
}

// hm_place_point, and hm_project_point for each axis.
HM_KERNEL hm_located_point hm_locate_point(const hm_scan_frame *frame, float x, float y, float z) {
    const hm_placed_point placed = hm_place_point(frame, x, y, z);
    hm_located_point point;
    point.point_class = placed.point_class;
    point.node = placed.node;
    point.voxel = placed.voxel;

    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const hm_projection projection = hm_project_point(frame->cube_size, &placed, axis);
        point.texels[axis] = projection.texel;
        point.depths[axis] = projection.depth;
        point.ray[axis] = placed.offset[axis] * placed.shortened;
    }
    return point;
}

#endif
