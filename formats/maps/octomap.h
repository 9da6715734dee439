// OctoMap's .bt and .ot files. Voxels are indexed from the origin, -32,768 to 32,767 each way. Messages name the file.
#ifndef HM_FORMATS_MAPS_OCTOMAP_H
#define HM_FORMATS_MAPS_OCTOMAP_H

#include "base/error.h"

enum { HM_OCTOMAP_EDGE = 65536 };

// OctoMap's defaults. A leaf is occupied from 0 on, and those of a .bt file are at the clamps.
#define HM_OCTOMAP_MISS 0.4054651F
#define HM_OCTOMAP_LEAST (-2.0000279F)
#define HM_OCTOMAP_MOST 3.5110307F

// A cube of voxels with one value.
typedef struct hm_octomap_leaf {
    int corner[3], edge;
    float log_odds;
} hm_octomap_leaf;

typedef struct hm_octomap_reader {
    hm_status (*begin)(void *user, double resolution, hm_error *error);
    hm_status (*leaf)(void *user, const hm_octomap_leaf *leaf, hm_error *error);
    void *user;
} hm_octomap_reader;

// Reads OcTree and ColorOcTree, whose colours are dropped.
hm_status hm_octomap_read(const char *path, const hm_octomap_reader *reader, hm_error *error);

typedef enum hm_octomap_content { HM_OCTOMAP_UNKNOWN, HM_OCTOMAP_LEAF, HM_OCTOMAP_MIXED } hm_octomap_content;

// Says what a cube holds, and sets its log-odds if that is one value. It may call any cube but a single voxel mixed.
typedef hm_octomap_content hm_octomap_probe(const void *user, hm_octomap_leaf *cube);

hm_status hm_octomap_write(const char *path, bool is_binary, double resolution, hm_octomap_probe *probe,
                           const void *user, hm_error *error);

#endif
