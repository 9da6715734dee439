// The shelf experiment of Arrais (2015), simulated: five arrangements of boxes on a rack, and a depth camera on an arm.
#ifndef HM_BENCH_SHELF_SCENE_H
#define HM_BENCH_SHELF_SCENE_H

#include "base/random.h"
#include "host/core/map/map.h"

enum { SHELF_SCENES = 5, SHELF_BOXES = 8 };

// Around the rack, as the paper's search region is.
extern const hm_box shelf_region;

typedef struct shelf_box {
    hm_pose pose;
    hm_box shape;
} shelf_box;

void shelf_arrange(hm_random *random, shelf_box boxes[SHELF_BOXES]);
bool shelf_has_box(int scene, int box);

// Scans a scene into each of the maps, which clear by depth and by rays in turn.
hm_status shelf_scan(hm_context *context, const shelf_box boxes[SHELF_BOXES], int scene, hm_random *random,
                     hm_map *const *maps, int map_count, hm_error *error);

#endif
