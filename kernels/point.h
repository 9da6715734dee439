// From a point in the sensor's frame to its voxel and its texels in the depth cube.
#ifndef HM_KERNELS_POINT_H
#define HM_KERNELS_POINT_H

#include "kernels/cube.h"
#include "kernels/point_records.h"
#include "kernels/tree.h"

// The longest ray, in voxels. Depths then fit 16 bits, and squared distances 32.
enum { HM_MAX_REACH = 16000 };

// How a scan shows free space: by its depth cube, by walking each ray, or not at all.
typedef enum hm_clearing_method { HM_BY_DEPTH, HM_BY_RAYS, HM_NOT_AT_ALL } hm_clearing_method;

// What a scan must not take for surfaces: reflections outside the hall, and the robot itself.
typedef struct hm_scan_limits {
    bool are_set;                    // without it the rest is ignored
    float hall_low[3], hall_high[3]; // the box at which rays are clipped, in voxels from the sensor
    float slack;                     // how many voxels past that box a point has to be for its ray to be clipped

    // The rest is in metres and in the sensor's frame.
    float body_low[3], body_high[3]; // the robot's box
    float sector_axis[2];            // the masked sector's middle direction, in x and y
    float sector_cosine;             // of half that sector's angle
    float sector_range;              // up to which it is masked
} hm_scan_limits;

// Where a scan's sensor is on the lattice, and how its points are treated. Lengths are in voxels.
typedef struct hm_scan_frame {
    float voxels_from_sensor[3][3]; // turns a point into the hall's axes and scales it from metres to voxels
    hm_key anchor;                  // the node that holds the sensor
    int32_t voxel[3];               // the sensor's voxel in that node
    float fraction[3];              // the sensor's position in that voxel, from 0 to 1
    float min_range, max_range;
    int32_t cube_size; // texels along the edge of a face of the depth cube
    hm_clearing_method clearing;
    uint64_t budget_bytes; // of the map's memory; a scan that alone would pass it is given up early
    hm_scan_limits limits;
} hm_scan_frame;

// What becomes of a point. Where several classes apply, the last wins. Those up to HM_POINT_CLIPPED clear space.
typedef enum hm_point_class {
    HM_POINT_USED,     // it marks its voxel
    HM_POINT_TOO_FAR,  // its ray is cut at the greatest range
    HM_POINT_CLIPPED,  // its ray is cut at the hall's box
    HM_POINT_MASKED,   // on the robot's body or in its masked sector
    HM_POINT_TOO_NEAR, // within the least range
    HM_POINT_ZERO,     // all its coordinates are 0
    HM_POINT_NOT_FINITE,
    HM_POINT_CLASSES
} hm_point_class;

#define HM_NO_TEXEL UINT32_MAX

// The bits that number the 512 voxels of a brick.
enum { HM_BRICK_VOXEL_BITS = 9 };

// All that the locate stage finds for one point.
typedef struct hm_located_point {
    uint32_t point_class; // an hm_point_class
    uint32_t node;        // hm_pack_node of the voxel, if the point is used
    uint32_t voxel;       // its slot's place, and in HM_BRICK_VOXEL_BITS below that x + 8 y + 64 z in the brick
    uint32_t texels[3];   // on the face of each axis, or HM_NO_TEXEL: the faces overlap at their edges
    uint32_t depths[3];   // along each axis, in HM_DEPTH_STEPS
    float ray[3];         // from the sensor, cut to its range
} hm_located_point;

// A packed node has its offset from a scan's anchor, in nodes, as one biased field for each axis.
enum { HM_PACKED_AXIS_BITS = 10, HM_PACKED_NODE_BIAS = 1 << (HM_PACKED_AXIS_BITS - 1) };

// The node that holds the voxel at these offsets from the corner of a scan's anchor, in 30 bits.
HM_KERNEL uint32_t hm_pack_node(int x, int y, int z) {
    const uint32_t node_x = (uint32_t)((x >> HM_NODE_EDGE_BITS) + HM_PACKED_NODE_BIAS);
    const uint32_t node_y = (uint32_t)((y >> HM_NODE_EDGE_BITS) + HM_PACKED_NODE_BIAS);
    const uint32_t node_z = (uint32_t)((z >> HM_NODE_EDGE_BITS) + HM_PACKED_NODE_BIAS);
    return node_x | node_y << HM_PACKED_AXIS_BITS | node_z << 2 * HM_PACKED_AXIS_BITS;
}

// The offset in voxels, on one axis, of a packed node's corner from the anchor's.
HM_KERNEL int hm_packed_node_corner(uint32_t node, int axis) {
    const uint32_t biased = node >> HM_PACKED_AXIS_BITS * axis & ((1 << HM_PACKED_AXIS_BITS) - 1);
    return ((int)biased - HM_PACKED_NODE_BIAS) * HM_NODE_EDGE;
}

