// Which nodes have to be compared again.
#ifndef HM_HOST_ANALYSIS_CHANGE_STALE_H
#define HM_HOST_ANALYSIS_CHANGE_STALE_H

#include "host/core/map/map.h"

typedef HM_ARRAY(uint32_t) hm_node_list;

// The revisions up to which two grids have been compared. Zeros mean not at all.
typedef struct hm_compared {
    uint64_t first, second;
} hm_compared;

// Replaces `nodes` by those of the first grid, in ascending order, that are at or next to a node that has changed in
// either grid since these revisions.
hm_status hm_list_stale_nodes(const hm_grid *first, const hm_grid *second, hm_compared since, hm_node_list *nodes,
                              hm_error *error);

#endif
