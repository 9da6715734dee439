// Brings a world model's JSON into its normal form, links its nodes into a tree, and walks that tree.
#include "formats/twins/world.h"

#include <assert.h>

#include "formats/text/json_file.h"
#include "formats/twins/world_node.h"

enum { MAX_FILE_BYTES = 1 << 26 };

// The largest version that is reported as a newer one, and not as a wrong number. It fits in an int.
static const double max_version = 1e9;

// In metres.
static const double max_distance_from_origin = 9e7;

// hm_json_member for JSON that is being changed.
static cJSON *mutable_member(const cJSON *object, const char *key) {
    return hm_json_member(object, key) ? cJSON_GetObjectItemCaseSensitive(object, key) : NULL;
}

static const char *text_member(const cJSON *object, const char *key) {
    return cJSON_GetStringValue(hm_json_member(object, key));
}

static hm_status normalise_required_id(cJSON *json, hm_error *error) {
    return hm_world_normalise_id(mutable_member(json, "id"), "id", error);
}

// Normalises the id in a field that links to another node, if the field is there.
static hm_status normalise_link(cJSON *json, const char *key, hm_error *error) {
    cJSON *id = mutable_member(json, key);
    if (!id) {
        return HM_OK;
    }
    return hm_world_normalise_id(id, key, error);
}

// Gives a node the parent that lists it among its children, and refuses one that names another.
static hm_status set_parent(cJSON *child, const char *parent, hm_error *error) {
    const char *stated = text_member(child, "parent");
    if (stated) {
        if (strcmp(stated, parent) != 0) {
            return hm_fail_input(error, "node \"%s\" is among the children of \"%s\", but its parent is \"%s\"",
                                 text_member(child, "id"), parent, stated);
        }
        return HM_OK;
    }

    // The field may be there with the value null.
    cJSON_DeleteItemFromObjectCaseSensitive(child, "parent");
    HM_TRY_ALLOC(hm_json_add_text(child, "parent", parent), error);
    return HM_OK;
}

// Moves the children that are written inside a node to the end of the list, where they are read in their turn. Those
// that are given by their ids stay.
static hm_status flatten_children(cJSON *list, const hm_world_node *node, hm_error *error) {
    cJSON *children = mutable_member(node->json, "children");
    if (!children) {
        return HM_OK;
    }
    if (!cJSON_IsArray(children)) {
        return hm_fail_input(error, "\"children\" must be an array of ids or of nodes");
    }

    cJSON *child = children->child;
    while (child) {
        cJSON *next = child->next;
        if (cJSON_IsObject(child)) {
            cJSON_AddItemToArray(list, cJSON_DetachItemViaPointer(children, child));
            HM_TRY(normalise_required_id(child, error));
            HM_TRY(normalise_link(child, "parent", error));
            HM_TRY(set_parent(child, node->id, error));
        } else {
            HM_TRY(hm_world_normalise_id(child, "children", error));
        }
        child = next;
    }
    return HM_OK;
}

static hm_status read_node(cJSON *list, hm_world_node *node, hm_error *error) {
    HM_TRY(normalise_link(node->json, "parent", error));
    HM_TRY(normalise_link(node->json, "area", error));
    HM_TRY(flatten_children(list, node, error));
    return hm_world_read_node(node, error);
}

// The list grows during the loop, as nested nodes are moved to its end.
static hm_status read_nodes(hm_world *world, cJSON *list, hm_error *error) {
    for (cJSON *json = list->child; json; json = json->next) {
        const size_t index = world->nodes.count;
        if (index == HM_MAX_WORLD_NODES) {
            return hm_fail(error, HM_ERROR_LIMIT, "a world model may have %d nodes", HM_MAX_WORLD_NODES);
        }
        HM_TRY_AT(normalise_required_id(json, error), error, "node number %zu", index + 1);

        hm_world_node node = {.json = json,
                              .id = text_member(json, "id"),
                              .first_child = HM_NO_WORLD_NODE,
                              .next_sibling = HM_NO_WORLD_NODE};
        HM_TRY_AT(read_node(list, &node, error), error, "node \"%s\"", node.id);
        HM_TRY_ALLOC(hm_array_push(&world->nodes, node), error);
    }
    return HM_OK;
}

static int order_ids(const void *a, const void *b) {
    const hm_world_id *first = a, *second = b;
    return strcmp(first->id, second->id);
}

