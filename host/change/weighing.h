// From changed cells to the clusters whose evidence is enough. docs/methods.md has the reasons.
#ifndef HM_HOST_CHANGE_WEIGHING_H
#define HM_HOST_CHANGE_WEIGHING_H

#include "host/change/differences.h"
#include "host/change/rules.h"

// One direction of a comparison.
typedef struct hm_sides {
    hm_difference_kind kind;
    const hm_map *surfaces, *empties; // of one resolution
    const hm_history *provers;        // the scans that `empties` is from
} hm_sides;

// Adds the clusters in scope that have this share of the evidence that the rules ask for.
hm_status hm_weigh_changes(hm_context *context, const hm_sides *sides, const hm_cell_list *cells, const hm_rules *rules,
                           double share, hm_differences *found, hm_error *error);

#endif
