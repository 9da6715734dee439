// A cube of voxels as a plain array, one byte each: what the references work on.
#ifndef HM_TESTS_SUPPORT_BLOCK_H
#define HM_TESTS_SUPPORT_BLOCK_H

#include "tests/support/support.h"

// It spans -edge / 2 to edge / 2 - 1 from the corner of the base node on each axis. All outside is unknown.
typedef struct block {
    hm_key base;
    int edge; // a multiple of 16
    uint8_t *voxels;
} block;

block new_block(hm_key base, int edge);
uint8_t block_voxel(const block *voxels, int x, int y, int z);
void set_voxel(const block *voxels, int x, int y, int z, uint8_t state);
void fill_box(const block *voxels, const int low[3], const int size[3], uint8_t state);

// Visits every voxel, as x, y and z.
#define FOR_EACH_VOXEL(voxels)                                                                                         \
    for (int z = -(voxels)->edge / 2; z < (voxels)->edge / 2; z++)                                                     \
        for (int y = -(voxels)->edge / 2; y < (voxels)->edge / 2; y++)                                                 \
            for (int x = -(voxels)->edge / 2; x < (voxels)->edge / 2; x++)

uint8_t free_state(int proof);
uint8_t occupied_state(int level);
// Any state that scans can lead to.
uint8_t random_state(hm_random *random);
// The same, or that of a voxel which was only crossed.
uint8_t random_state_or_crossed(hm_random *random);
// Boxes and specks of random states in mostly free space.
block random_block(hm_key base, int edge, hm_random *random);

// Writes the block over a map's voxels.
void put_block(hm_map *map, const block *voxels);
hm_map *map_of_block(const block *voxels);

#endif
