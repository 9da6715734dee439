// Brings a world model into its plain form, and links its nodes.
#include "formats/twins/world.h"

#include <math.h>

#include "formats/io/input.h"

enum { MOST_FILE_BYTES = 1 << 26 };

static cJSON *member_of(const cJSON *object, const char *name) {
    return hm_json_member(object, name) ? cJSON_GetObjectItemCaseSensitive(object, name) : NULL;
}

static hm_status set_parent(cJSON *child, const char *parent, hm_error *error) {
    const char *stated = cJSON_GetStringValue(hm_json_member(child, "parent"));
    if (stated && strcmp(stated, parent) != 0) {
        return hm_fail_input(error, "node \"%s\" is among the children of \"%s\", but its parent is \"%s\"",
                             cJSON_GetStringValue(hm_json_member(child, "id")), parent, stated);
    }
    if (!stated) {
        cJSON_DeleteItemFromObjectCaseSensitive(child, "parent");
    }
    return stated || hm_json_add_text(child, "parent", parent) ? HM_OK : hm_fail_memory(error);
}

// Moves the children that are written in place to the end of the list, where they are visited in their turn.
static hm_status unnest(cJSON *list, cJSON *json, const char *id, hm_error *error) {
    cJSON *children = member_of(json, "children");
    if (children && !cJSON_IsArray(children)) {
        return hm_fail_input(error, "\"children\" must be an array of ids or of nodes");
    }
    for (cJSON *child = children ? children->child : NULL, *next = NULL; child; child = next) {
        next = child->next;
        if (!cJSON_IsObject(child)) {
            HM_TRY(hm_world_spell_id(child, "children", error));
            continue;
        }
        cJSON_AddItemToArray(list, cJSON_DetachItemViaPointer(children, child));
        HM_TRY(hm_world_spell_id(member_of(child, "id"), "id", error));
        HM_TRY(member_of(child, "parent") ? hm_world_spell_id(member_of(child, "parent"), "parent", error) : HM_OK);
        HM_TRY(set_parent(child, id, error));
    }
    return HM_OK;
}

static hm_status read_node(cJSON *list, hm_world_node *node, hm_error *error) {
    for (const char *const *link = (const char *const[]){"parent", "area", NULL}; *link; link++) {
        HM_TRY(member_of(node->json, *link) ? hm_world_spell_id(member_of(node->json, *link), *link, error) : HM_OK);
    }
    HM_TRY(unnest(list, node->json, node->id, error));
    return hm_world_read_node(node, error);
}

static int order_ids(const void *a, const void *b) {
    return strcmp(((const hm_world_id *)a)->id, ((const hm_world_id *)b)->id);
}

