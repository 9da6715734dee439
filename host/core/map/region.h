// A part of a map as bits, for clients and the viewer. docs/protocol.md describes the fields.
#ifndef HM_HOST_CORE_MAP_REGION_H
#define HM_HOST_CORE_MAP_REGION_H

#include "host/core/map/map.h"

enum { HM_COARSEST_LEVEL = 3, HM_REGION_BRICK_BYTES = 76 };

typedef struct hm_region {
    hm_box box;     // may be infinite
    int level;      // a cell is 2^level voxels long, and is set if any of them is
    int bitplane;   // the bitplane that is shown: HM_BITPLANE_OCCUPIED or HM_BITPLANE_FREE
    uint64_t since; // only the nodes that changed after this revision
} hm_region;

// The region of all occupied voxels, at the finest level.
hm_region hm_whole_region(void);

// Adds the members "nodes", "bricks", "cell", "level" and "revision" to an object. Refuses a region of more than 48 MB.
// After a failure the object may have some of them.
hm_status hm_answer_region(const hm_map *map, const hm_region *region, cJSON *answer, hm_error *error);

#endif