static hm_status index_ids(hm_world *world, hm_error *error) {
    for (size_t i = 0; i < world->nodes.count; i++) {
        const hm_world_id entry = {.id = world->nodes.items[i].id, .node = i};
        HM_TRY_ALLOC(hm_array_push(&world->ids, entry), error);
    }
    hm_array_sort(&world->ids, order_ids);

    for (size_t i = 1; i < world->ids.count; i++) {
        if (order_ids(&world->ids.items[i - 1], &world->ids.items[i]) == 0) {
            return hm_fail_input(error, "two nodes have the id \"%s\"", world->ids.items[i].id);
        }
    }
    return HM_OK;
}

size_t hm_world_find(const hm_world *world, const char *id) {
    if (!id || world->ids.count == 0) {
        return HM_NO_WORLD_NODE;
    }

    const hm_world_id key = {.id = id};
    const hm_world_id *found = bsearch(&key, world->ids.items, world->ids.count, sizeof key, order_ids);
    return found ? found->node : HM_NO_WORLD_NODE;
}

// Finds the node that `from` names by an id. A null id names no node.
static hm_status follow_link(const hm_world *world, const hm_world_node *from, const char *id, size_t *to,
                             hm_error *error) {
    *to = hm_world_find(world, id);
    if (id && *to == HM_NO_WORLD_NODE) {
        return hm_fail_input(error, "node \"%s\" names \"%s\", but no node has that id", from->id, id);
    }
    return HM_OK;
}

// Replaces each node's "children" by a "parent" in each of those children.
static hm_status replace_children_by_parents(hm_world *world, hm_error *error) {
    for (size_t i = 0; i < world->nodes.count; i++) {
        const hm_world_node *node = &world->nodes.items[i];
        const cJSON *id = NULL;
        cJSON_ArrayForEach(id, hm_json_member(node->json, "children")) {
            assert(cJSON_IsString(id));
            size_t child = 0;
            HM_TRY(follow_link(world, node, id->valuestring, &child, error));
            HM_TRY(set_parent(world->nodes.items[child].json, node->id, error));
        }
        cJSON_DeleteItemFromObjectCaseSensitive(node->json, "children");
    }
    return HM_OK;
}

// Resolves a node's parent and area, and puts it in front of its parent's children.
static hm_status link_node(hm_world *world, size_t index, hm_error *error) {
    hm_world_node *nodes = world->nodes.items, *node = &nodes[index];
    HM_TRY(follow_link(world, node, text_member(node->json, "parent"), &node->parent, error));
    HM_TRY(follow_link(world, node, text_member(node->json, "area"), &node->area, error));
    if (node->area != HM_NO_WORLD_NODE && nodes[node->area].shape.count == 0) {
        return hm_fail_input(error, "node \"%s\": its area \"%s\" has no shape", node->id, nodes[node->area].id);
    }
    if (node->parent == HM_NO_WORLD_NODE) {
        return HM_OK;
    }

    // A parent that is an area with a shape is the area of a node that names none.
    hm_world_node *parent = &nodes[node->parent];
    if (node->area == HM_NO_WORLD_NODE && node->is_placed && parent->type == HM_AREA && parent->shape.count > 0) {
        node->area = node->parent;
    }
    node->next_sibling = parent->first_child;
    parent->first_child = index;
    return HM_OK;
}

// Gives a node and all under it their poses in the hall, and appends them to the world's order.
static hm_status place_subtree(hm_world *world, size_t index, int depth, hm_error *error) {
    static const double origin[3];
    hm_world_node *nodes = world->nodes.items, *node = &nodes[index];
    node->hall_from_node = node->parent_from_node;
    if (node->parent != HM_NO_WORLD_NODE) {
        node->hall_from_node = hm_pose_multiply(&nodes[node->parent].hall_from_node, &node->parent_from_node);
    }
    if (depth > HM_MAX_WORLD_DEPTH ||
        !(hm_distance(node->hall_from_node.position, origin) < max_distance_from_origin)) {
        return hm_fail(error, HM_ERROR_LIMIT, "node \"%s\" is more than %d levels deep, or 90,000 km from the origin",
                       node->id, HM_MAX_WORLD_DEPTH);
    }

    HM_TRY_ALLOC(hm_array_push(&world->order, index), error);
    for (size_t child = node->first_child; child != HM_NO_WORLD_NODE; child = nodes[child].next_sibling) {
        HM_TRY(place_subtree(world, child, depth + 1, error));
    }
    return HM_OK;
}

