// An edit is made to a copy of the JSON, which is then read like any other world model.
#include "formats/twins/world.h"

typedef struct edit {
    const hm_world *world;
    cJSON *list;
    cJSON **copies; // of each node; null once it is removed
} edit;

static void remove_node(const edit *job, size_t node) {
    const hm_world_node *nodes = job->world->nodes.items;
    cJSON_Delete(cJSON_DetachItemViaPointer(job->list, job->copies[node]));
    job->copies[node] = NULL;
    for (size_t child = nodes[node].first_child; child != HM_NO_WORLD_NODE; child = nodes[child].next_sibling) {
        remove_node(job, child);
    }
}

static hm_status remove_nodes(const edit *job, const cJSON *ids, hm_error *error) {
    for (cJSON *id = ids ? ids->child : NULL; id; id = id->next) {
        HM_TRY(hm_world_spell_id(id, "remove", error));
        const size_t node = hm_world_find(job->world, id->valuestring);
        if (node == HM_NO_WORLD_NODE) {
            return hm_fail_input(error, "no node has the id \"%s\"", id->valuestring);
        }
        remove_node(job, node);
    }
    return HM_OK;
}

static hm_status put_node(const edit *job, const cJSON *fields, hm_error *error) {
    cJSON *id = cJSON_IsObject(fields) ? cJSON_GetObjectItemCaseSensitive(fields, "id") : NULL;
    HM_TRY(hm_world_spell_id(id, "id", error));
    const size_t node = hm_world_find(job->world, cJSON_GetStringValue(id));
    cJSON *target =
        node != HM_NO_WORLD_NODE && job->copies[node] ? job->copies[node] : hm_json_add_object(job->list, NULL);
    bool added = target != NULL;
    for (const cJSON *field = fields->child; field && added; field = field->next) {
        cJSON_DeleteItemFromObjectCaseSensitive(target, field->string);
        added = cJSON_IsNull(field) || hm_json_add_copy(target, field->string, field);
    }
    return added ? HM_OK : hm_fail_memory(error);
}

static hm_status apply(const edit *job, const cJSON *changes, hm_error *error) {
    size_t node = 0;
    for (cJSON *copy = job->list->child; copy; copy = copy->next) {
        job->copies[node++] = copy;
    }
    HM_TRY(remove_nodes(job, hm_json_member(changes, "remove"), error));
    const cJSON *fields = NULL;
    cJSON_ArrayForEach(fields, hm_json_member(changes, "put")) {
        HM_TRY(put_node(job, fields, error));
    }
    return HM_OK;
}

hm_status hm_world_edited(const hm_world *world, const cJSON *put, const cJSON *remove, hm_world **edited,
                          hm_error *error) {
    if ((put && !cJSON_IsArray(put)) || (remove && !cJSON_IsArray(remove))) {
        return hm_fail_input(error, "\"put\" must be an array of nodes, and \"remove\" one of ids");
    }
    cJSON *json = cJSON_Duplicate(world->json, true), *changes = cJSON_CreateObject();
    const edit job = {world, cJSON_GetObjectItemCaseSensitive(json, "nodes"),
                      (cJSON **)calloc(world->nodes.count + 1, sizeof(cJSON *))};
    const bool copied = job.list && job.copies && (!put || hm_json_add_copy(changes, "put", put)) &&
                        (!remove || hm_json_add_copy(changes, "remove", remove));
    hm_status status = copied ? apply(&job, changes, error) : hm_fail_memory(error);
    status = status == HM_OK ? hm_world_from_json(json, edited, error) : status;
    free((void *)job.copies);
    cJSON_Delete(changes);
    cJSON_Delete(json);
    return status;
}
