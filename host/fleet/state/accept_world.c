// Accepting a finding into a world model is an ordinary edit of it, which is written here as a client would send it.
#include <assert.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/json.h"
#include "host/fleet/state/accept.h"

enum { ID_BYTES = 64 };

// An edit about the node of one finding. The functions that add to it are false where memory runs out.
typedef struct node_edit {
    const hm_world *world;
    const hm_judge *judge;
    size_t index;
    const hm_world_node *node;
    cJSON *put, *remove;
} node_edit;

// The object for a node's new members, or null where memory runs out.
static cJSON *put_node(const node_edit *edit, const char *id) {
    cJSON *json = hm_json_add_object(edit->put, NULL);
    return hm_json_add_text(json, "id", id) ? json : NULL;
}

// `parent` may be HM_NO_WORLD_NODE.
static bool add_pose(const node_edit *edit, size_t parent, const hm_pose *hall_from_node, cJSON *json) {
    hm_pose parent_from_hall = hm_pose_identity();
    if (parent != HM_NO_WORLD_NODE) {
        parent_from_hall = hm_pose_inverse(&edit->judge->poses.items[parent]);
    }

    const hm_pose pose = hm_pose_multiply(&parent_from_hall, hall_from_node);
    const double rpy[3] = {atan2(pose.rotation[2][1], pose.rotation[2][2]),
                           atan2(-pose.rotation[2][0], hypot(pose.rotation[0][0], pose.rotation[1][0])),
                           atan2(pose.rotation[1][0], pose.rotation[0][0])};
    return hm_json_add_point(json, "xyz", pose.position) && hm_json_add_point(json, "rpy", rpy);
}

static void choose_unused_id(const hm_world *world, const hm_finding *finding, char id[ID_BYTES]) {
    snprintf(id, ID_BYTES, "finding-%" PRIu64, finding->id);
    for (int suffix = 1; hm_world_find(world, id) != HM_NO_WORLD_NODE; suffix++) {
        snprintf(id, ID_BYTES, "finding-%" PRIu64 "-%d", finding->id, suffix);
    }
}

// Puts a new load into the node.
static bool put_box(const node_edit *edit, const hm_finding *finding, const hm_upright_box *box) {
    char id[ID_BYTES];
    choose_unused_id(edit->world, finding, id);

    // The box stands on the volume's floor, of which the cluster keeps clear.
    const double floor_height = edit->judge->poses.items[edit->index].position[2];
    const double foot[3] = {box->centre[0], box->centre[1], floor_height};
    const double height = fmax(box->centre[2] + box->size[2] / 2 - floor_height, box->size[2]);
    const double size[3] = {box->size[0], box->size[1], height};
    const hm_pose pose = hm_pose_from_angles(foot, 0, 0, box->yaw);

    cJSON *json = put_node(edit, id);
    return hm_json_add_text(json, "type", "box") && hm_json_add_text(json, "parent", edit->node->id) &&
           add_pose(edit, edit->index, &pose, json) && hm_json_add_point(json, "size", size);
}

// Removes a rack that has gone, or else the node's loads.
static bool remove_missing(const node_edit *edit) {
    if (edit->node->type == HM_RACK && edit->judge->verdicts.items[edit->index].placement == HM_PLACE_VACANT) {
        return hm_json_add_text(edit->remove, NULL, edit->node->id);
    }

    size_t load = hm_world_next_load(edit->world, edit->index, HM_NO_WORLD_NODE);
    for (; load != HM_NO_WORLD_NODE; load = hm_world_next_load(edit->world, edit->index, load)) {
        if (!hm_json_add_text(edit->remove, NULL, edit->world->nodes.items[load].id)) {
            return false;
        }
    }
    return true;
}

static bool write_edit(const node_edit *edit, const hm_finding *finding, const hm_difference *difference) {
    const hm_world_node *node = edit->node;
    if (finding->kind == HM_IS_SHIFTED) {
        return add_pose(edit, node->parent, &edit->judge->poses.items[edit->index], put_node(edit, node->id));
    }
    if (finding->kind == HM_IS_FILLED || finding->kind == HM_IS_EMPTY) {
        return hm_json_add_text(put_node(edit, node->id), "contents", hm_difference_names[finding->kind]);
    }
    if (node->expected != HM_UNSTATED) {
        const char *expected = finding->kind == HM_IS_EXCEEDING ? "occupied" : "free";
        return hm_json_add_text(put_node(edit, node->id), "expect", expected);
    }
    if (finding->kind == HM_IS_EXCEEDING) {
        return put_box(edit, finding, &difference->cluster.box);
    }
    return remove_missing(edit);
}

hm_status hm_accept_into_world(const hm_hall_model *model, const hm_finding *finding, cJSON *put, cJSON *remove,
                               hm_error *error) {
    const hm_difference *difference = hm_match_finding(&model->comparison.found, finding);
    if (!difference) {
        return hm_fail_input(error, "the map no longer shows it");
    }
    if (finding->kind == HM_IS_OUTSIDE_AREA) {
        return hm_fail_input(
            error, "it would still be outside its area; move it back, or edit the area or the node's \"area\"");
    }

    const hm_world *world = model->reference.world;
    const size_t index = hm_world_find(world, difference->node);
    assert(index != HM_NO_WORLD_NODE);
    const node_edit edit = {world, &model->comparison.judge, index, &world->nodes.items[index], put, remove};
    HM_TRY_ALLOC(write_edit(&edit, finding, difference), error);
    return HM_OK;
}