// A node that was not reached from a root is in a cycle of parents or under one. Going up from it far enough ends
// inside the cycle.
static hm_status refuse_cycles(const hm_world *world, hm_error *error) {
    if (world->order.count == world->nodes.count) {
        return HM_OK;
    }

    for (size_t i = 0; i < world->nodes.count; i++) {
        size_t ancestor = i;
        for (int step = 0; step <= HM_MAX_WORLD_DEPTH && ancestor != HM_NO_WORLD_NODE; step++) {
            ancestor = world->nodes.items[ancestor].parent;
        }
        if (ancestor != HM_NO_WORLD_NODE) {
            return hm_fail_input(error, "the parents of node \"%s\" go round in a circle",
                                 world->nodes.items[ancestor].id);
        }
    }
    return HM_OK;
}

static hm_status build_tree(hm_world *world, hm_error *error) {
    HM_TRY(replace_children_by_parents(world, error));

    // Going backwards leaves each node's children in the order of the list.
    for (size_t i = world->nodes.count; i-- > 0;) {
        HM_TRY(link_node(world, i, error));
    }

    HM_TRY_ALLOC(hm_array_reserve(&world->order, world->nodes.count), error);
    for (size_t i = 0; i < world->nodes.count; i++) {
        if (world->nodes.items[i].parent == HM_NO_WORLD_NODE) {
            HM_TRY(place_subtree(world, i, 1, error));
        }
    }
    return refuse_cycles(world, error);
}

static hm_status check_version(const cJSON *json, hm_error *error) {
    if (!hm_json_member(json, "version")) {
        return HM_OK;
    }

    uint64_t version = 0;
    HM_TRY(hm_json_whole(json, "version", 1, max_version, &version, error));
    if (version != HM_WORLD_VERSION) {
        return hm_fail_input(
            error, "it is a world model of format version %d, and this hallmap reads version %d; upgrade hallmap",
            (int)version, HM_WORLD_VERSION);
    }
    return HM_OK;
}

static hm_status build_world(hm_world *world, const cJSON *json, hm_error *error) {
    static const char *const keys[] = {"version", "name", "nodes", "data"};
    world->json = cJSON_Duplicate(json, true);
    HM_TRY_ALLOC(world->json, error);

    HM_TRY(check_version(world->json, error));
    cJSON *list = mutable_member(world->json, "nodes");
    if (!cJSON_IsArray(list)) {
        return hm_fail_input(error, "it is not a world model, as it has no array \"nodes\"");
    }
    HM_TRY(hm_json_check_names(world->json, keys, HM_COUNT_OF(keys), error));

    HM_TRY(read_nodes(world, list, error));
    HM_TRY(index_ids(world, error));
    return build_tree(world, error);
}

hm_status hm_world_from_json(const cJSON *json, hm_world **world, hm_error *error) {
    hm_world *built = calloc(1, sizeof *built);
    HM_TRY_ALLOC(built, error);

    const hm_status status = build_world(built, json, error);
    if (status != HM_OK) {
        hm_world_destroy(built);
        return status;
    }
    *world = built;
    return HM_OK;
}

hm_status hm_world_read(const char *path, hm_world **world, hm_error *error) {
    cJSON *json = NULL;
    hm_status status = hm_json_read_limited(path, MAX_FILE_BYTES, &json, error);
    if (status == HM_OK) {
        status = hm_world_from_json(json, world, error);
    }
    cJSON_Delete(json);
    return status;
}

void hm_world_destroy(hm_world *world) {
    if (!world) {
        return;
    }

    cJSON_Delete(world->json);
    hm_array_free(&world->nodes);
    hm_array_free(&world->order);
    hm_array_free(&world->ids);
    free(world);
}

// The next node under `root` in depth-first order, past all that lie under `node`.
static size_t next_after_subtree(const hm_world_node *nodes, size_t root, size_t node) {
    for (; node != root; node = nodes[node].parent) {
        if (nodes[node].next_sibling != HM_NO_WORLD_NODE) {
            return nodes[node].next_sibling;
        }
    }
    return HM_NO_WORLD_NODE;
}

size_t hm_world_next_load(const hm_world *world, size_t root, size_t after) {
    assert(root < world->nodes.count);
    const hm_world_node *nodes = world->nodes.items;
    size_t node = after == HM_NO_WORLD_NODE ? root : next_after_subtree(nodes, root, after);
    while (node != HM_NO_WORLD_NODE && !hm_is_load_type(nodes[node].type)) {
        const size_t child = nodes[node].first_child;
        node = child != HM_NO_WORLD_NODE ? child : next_after_subtree(nodes, root, node);
    }
    return node;
}

bool hm_world_expects_load(const hm_world *world, size_t node) {
    const hm_filling stated = world->nodes.items[node].expected;
    if (stated != HM_UNSTATED) {
        return stated == HM_FILLED;
    }
    return hm_world_next_load(world, node, HM_NO_WORLD_NODE) != HM_NO_WORLD_NODE;
}
