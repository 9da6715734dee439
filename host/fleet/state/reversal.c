// Records and reverses what an acceptance changes. A reversal names its `model`, and has `before` and `after`: two
// overwrites, or two objects with the changed nodes by their ids.
#include "host/fleet/state/reversal.h"

#include <inttypes.h>
#include <stdio.h>

enum { MODEL_NAME_BYTES = HM_DIGEST_SIZE + HM_MAX_MODEL_FILE_BYTES + 1 };

// Tells the hall's model from any that replaces it.
static void name_model(const hm_hall_state *hall, char name[MODEL_NAME_BYTES]) {
    snprintf(name, MODEL_NAME_BYTES, "%s %s", hall->last_start.model_digest, hall->last_start.adopted_file);
}

// Takes the two over, which are null where memory has run out.
static hm_status print_reversal(const hm_hall_state *hall, cJSON *before, cJSON *after, char **reversal,
                                hm_error *error) {
    char model[MODEL_NAME_BYTES];
    name_model(hall, model);

    cJSON *json = cJSON_CreateObject();
    const bool has_before = hm_json_add(json, "before", before), has_after = hm_json_add(json, "after", after);
    if (has_before && has_after && hm_json_add_text(json, "model", model)) {
        *reversal = hm_json_print(json);
    }
    cJSON_Delete(json);
    HM_TRY_ALLOC(*reversal, error);
    return HM_OK;
}

// Appends voxels to the runs. False where memory runs out.
static bool extend_runs(hm_overwrite *overwrite, hm_voxel_run run) {
    const size_t count = overwrite->runs.count;
    if (count > 0 && overwrite->runs.items[count - 1].state == run.state) {
        overwrite->runs.items[count - 1].length += run.length;
        return true;
    }
    return hm_array_push(&overwrite->runs, run);
}

static uint32_t state_at(const hm_tree *tree, const hm_overwrite *overwrite, int64_t index) {
    int64_t voxel[3];
    hm_overwrite_voxel(overwrite, index, voxel);
    return hm_state_of_voxel(tree, voxel) & HM_VOXEL_BITS;
}

// The present states of the voxels that an overwrite changes, in stored form. Null where memory runs out.
static cJSON *store_present_states(const hm_map *model, const hm_overwrite *overwrite) {
    const hm_tree tree = hm_grid_tree(&model->grid);
    hm_overwrite present = *overwrite;
    memset(&present.runs, 0, sizeof present.runs);

    bool added = true;
    int64_t first = 0;
    for (size_t i = 0; i < overwrite->runs.count && added; i++) {
        const hm_voxel_run run = overwrite->runs.items[i];
        if (run.state == HM_UNCHANGED_VOXELS) {
            added = extend_runs(&present, run);
        } else {
            for (int64_t index = first; index < first + run.length && added; index++) {
                added = extend_runs(&present, (hm_voxel_run){1, state_at(&tree, overwrite, index)});
            }
        }
        first += run.length;
    }

    cJSON *json = added ? hm_overwrite_store(&present) : NULL;
    hm_array_free(&present.runs);
    return json;
}

hm_status hm_reversal_of_overwrite(const hm_hall_state *hall, const hm_overwrite *overwrite, char **reversal,
                                   hm_error *error) {
    return print_reversal(hall, store_present_states(hall->model.reference.map, overwrite),
                          hm_overwrite_store(overwrite), reversal, error);
}

static const char *id_of(const cJSON *node) {
    return cJSON_GetStringValue(hm_json_member(node, "id"));
}

// A node as its world's JSON has it, or null.
static const cJSON *find_node(const hm_world *world, const char *id) {
    const cJSON *node = NULL;
    cJSON_ArrayForEach(node, hm_json_member(world->json, "nodes")) {
        if (strcmp(id_of(node), id) == 0) {
            return node;
        }
    }
    return NULL;
}

// The nodes of a world that the other lacks or has otherwise, by their ids. Null where memory runs out.
static cJSON *nodes_that_differ(const hm_world *world, const hm_world *other) {
    cJSON *nodes = cJSON_CreateObject();
    bool added = nodes != NULL;
    const cJSON *node = NULL;
    cJSON_ArrayForEach(node, hm_json_member(world->json, "nodes")) {
        if (added && !cJSON_Compare(node, find_node(other, id_of(node)), true)) {
            added = hm_json_add_copy(nodes, id_of(node), node);
        }
    }
    return hm_json_kept(nodes, added);
}

hm_status hm_reversal_of_world(const hm_hall_state *hall, const hm_world *world, char **reversal, hm_error *error) {
    const hm_world *present = hall->model.reference.world;
    return print_reversal(hall, nodes_that_differ(present, world), nodes_that_differ(world, present), reversal, error);
}

