// Reads the JSON of one node of a world model. Messages do not name the node.
#ifndef HM_FORMATS_TWINS_WORLD_NODE_H
#define HM_FORMATS_TWINS_WORLD_NODE_H

#include "formats/twins/world.h"

// Whether nodes of this type are loads: boxes and pallets.
static inline bool hm_is_load_type(hm_node_type type) {
    return type == HM_BOX || type == HM_PALLET;
}

// Checks an id, which may be written as text or as a whole number, and turns a number into text in place. Refuses a
// null item. `key` is the field that messages name.
hm_status hm_world_normalise_id(cJSON *item, const char *key, hm_error *error);

// Fills in what a node's JSON says about the node itself: all but its links to other nodes and `hall_from_node`. `json`
// and `id` must be set, and the shape zeroed.
hm_status hm_world_read_node(hm_world_node *node, hm_error *error);

#endif
