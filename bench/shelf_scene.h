// The shelf experiment of Arrais (2015), simulated: five arrangements of boxes on a rack, and a depth camera on an arm.
#ifndef HM_BENCH_SHELF_SCENE_H
#define HM_BENCH_SHELF_SCENE_H

#include "base/random.h"
#include "host/core/map/map.h"

enum { SHELF_SCENES = 5, SHELF_BOXES = 8 };

// The box around the rack, as the paper's search region is.
extern const hm_box shelf_region;

typedef struct shelf_box {
    hm_pose pose; // takes the box's frame to the hall's
    hm_box shape; // in the box's frame
} shelf_box;

// Two maps of one scene at one resolution.
typedef struct shelf_maps {
    hm_map *by_depth; // as hallmap builds it by default
    hm_map *by_rays;  // as OctoMap would build it, with the mixed pixels kept
} shelf_maps;

// Gives each box a random size, and a random place on the rack that no other has.
void shelf_arrange(hm_random *random, shelf_box boxes[SHELF_BOXES]);

// Whether a box is on the rack in a scene. Both count from 0.
bool shelf_has_box(int scene, int box);

// Scans a scene from each of the arm's poses, and inserts every scan into all of the `count` pairs of maps. After a
// failure the maps may have some of the scans.
hm_status shelf_scan(hm_context *context, const shelf_box boxes[SHELF_BOXES], int scene, hm_random *random,
                     const shelf_maps *maps, int count, hm_error *error);

#endif