static bool is_in_model(const hm_map *model, const hm_overwrite *overwrite) {
    const hm_tree tree = hm_grid_tree(&model->grid);
    int64_t first = 0;
    for (size_t i = 0; i < overwrite->runs.count; i++) {
        const hm_voxel_run run = overwrite->runs.items[i];
        for (int64_t index = first; run.state != HM_UNCHANGED_VOXELS && index < first + run.length; index++) {
            if (hm_known_state(state_at(&tree, overwrite, index)) != hm_known_state(run.state)) {
                return false;
            }
        }
        first += run.length;
    }
    return true;
}

static hm_status reverse_overwrite(const hm_map *model, const cJSON *reversal, hm_overwrite *overwrite,
                                   hm_error *error) {
    hm_overwrite accepted = {0};
    const hm_status status = hm_overwrite_restore(hm_json_member(reversal, "after"), &accepted, error);
    const bool is_unchanged = status == HM_OK && is_in_model(model, &accepted);
    hm_array_free(&accepted.runs);
    HM_TRY(status);

    if (!is_unchanged) {
        return hm_fail_input(error, "a later finding was accepted at the same place; take that one back first");
    }
    return hm_overwrite_restore(hm_json_member(reversal, "before"), overwrite, error);
}

// Puts a node as it was, with null for each field that it has gained. `now` may be null. False where memory runs out.
static bool put_as_before(const cJSON *before, const cJSON *now, cJSON *put) {
    cJSON *node = hm_json_add_object(put, NULL);
    bool added = node && hm_json_add_members(node, before);
    const cJSON *field = NULL;
    cJSON_ArrayForEach(field, now) {
        if (added && !cJSON_GetObjectItemCaseSensitive(before, field->string)) {
            added = hm_json_add(node, field->string, cJSON_CreateNull());
        }
    }
    return added;
}

static hm_status fail_edited(const char *id, hm_error *error) {
    return hm_fail_input(error, "the node \"%s\" has been edited since; set it right with an edit", id);
}

static bool has_children(const hm_world *world, const char *id) {
    const size_t index = hm_world_find(world, id);
    for (size_t i = 0; i < world->nodes.count; i++) {
        if (world->nodes.items[i].parent == index) {
            return true;
        }
    }
    return false;
}

static hm_status reverse_world(const hm_world *world, const cJSON *reversal, cJSON *put, cJSON *remove,
                               hm_error *error) {
    const cJSON *before = hm_json_member(reversal, "before"), *after = hm_json_member(reversal, "after"), *node = NULL;
    cJSON_ArrayForEach(node, after) {
        const bool was_added = !hm_json_member(before, node->string);
        if (!cJSON_Compare(node, find_node(world, node->string), true) ||
            (was_added && has_children(world, node->string))) {
            return fail_edited(node->string, error);
        }
        if (was_added) {
            HM_TRY_ALLOC(hm_json_add_text(remove, NULL, node->string), error);
        }
    }

    cJSON_ArrayForEach(node, before) {
        const cJSON *now = find_node(world, node->string);
        if (now && !hm_json_member(after, node->string)) {
            return fail_edited(node->string, error);
        }
        HM_TRY_ALLOC(put_as_before(node, now, put), error);
    }
    return HM_OK;
}

static hm_status reverse(const hm_hall_state *hall, const cJSON *reversal, hm_overwrite *overwrite, cJSON *put,
                         cJSON *remove, hm_error *error) {
    char model[MODEL_NAME_BYTES];
    name_model(hall, model);
    const char *accepted_into = cJSON_GetStringValue(hm_json_member(reversal, "model"));
    if (!hm_hall_model_exists(&hall->model) || !accepted_into || strcmp(accepted_into, model) != 0) {
        return hm_fail_input(error, "it was accepted into a model that the server no longer has");
    }

    if (hall->model.reference.world) {
        return reverse_world(hall->model.reference.world, reversal, put, remove, error);
    }
    return reverse_overwrite(hall->model.reference.map, reversal, overwrite, error);
}

hm_status hm_reverse_acceptance(const hm_hall_state *hall, const hm_finding *finding, hm_overwrite *overwrite,
                                cJSON *put, cJSON *remove, hm_error *error) {
    if (finding->state != HM_ACCEPTED) {
        return hm_fail_input(error, "finding %" PRIu64 " is %s, not accepted", finding->id,
                             hm_finding_state_names[finding->state]);
    }
    if (!finding->reversal) {
        return hm_fail_input(error, "finding %" PRIu64 " was accepted by a release that kept no record to undo that",
                             finding->id);
    }

    cJSON *reversal = NULL;
    HM_TRY(hm_json_parse(finding->reversal, strlen(finding->reversal), &reversal, error));
    const hm_status status = reverse(hall, reversal, overwrite, put, remove, error);
    cJSON_Delete(reversal);
    return hm_placed(status, error, "finding %" PRIu64, finding->id);
}

void hm_finding_reopen(hm_finding *finding) {
    finding->state = finding->was_acknowledged ? HM_ACKNOWLEDGED : HM_CONFIRMED;
    finding->closed_time = 0;
    free(finding->reversal);
    finding->reversal = NULL;
    hm_finding_drop_note(finding, HM_NOTE_REASON);
}
