// From changed cells to the objects whose evidence is enough. docs/methods.md has the reasons.
#ifndef HM_HOST_ANALYSIS_CHANGE_WEIGHING_H
#define HM_HOST_ANALYSIS_CHANGE_WEIGHING_H

#include "host/analysis/change/objects.h"

// Adds the clusters in scope that have this share of the evidence that the rules ask for, and notes those
// that are only sometimes there.
hm_status hm_weigh_changes(hm_context *context, const hm_map_pair *maps, const hm_cell_list *cells,
                           const hm_rules *rules, double share, hm_differences *found, hm_error *error);

#endif
