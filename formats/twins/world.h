// The logistic world model: a scene graph in JSON, which docs/world-model.md describes.
#ifndef HM_FORMATS_TWINS_WORLD_H
#define HM_FORMATS_TWINS_WORLD_H

#include <string.h>

#include "base/json.h"
#include "base/prism.h"

enum { HM_WORLD_VERSION = 1, HM_MAX_WORLD_NODES = 100000, HM_MAX_WORLD_DEPTH = 32, HM_MAX_WORLD_NAME_BYTES = 200 };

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
extern const char *const hm_node_type_names[HM_NODE_TYPES];

typedef enum hm_filling { HM_EMPTY, HM_FILLED, HM_UNSTATED } hm_filling;

typedef struct hm_world_node {
    cJSON *json;
    const char *id, *name; // the name is the id where it has none
    hm_node_type type;
    size_t parent, first_child, next_sibling, area; // each may be HM_NO_WORLD_NODE
    hm_pose parent_from_node, hall_from_node;
    hm_prism shape;                      // without corners where it has none
    bool is_checked, is_open, is_placed; // whether its volume, its contents and its place are judged
    hm_filling expected, contents;       // as stated; see also hm_world_expects_load
    double position_tolerance, angle_tolerance;
} hm_world_node;

typedef struct hm_world_id {
    const char *id;
    size_t node;
} hm_world_id;

typedef struct hm_world {
    cJSON *json; // in the plain form: one list, ids as text, parents and no children
    HM_ARRAY(hm_world_node) nodes;
    HM_ARRAY(size_t) order; // parents before their children
    HM_ARRAY(hm_world_id) ids;
} hm_world;

hm_status hm_world_from_json(const cJSON *json, hm_world **world, hm_error *error);
// Messages do not name the file.
hm_status hm_world_read(const char *path, hm_world **world, hm_error *error);
void hm_world_destroy(hm_world *world);

size_t hm_world_find(const hm_world *world, const char *id);
// The next box or pallet that is the root or lies under it, but not in another one. It begins at HM_NO_WORLD_NODE.
size_t hm_world_next_load(const hm_world *world, size_t root, size_t after);
bool hm_world_expects_load(const hm_world *world, size_t node);

// world_node.c: an id may be written as text or as a whole number. This turns the second into the first.
hm_status hm_world_spell_id(cJSON *item, const char *what, hm_error *error);
// Reads what a node's own JSON says, apart from its links.
hm_status hm_world_read_node(hm_world_node *node, hm_error *error);

// world_edit.c: a new world. The nodes in `remove` go, with all under them. Each object in `put` then adds a node, or
// changes the fields that it names, where null takes a field away. Either may be null.
hm_status hm_world_edited(const hm_world *world, const cJSON *put, const cJSON *remove, hm_world **edited,
                          hm_error *error);

#endif