static hm_status list_nodes(hm_world *world, cJSON *list, hm_error *error) {
    for (cJSON *json = list->child; json; json = json->next) {
        const size_t index = world->nodes.count;
        if (index == HM_MAX_WORLD_NODES) {
            return hm_fail(error, HM_ERROR_LIMIT, "a world model may have %d nodes", HM_MAX_WORLD_NODES);
        }
        HM_TRY_AT(hm_world_spell_id(member_of(json, "id"), "id", error), error, "node number %zu", index + 1);
        hm_world_node node = {
            .json = json, .id = cJSON_GetStringValue(hm_json_member(json, "id")), .first_child = HM_NO_WORLD_NODE};
        HM_TRY_AT(read_node(list, &node, error), error, "node \"%s\"", node.id);
        if (!hm_array_push(&world->nodes, node) || !hm_array_push(&world->ids, ((hm_world_id){node.id, index}))) {
            return hm_fail_memory(error);
        }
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
    const hm_world_id *found = id && world->ids.count ? bsearch(&(hm_world_id){id, 0}, world->ids.items,
                                                                world->ids.count, sizeof *found, order_ids)
                                                      : NULL;
    return found ? found->node : HM_NO_WORLD_NODE;
}

// The item may be null, which names no node.
static hm_status follow_link(const hm_world *world, const hm_world_node *from, const cJSON *item, size_t *to,
                             hm_error *error) {
    *to = hm_world_find(world, cJSON_GetStringValue(item));
    return item && *to == HM_NO_WORLD_NODE
               ? hm_fail_input(error, "node \"%s\" names \"%s\", but no node has that id", from->id, item->valuestring)
               : HM_OK;
}

static hm_status adopt_children(hm_world *world, hm_error *error) {
    for (const hm_world_node *node = world->nodes.items; node < hm_array_end(&world->nodes); node++) {
        const cJSON *item = NULL;
        cJSON_ArrayForEach(item, hm_json_member(node->json, "children")) {
            size_t child = 0;
            HM_TRY(follow_link(world, node, item, &child, error));
            HM_TRY(set_parent(world->nodes.items[child].json, node->id, error));
        }
        cJSON_DeleteItemFromObjectCaseSensitive(node->json, "children");
    }
    return HM_OK;
}

static hm_status link_node(hm_world *world, size_t index, hm_error *error) {
    hm_world_node *nodes = world->nodes.items, *node = &nodes[index];
    HM_TRY(follow_link(world, node, hm_json_member(node->json, "parent"), &node->parent, error));
    HM_TRY(follow_link(world, node, hm_json_member(node->json, "area"), &node->area, error));
    if (node->area != HM_NO_WORLD_NODE && nodes[node->area].shape.count == 0) {
        return hm_fail_input(error, "node \"%s\": its area \"%s\" has no shape", node->id, nodes[node->area].id);
    }
    node->next_sibling = HM_NO_WORLD_NODE;
    if (node->parent != HM_NO_WORLD_NODE) {
        hm_world_node *parent = &nodes[node->parent];
        const bool stands_in_area = parent->type == HM_AREA && parent->shape.count > 0 && node->is_placed;
        node->area = node->area == HM_NO_WORLD_NODE && stands_in_area ? node->parent : node->area;
        node->next_sibling = parent->first_child;
        parent->first_child = index;
    }
    return HM_OK;
}

static hm_status place_node(hm_world *world, size_t index, int depth, hm_error *error) {
    hm_world_node *nodes = world->nodes.items, *node = &nodes[index];
    node->hall_from_node = node->parent == HM_NO_WORLD_NODE
                               ? node->parent_from_node
                               : hm_pose_multiply(&nodes[node->parent].hall_from_node, &node->parent_from_node);
    if (depth > HM_MAX_WORLD_DEPTH || !(hm_distance(node->hall_from_node.position, (const double[3]){0}) < 9e7)) {
        return hm_fail(error, HM_ERROR_LIMIT, "node \"%s\" is more than %d levels deep, or 90,000 km from the origin",
                       node->id, HM_MAX_WORLD_DEPTH);
    }
    world->order.items[world->order.count++] = index;
    for (size_t child = node->first_child; child != HM_NO_WORLD_NODE; child = nodes[child].next_sibling) {
        HM_TRY(place_node(world, child, depth + 1, error));
    }
    return HM_OK;
}

static hm_status link_nodes(hm_world *world, hm_error *error) {
    const size_t count = world->nodes.count;
    HM_TRY(hm_array_reserve(&world->order, count) ? adopt_children(world, error) : hm_fail_memory(error));
    for (size_t i = count; i-- > 0;) {
        HM_TRY(link_node(world, i, error));
    }
    for (size_t i = 0; i < count; i++) {
        HM_TRY(world->nodes.items[i].parent == HM_NO_WORLD_NODE ? place_node(world, i, 1, error) : HM_OK);
    }
    for (size_t i = 0; i < count && world->order.count < count; i++) {
        size_t above = i;
        for (int step = 0; step <= HM_MAX_WORLD_DEPTH && above != HM_NO_WORLD_NODE; step++) {
            above = world->nodes.items[above].parent;
        }
        if (above != HM_NO_WORLD_NODE) {
            return hm_fail_input(error, "the parents of node \"%s\" go round in a circle",
                                 world->nodes.items[above].id);
        }
    }
    return HM_OK;
}

static hm_status build(hm_world *world, hm_error *error) {
    uint64_t version = HM_WORLD_VERSION;
    HM_TRY(hm_json_member(world->json, "version") ? hm_json_whole(world->json, "version", 1, 1e9, &version, error)
                                                  : HM_OK);
    if (version != HM_WORLD_VERSION) {
        return hm_fail_input(
            error, "it is a world model of format version %d, and this hallmap reads version %d; upgrade hallmap",
            (int)version, HM_WORLD_VERSION);
    }
    cJSON *list = member_of(world->json, "nodes");
    if (!cJSON_IsArray(list)) {
        return hm_fail_input(error, "it is not a world model, as it has no array \"nodes\"");
    }
    HM_TRY(hm_json_check_names(world->json, (const char *const[]){"version", "name", "nodes", "data"}, 4, error));
    HM_TRY(list_nodes(world, list, error));
    return link_nodes(world, error);
}

hm_status hm_world_from_json(const cJSON *json, hm_world **world, hm_error *error) {
    hm_world *made = calloc(1, sizeof *made);
    if (made) {
        made->json = cJSON_Duplicate(json, true);
    }
    const hm_status status = made && made->json ? build(made, error) : hm_fail_memory(error);
    if (status != HM_OK) {
        hm_world_destroy(made);
        return status;
    }
    *world = made;
    return HM_OK;
}

hm_status hm_world_read(const char *path, hm_world **world, hm_error *error) {
    hm_bytes text = {0};
    cJSON *json = NULL;
    hm_status status = hm_read_text_file(path, MOST_FILE_BYTES, &text, error);
    status = status == HM_OK ? hm_json_parse(text.items, text.count, &json, error) : status;
    status = status == HM_OK ? hm_world_from_json(json, world, error) : status;
    cJSON_Delete(json);
    hm_array_free(&text);
    return status;
}

void hm_world_destroy(hm_world *world) {
    if (world) {
        cJSON_Delete(world->json);
        hm_array_free(&world->nodes);
        hm_array_free(&world->order);
        hm_array_free(&world->ids);
        free(world);
    }
}

size_t hm_world_next_load(const hm_world *world, size_t root, size_t after) {
    const hm_world_node *nodes = world->nodes.items;
    size_t at = after == HM_NO_WORLD_NODE ? root : after;
    for (bool is_done = after != HM_NO_WORLD_NODE;;) {
        if (!is_done && (nodes[at].type == HM_BOX || nodes[at].type == HM_PALLET)) {
            return at;
        }
        if (!is_done && nodes[at].first_child != HM_NO_WORLD_NODE) {
            at = nodes[at].first_child;
        } else if (at == root) {
            return HM_NO_WORLD_NODE;
        } else {
            is_done = nodes[at].next_sibling == HM_NO_WORLD_NODE;
            at = is_done ? nodes[at].parent : nodes[at].next_sibling;
        }
    }
}

bool hm_world_expects_load(const hm_world *world, size_t node) {
    const hm_filling stated = world->nodes.items[node].expected;
    return stated == HM_UNSTATED ? hm_world_next_load(world, node, HM_NO_WORLD_NODE) != HM_NO_WORLD_NODE
                                 : stated == HM_FILLED;
}
