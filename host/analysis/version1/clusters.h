// From changed cells to the clusters that version 1 reports. See detector.h before you change this.
#ifndef HM_HOST_ANALYSIS_VERSION1_CLUSTERS_H
#define HM_HOST_ANALYSIS_VERSION1_CLUSTERS_H

#include "host/analysis/change/differences.h"
#include "host/analysis/change/rules.h"
#include "host/analysis/version1/cells.h"

// One direction of a comparison.
typedef struct hm_version1_map_pair {
    hm_difference_kind kind;
    hm_tree surfaces;                // the map whose occupied voxels are looked at
    hm_tree empties;                 // the map that may prove them empty, of the same resolution
    const hm_history *empty_history; // the scans that `empties` is from
} hm_version1_map_pair;

// Adds the clusters in scope that have this share of the evidence that the rules ask for. The cells are in the order of
// their keys, and `found` has its resolution. False where memory runs out; some clusters may then have been added.
bool hm_version1_add_clusters(const hm_version1_map_pair *pair, const hm_version1_cells *cells, const hm_rules *rules,
                              double share, hm_differences *found);

#endif
