// Where exactly a map's surfaces lie: one measured point in each cell of 2 x 2 x 2 voxels that a sampled ray has hit.
//
// Voxels place a surface to within their edge, and these points to a sixteenth of a cell. The latest scan's point
// replaces an earlier one. A point outlives its surface, so only those in occupied voxels mean anything.
#ifndef HM_HOST_CORE_MAP_SURFACE_POINTS_H
#define HM_HOST_CORE_MAP_SURFACE_POINTS_H

#include "host/core/map/ray_sample.h"

enum { HM_BRICK_POINTS = 64, HM_POINT_STEPS_PER_VOXEL = 8, HM_POINT_IS_SET = 1 << 12 };

// Cell (x, y, z) of the brick is at x + 4 y + 16 z. It holds 0, or HM_POINT_IS_SET and the point's steps from the
// cell's corner: x + 16 y + 256 z.
typedef struct hm_point_brick {
    hm_key node;
    uint32_t place;                   // the brick's slot in that node
    uint16_t points[HM_BRICK_POINTS]; // at least one is set
} hm_point_brick;

// It begins as zeros.
typedef struct hm_surface_points {
    HM_ARRAY(hm_point_brick) bricks; // in no particular order
    HM_ARRAY(uint32_t) table;        // open addressing: a brick's index plus one, or 0
    HM_ARRAY(uint64_t) revisions;    // at which each brick last changed
    HM_ARRAY(uint32_t) owners;       // scratch: the brick of each point of the scan that is being applied
    uint64_t revision;               // grows with every change
    uint64_t compacted_revision;     // at which bricks last left the pool, so that others took their indices
    uint64_t hash;                   // the sum of the points' hashes, which every change keeps up to date
} hm_surface_points;

// One point of a scan, placed from the corner of the scan's anchor.
typedef struct hm_scan_point {
    uint32_t node;  // hm_pack_node
    uint16_t cell;  // the brick's place in the node times HM_BRICK_POINTS, plus the cell
    uint16_t value; // as in hm_point_brick
} hm_scan_point;

// What one scan adds. It begins as zeros, and keeps its memory from scan to scan.
typedef struct hm_scan_points {
    hm_key anchor;
    HM_ARRAY(hm_scan_point) list;
} hm_scan_points;

// Frees the points, and leaves zeros.
void hm_surface_points_free(hm_surface_points *points);

// Replaces `chosen` by the points that a scan adds, which come from its finished sample. It fails only for memory.
hm_status hm_scan_points_choose(hm_scan_points *chosen, const hm_ray_sample *sample, const hm_scan_frame *frame,
                                hm_error *error);

// Makes room, so that hm_surface_points_apply cannot fail. No point changes, whether it succeeds or not.
hm_status hm_surface_points_reserve(hm_surface_points *points, const hm_scan_points *scan, hm_error *error);

// Puts a scan's points in place of the earlier ones in their cells, after hm_surface_points_reserve has succeeded for
// that scan. The order of the scan's points makes no difference.
void hm_surface_points_apply(hm_surface_points *points, const hm_scan_points *scan);

// The points of the brick in one of a node's slots, or null where it has none. They last until the next change.
const hm_point_brick *hm_surface_points_find(const hm_surface_points *points, hm_key node, uint32_t place);

// The offset of a set point from its node's corner on one axis, in steps.
static inline int hm_point_steps(const hm_point_brick *brick, int cell, int axis) {
    return hm_slot_corner(brick->place, axis) * HM_POINT_STEPS_PER_VOXEL + (cell >> 2 * axis & 3) * 16 +
           (brick->points[cell] >> 4 * axis & 15);
}

// Of two points in one cell, the one with the higher precedence stays. Any fixed order would do, as long as it favours
// no side of the cell. It is 0 for an empty cell alone.
static inline uint16_t hm_point_precedence(uint16_t value) {
    return (uint16_t)(value * 40503U);
}

// The memory that this many bricks take.
uint64_t hm_surface_points_bytes_for(uint64_t bricks);

// Counts the bricks that applying the scan would add. It fails only for memory.
hm_status hm_surface_points_count_new(const hm_surface_points *points, const hm_scan_points *scan, size_t *count,
                                      hm_error *error);

// Brings a copy up to date by copying the bricks that changed since the last call. The copy must be new or have
// followed only this source. On failure it stays as it was.
hm_status hm_surface_points_follow(hm_surface_points *copy, const hm_surface_points *source, hm_error *error);

// Adds another set's points. Where both have a point in a cell, the one that stays does not depend on which set is the
// other. On failure no point has changed.
hm_status hm_surface_points_merge(hm_surface_points *points, const hm_surface_points *other, hm_error *error);

// Removes the points in the voxels from `low` up to, but not including, `high`. The bounds may be infinite.
void hm_surface_points_forget(hm_surface_points *points, const double low[3], const double high[3]);

// Builds the table, the revisions and the hash of a set whose `bricks` alone have been filled in. No two of them may
// have the same node and place. It fails only for memory.
hm_status hm_surface_points_index(hm_surface_points *points, hm_error *error);

#endif
