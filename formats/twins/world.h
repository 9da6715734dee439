// The logistic world model: a scene graph of areas, racks and loads, which docs/world-model.md describes.
#ifndef HM_FORMATS_TWINS_WORLD_H
#define HM_FORMATS_TWINS_WORLD_H

#include <string.h>

#include "base/json.h"
#include "base/prism.h"

enum { HM_WORLD_VERSION = 1, HM_MAX_WORLD_NODES = 100000, HM_MAX_WORLD_DEPTH = 32, HM_MAX_WORLD_NAME_BYTES = 200 };

// The index that stands for no node.
#define HM_NO_WORLD_NODE SIZE_MAX

typedef enum hm_node_type {
    HM_GROUP,
    HM_AREA,
    HM_RACK,
    HM_LEVEL,
    HM_CELL,
    HM_BOX,
    HM_PALLET,
    HM_NODE_TYPES
} hm_node_type;

// The types as a file spells them.
extern const char *const hm_node_type_names[HM_NODE_TYPES];

// Whether a volume has something in it.
typedef enum hm_filling { HM_EMPTY, HM_FILLED, HM_UNSTATED } hm_filling;

typedef struct hm_world_node {
    cJSON *json;           // Its object in the world's JSON, which also owns its strings.
    const char *id, *name; // The name is the id if the node has none.
    hm_node_type type;

    // Indices of nodes, each of which may be HM_NO_WORLD_NODE.
    size_t parent, first_child, next_sibling;
    size_t area; // The node whose outline this one must stay within.

    hm_pose parent_from_node, hall_from_node;
    hm_prism shape; // In the node's frame. It has no corners if the node has no shape.

    bool is_checked;     // It is judged whether its volume is occupied.
    bool is_open;        // It can be looked into, so its contents are judged.
    bool is_placed;      // It is judged whether it stands within its tolerances.
    hm_filling expected; // What the file expects in its volume. hm_world_expects_load settles an unstated one.
    hm_filling contents; // What the file expects inside it, if it is open.
    double position_tolerance, angle_tolerance;
} hm_world_node;

// An entry of the index from ids to nodes.
typedef struct hm_world_id {
    const char *id;
    size_t node;
} hm_world_id;

typedef struct hm_world {
    cJSON *json;                   // In normal form: one flat list of nodes, ids as text, and "parent" for "children".
    HM_ARRAY(hm_world_node) nodes; // In the order of that list.
    HM_ARRAY(size_t) order;        // The indices of all nodes, depth first, so parents come before their children.
    HM_ARRAY(hm_world_id) ids;     // Sorted by id.
} hm_world;

// Checks a world model's JSON and builds the world from a copy of it. The caller destroys the world, which is set only
// on success.
hm_status hm_world_from_json(const cJSON *json, hm_world **world, hm_error *error);

// Reads a world model's file. The caller destroys the world, which is set only on success. Messages do not name the
// file.
hm_status hm_world_read(const char *path, hm_world **world, hm_error *error);

// Builds a new world from an edited copy of this one. First the nodes whose ids are in the array `remove` go, with all
// under them. Then each object in the array `put` adds a node, or changes the fields that it names, where null takes a
// field away. Either array may be null. The caller destroys the new world, which is set only on success.
hm_status hm_world_edited(const hm_world *world, const cJSON *put, const cJSON *remove, hm_world **edited,
                          hm_error *error);

// Frees the world, which may be null.
void hm_world_destroy(hm_world *world);

// The index of the node with this id, or HM_NO_WORLD_NODE if there is none or the id is null.
size_t hm_world_find(const hm_world *world, const char *id);

// Steps through the loads of the node `root`, which are the boxes and pallets that are that node or lie under it, but
// not those inside another load. `after` is the previous result, or HM_NO_WORLD_NODE to begin. Returns
// HM_NO_WORLD_NODE after the last.
size_t hm_world_next_load(const hm_world *world, size_t root, size_t after);

// Whether a node's volume should be occupied: as the file states, or else if the node has a load.
bool hm_world_expects_load(const hm_world *world, size_t node);

#endif
