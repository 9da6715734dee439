// Edits a copy of a world's JSON, which is then read like any other world model.
#include <assert.h>

#include "formats/twins/world_node.h"

// It owns all but the world.
typedef struct world_edit {
    const hm_world *world;
    cJSON *json;         // The copy that is edited.
    cJSON *list;         // Its array of nodes.
    cJSON **node_copies; // Each of the world's nodes in that array, or null once it is removed.
    cJSON *put, *remove; // Copies of the request's arrays, since their ids are normalised in place. Each may be null.
} world_edit;

static hm_status copy_optional(const cJSON *original, cJSON **copy, hm_error *error) {
    if (original) {
        *copy = cJSON_Duplicate(original, true);
        HM_TRY_ALLOC(*copy, error);
    }
    return HM_OK;
}

static hm_status copy_world(world_edit *edit, hm_error *error) {
    edit->json = cJSON_Duplicate(edit->world->json, true);
    edit->node_copies = (cJSON **)calloc(edit->world->nodes.count + 1, sizeof(cJSON *));
    HM_TRY_ALLOC(edit->json && edit->node_copies, error);

    edit->list = cJSON_GetObjectItemCaseSensitive(edit->json, "nodes");
    size_t node = 0;
    for (cJSON *copy = edit->list->child; copy; copy = copy->next) {
        edit->node_copies[node++] = copy;
    }
    assert(node == edit->world->nodes.count);
    return HM_OK;
}

static void remove_subtree(const world_edit *edit, size_t node) {
    const hm_world_node *nodes = edit->world->nodes.items;
    cJSON_Delete(cJSON_DetachItemViaPointer(edit->list, edit->node_copies[node]));
    edit->node_copies[node] = NULL;
    for (size_t child = nodes[node].first_child; child != HM_NO_WORLD_NODE; child = nodes[child].next_sibling) {
        remove_subtree(edit, child);
    }
}

static hm_status remove_node(const world_edit *edit, cJSON *id, hm_error *error) {
    HM_TRY(hm_world_normalise_id(id, "remove", error));
    const size_t node = hm_world_find(edit->world, id->valuestring);
    if (node == HM_NO_WORLD_NODE) {
        return hm_fail_input(error, "no node has the id \"%s\"", id->valuestring);
    }

    remove_subtree(edit, node);
    return HM_OK;
}

// The JSON of the node with this id. It is a new, empty object if the world has no such node, or it has been removed.
static cJSON *find_or_add_node(const world_edit *edit, const char *id) {
    const size_t node = hm_world_find(edit->world, id);
    if (node != HM_NO_WORLD_NODE && edit->node_copies[node]) {
        return edit->node_copies[node];
    }
    return hm_json_add_object(edit->list, NULL);
}

static hm_status put_node(const world_edit *edit, const cJSON *fields, hm_error *error) {
    cJSON *id = cJSON_IsObject(fields) ? cJSON_GetObjectItemCaseSensitive(fields, "id") : NULL;
    HM_TRY(hm_world_normalise_id(id, "id", error));
    cJSON *node = find_or_add_node(edit, cJSON_GetStringValue(id));
    HM_TRY_ALLOC(node, error);

    for (const cJSON *field = fields->child; field; field = field->next) {
        cJSON_DeleteItemFromObjectCaseSensitive(node, field->string);
        if (!cJSON_IsNull(field)) {
            HM_TRY_ALLOC(hm_json_add_copy(node, field->string, field), error);
        }
    }
    return HM_OK;
}

static hm_status apply_edit(world_edit *edit, const cJSON *put, const cJSON *remove, hm_world **edited,
                            hm_error *error) {
    HM_TRY(copy_world(edit, error));
    HM_TRY(copy_optional(put, &edit->put, error));
    HM_TRY(copy_optional(remove, &edit->remove, error));

    cJSON *item = NULL;
    cJSON_ArrayForEach(item, edit->remove) {
        HM_TRY(remove_node(edit, item, error));
    }
    cJSON_ArrayForEach(item, edit->put) {
        HM_TRY(put_node(edit, item, error));
    }
    return hm_world_from_json(edit->json, edited, error);
}

hm_status hm_world_edited(const hm_world *world, const cJSON *put, const cJSON *remove, hm_world **edited,
                          hm_error *error) {
    if ((put && !cJSON_IsArray(put)) || (remove && !cJSON_IsArray(remove))) {
        return hm_fail_input(error, "\"put\" must be an array of nodes, and \"remove\" one of ids");
    }

    world_edit edit = {.world = world};
    const hm_status status = apply_edit(&edit, put, remove, edited, error);
    free((void *)edit.node_copies);
    cJSON_Delete(edit.json);
    cJSON_Delete(edit.put);
    cJSON_Delete(edit.remove);
    return status;
}
