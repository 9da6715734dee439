// Version 1's rules for the differences between a map and a model that is a map, on the CPU.
//
// A journal of version 1 names findings by id, and the ids follow from which differences were found after each scan. So
// the code in this folder must keep giving the same differences, in the same order, with their voxels in the same
// order. It shares nothing with today's detector, and is never improved.
#ifndef HM_HOST_ANALYSIS_VERSION1_DETECTOR_H
#define HM_HOST_ANALYSIS_VERSION1_DETECTOR_H

#include "host/analysis/change/stale.h"
#include "host/analysis/version1/clusters.h"

// A map as it is compared: itself, or a coarser copy.
typedef struct hm_version1_view {
    const hm_map *seen;       // the one that is compared
    hm_map *copy;             // owned; null unless the map is finer than the comparison
    uint64_t copied_revision; // of the map, when the copy was last brought up to date
} hm_version1_view;

// The voxels that changed in one direction, whatever the regions.
typedef struct hm_version1_changes {
    hm_version1_cells cells;
    hm_compared compared; // the revisions of both maps that the cells are from
} hm_version1_changes;

// It begins as zeros. Its arrays have an item for each hm_cluster_kind.
typedef struct hm_version1_detector {
    int tolerance;    // in voxels, at the last update
    double ratios[2]; // of the rules, at the last update
    hm_version1_view model, maps[2];
    hm_version1_changes changes[2];
} hm_version1_detector;

// Frees the cells and the copies, so that the next update compares everything. Clear a detector before it is given
// another model or map.
void hm_version1_detector_clear(hm_version1_detector *detector);

// Replaces `found` by the clusters that have this share of the evidence that the rules ask for, the largest first. It
// compares only where either map has changed since the last update. After a failure `found` may be stale or
// incomplete.
hm_status hm_version1_detector_update(hm_version1_detector *detector, hm_context *context, const hm_map *model,
                                      const hm_map *map, const hm_rules *rules, double share, hm_differences *found,
                                      hm_error *error);

#endif
