// Reads and writes OctoMap's .bt and .ot files. Messages name the file.
//
// Voxels are indexed from the origin, from -32,768 to 32,767 on each axis.
#ifndef HM_FORMATS_MAPS_OCTOMAP_H
#define HM_FORMATS_MAPS_OCTOMAP_H

#include "base/error.h"

// The edge of the root's cube in voxels, for a tree of 16 levels.
enum { HM_OCTOMAP_EDGE = 65536 };

// OctoMap's defaults in log-odds: what one miss subtracts, and the two clamping thresholds. A leaf is occupied from 0
// on, and the leaves of a .bt file are at the thresholds.
#define HM_OCTOMAP_MISS 0.4054651F
#define HM_OCTOMAP_CLAMP_MIN (-2.0000279F)
#define HM_OCTOMAP_CLAMP_MAX 3.5110307F

// A cube of voxels with one value.
typedef struct hm_octomap_leaf {
    int corner[3]; // The index of its lowest voxel.
    int edge;      // In voxels. It is a power of two.
    float log_odds;
} hm_octomap_leaf;

// Receives a file's contents. A failure of either callback ends the reading.
typedef struct hm_octomap_reader {
    // Is called first, with a voxel's edge in metres.
    hm_status (*begin)(void *user, double resolution, hm_error *error);
    // Is called for each leaf, depth first. The log-odds of an .ot file have not been checked.
    hm_status (*leaf)(void *user, const hm_octomap_leaf *leaf, hm_error *error);
    void *user;
} hm_octomap_reader;

// Passes the leaves of an OcTree, OcTreeStamped or ColorOcTree to the reader, without their colours. After a failure,
// the reader may have had some of them.
hm_status hm_octomap_read(const char *path, const hm_octomap_reader *reader, hm_error *error);

// What a cube holds: nothing that is known, one value throughout, or parts that may differ.
typedef enum hm_octomap_content { HM_OCTOMAP_UNKNOWN, HM_OCTOMAP_LEAF, HM_OCTOMAP_MIXED } hm_octomap_content;

// Says what a cube holds, and sets its log-odds if that is HM_OCTOMAP_LEAF. HM_OCTOMAP_MIXED is always a correct answer
// for a cube of more than one voxel, and never for a single voxel.
typedef hm_octomap_content hm_octomap_probe(const void *user, hm_octomap_leaf *cube);

// Writes the tree that the probe describes from the root down, pruned: as .bt with `is_binary`, and otherwise as .ot.
hm_status hm_octomap_write(const char *path, bool is_binary, double resolution, hm_octomap_probe *probe,
                           const void *user, hm_error *error);

#endif
