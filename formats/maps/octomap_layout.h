// The layout of OctoMap's files, for their reader and their writer.
//
// After a header of text, both kinds list the nodes depth first. A .bt file has only the inner nodes, each with two
// bits for each child. An .ot file has all nodes, each with its value and a byte with one bit for each child.
#ifndef HM_FORMATS_MAPS_OCTOMAP_LAYOUT_H
#define HM_FORMATS_MAPS_OCTOMAP_LAYOUT_H

#include "formats/io/signatures.h"
#include "formats/maps/octomap.h"

#define HM_BT_FIRST_LINE HM_OCTOMAP_SIGNATURE " OcTree binary file"
#define HM_OT_FIRST_LINE HM_OCTOMAP_SIGNATURE " OcTree file"

enum { HM_OCTREE_CHILDREN = 8 };

// The two bits of a child in a .bt node. The first child has the lowest.
enum { HM_BT_UNKNOWN, HM_BT_FREE_LEAF, HM_BT_OCCUPIED_LEAF, HM_BT_INNER_NODE };
enum { HM_BT_CHILD_BITS = 2, HM_BT_CHILD_MASK = 3 };

enum {
    HM_BT_NODE_BYTES = sizeof(uint16_t),
    HM_OT_NODE_BYTES = sizeof(float) + 1,
    HM_OT_COLOUR_NODE_BYTES = HM_OT_NODE_BYTES + 3 // A ColorOcTree has red, green and blue after the log-odds.
};

// The cube of the whole tree.
static inline hm_octomap_leaf hm_octomap_root(void) {
    const int lowest = -HM_OCTOMAP_EDGE / 2;
    return (hm_octomap_leaf){.corner = {lowest, lowest, lowest}, .edge = HM_OCTOMAP_EDGE};
}

// One of a cube's eight children. Bits 0, 1 and 2 of its index choose the upper half in x, y and z.
static inline hm_octomap_leaf hm_octomap_child(const hm_octomap_leaf *cube, int index) {
    hm_octomap_leaf child = {.edge = cube->edge / 2};
    for (int axis = 0; axis < 3; axis++) {
        child.corner[axis] = cube->corner[axis] + (index >> axis & 1) * child.edge;
    }
    return child;
}

#endif