// The key of a packed node near this anchor.
HM_KERNEL hm_key hm_packed_node_key(hm_key anchor, uint32_t node) {
    return hm_key_at(anchor, hm_packed_node_corner(node, 0), hm_packed_node_corner(node, 1),
                     hm_packed_node_corner(node, 2));
}

// Turns 64 bytes that are 0 or 1 into bits. A loop over the set bits spares an unpredictable branch for each point.
static inline uint64_t hm_gather_flags(const uint8_t flags[64]) {
    uint64_t bits = 0;
    for (int first = 0; first < 64; first += 8) {
        uint64_t bytes = 0;
        memcpy(&bytes, flags + first, sizeof bytes);
        // The product moves the lowest bit of byte i to bit 56 + i.
        bits |= bytes * 0x0102040810204080U >> 56 << first;
    }
    return bits;
}

// More than any share of a ray.
enum { HM_NOT_CLIPPED = 2 };

// The share of a ray that lies within the hall's box, or HM_NOT_CLIPPED where its point is not well past that box.
HM_KERNEL float hm_clipped_share(const hm_scan_limits *limits, const float offset[3]) {
    const float tiny = 1e-6F; // keeps the division finite
    float share = 1, past = 0;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const float room = offset[axis] < 0 ? -limits->hall_low[axis] : limits->hall_high[axis];
        share = hm_minf(hm_maxf(room, 0) / hm_maxf(fabsf(offset[axis]), tiny), share);
        past = hm_maxf(hm_maxf(limits->hall_low[axis] - offset[axis], offset[axis] - limits->hall_high[axis]), past);
    }
    return past > limits->slack ? share : (float)HM_NOT_CLIPPED;
}

// How deep a point is in the robot's body or its masked sector. Only the sign matters: it is positive inside.
HM_KERNEL float hm_mask_depth(const hm_scan_limits *limits, float x, float y, float z) {
    const float point[3] = {x, y, z};
    const float radius = sqrtf(x * x + y * y);

    float in_body = 1;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        in_body =
            hm_minf(hm_minf(point[axis] - limits->body_low[axis], limits->body_high[axis] - point[axis]), in_body);
    }

    const float in_angle = x * limits->sector_axis[0] + y * limits->sector_axis[1] - radius * limits->sector_cosine;
    return hm_maxf(hm_minf(in_angle, limits->sector_range - radius), in_body);
}

// A point's class and voxel, and what hm_project_point needs.
typedef struct hm_placed_point {
    uint32_t point_class, node, voxel; // as in hm_located_point
    float offset[3];                   // from the sensor, in voxels along the hall's axes
    float shortened;                   // the share of that offset which is within the range and the limits
} hm_placed_point;

// Classifies a point, given in metres in the sensor's frame, and finds its voxel. It only selects between values, but
// for one branch that is the same for a whole scan, so that a loop over it vectorises.
HM_KERNEL hm_placed_point hm_place_point(const hm_scan_frame *frame, float x, float y, float z) {
    const float huge = 1e12F; // a coordinate beyond it is a driver's way to write infinity, and its square may overflow
    const float tiny = 1e-6F; // keeps the division by the range finite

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

    // The classes are in the order in which they overrule each other, so the greatest that applies wins.
    int point_class = range > frame->max_range ? HM_POINT_TOO_FAR : HM_POINT_USED;
    if (frame->limits.are_set) {
        const float share = hm_clipped_share(&frame->limits, offset);
        shortened = hm_minf(share, shortened);
        point_class = hm_max(point_class, share < (float)HM_NOT_CLIPPED ? HM_POINT_CLIPPED : 0);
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
    point.voxel = hm_slot_place(voxel[0], voxel[1], voxel[2]) << HM_BRICK_VOXEL_BITS |
                  (uint32_t)(hm_layer_bit(voxel[0], voxel[1]) | (voxel[2] & 7) << 6);
    return point;
}

// A point on one face of the depth cube.
typedef struct hm_projection {
    uint32_t texel; // its index in level 0, or HM_NO_TEXEL
    uint32_t depth; // in HM_DEPTH_STEPS
} hm_projection;

// False only where hm_project_point gives no texel. A face reaches to a slope of 8 / 7, and the rest is for rounding.
HM_KERNEL bool hm_may_project(const hm_placed_point *point, int axis) {
    const float sideways = hm_maxf(fabsf(point->offset[hm_face_u(axis)]), fabsf(point->offset[hm_face_v(axis)]));
    return sideways < 1.15F * fabsf(point->offset[axis]);
}

// Projects a point onto the face of this axis that it lies before. It has no texel if it misses that face, or if its
// class clears nothing.
HM_KERNEL hm_projection hm_project_point(int cube_size, const hm_placed_point *point, int axis) {
    const float tiny = 1e-6F; // its square keeps the division by the depth finite
    const float half = 0.5F * (float)cube_size, last = (float)(cube_size - 1);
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

// Places a point, given in metres in the sensor's frame, and projects it along each axis.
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
