// Compares a map with a model again and again, each time only where either has changed.
#ifndef HM_HOST_ANALYSIS_CHANGE_DETECTOR_H
#define HM_HOST_ANALYSIS_CHANGE_DETECTOR_H

#include "host/analysis/change/coverage.h"
#include "host/analysis/change/differences.h"
#include "host/analysis/change/tolerance.h"

// A map as it is compared: itself, or a coarser copy.
typedef struct hm_compared_map {
    const hm_map *source;
    const hm_map *seen;       // the source or the copy
    hm_map *copy;             // null where the source has the right resolution
    uint64_t copied_revision; // of the source
} hm_compared_map;

// The voxels that changed in one direction, whatever the regions.
typedef struct hm_changed {
    HM_ARRAY(hm_cell) cells;
    hm_compared compared;
    hm_change_rule rule;          // that the cells were found with
    HM_ARRAY(uint8_t) tolerances; // in voxels, that each node of the map with the surfaces was compared with
} hm_changed;

// Set `model`, `map` and `resolution`, and leave the rest zero. The maps may change between updates, and must outlive
// it.
typedef struct hm_detector {
    const hm_map *model, *map;
    double resolution; // at which to compare, if that is coarser than both maps
    // Leaves out the rules for fringes and halos, which came later. A server sets it while it replays older records,
    // so that their findings get the same ids again.
    bool follows_version2;
    hm_rules rules; // of the last update
    hm_tolerances tolerances;
    hm_compared_map coarse_model, coarse_maps[2];
    hm_changed changed[2];
    hm_coverage coverage;
    size_t compared_nodes; // by the last update
} hm_detector;

// Frees what the detector holds, but keeps its maps, resolution and version. Its next update compares everything.
void hm_detector_clear(hm_detector *detector);

// Replaces `found` by the clusters that have this share of the evidence that the rules ask for, the largest first.
hm_status hm_detector_update(hm_detector *detector, hm_context *context, const hm_rules *rules, double share,
                             hm_differences *found, hm_error *error);

// The maps as the last update compared them.
hm_overlay hm_detector_overlay(const hm_detector *detector);

#endif
