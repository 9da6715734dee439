// Accepting a finding into a world model is an ordinary edit of it.
#include <inttypes.h>
#include <stdio.h>

#include "base/json.h"
#include "host/fleet/state/hall_state.h"

typedef struct change {
    const hm_hall_state *watch;
    size_t index;
    const hm_world_node *node;
    cJSON *put, *remove;
} change;

static cJSON *put_node(const change *job, const char *id) {
    cJSON *json = hm_json_add_object(job->put, NULL);
    return hm_json_add_text(json, "id", id) ? json : NULL;
}

// `parent` may be HM_NO_WORLD_NODE.
static bool add_pose(const change *job, size_t parent, const hm_pose *hall_from_node, cJSON *json) {
    const hm_pose parent_from_hall = parent == HM_NO_WORLD_NODE
                                         ? hm_pose_identity()
                                         : hm_pose_inverse(&job->watch->comparison.judge.poses.items[parent]);
    const hm_pose pose = hm_pose_multiply(&parent_from_hall, hall_from_node);
    const double rpy[3] = {atan2(pose.rotation[2][1], pose.rotation[2][2]),
                           atan2(-pose.rotation[2][0], hypot(pose.rotation[0][0], pose.rotation[1][0])),
                           atan2(pose.rotation[1][0], pose.rotation[0][0])};
    return hm_json_add_point(json, "xyz", pose.position) && hm_json_add_point(json, "rpy", rpy);
}

// The box stands on the volume's floor, of which the cluster keeps clear.
static bool add_box(const change *job, const hm_finding *finding, const hm_upright_box *box) {
    char id[64];
    int attempt = 0;
    do {
        snprintf(id, sizeof id, attempt ? "finding-%" PRIu64 "-%d" : "finding-%" PRIu64, finding->id, attempt);
        attempt++;
    } while (hm_world_find(job->watch->model.world, id) != HM_NO_WORLD_NODE);
    const double floor = job->watch->comparison.judge.poses.items[job->index].position[2];
    const hm_pose pose = hm_pose_from_angles((const double[3]){box->centre[0], box->centre[1], floor}, 0, 0, box->yaw);
    const double size[3] = {box->size[0], box->size[1], fmax(box->centre[2] + box->size[2] / 2 - floor, box->size[2])};
    cJSON *json = put_node(job, id);
    return hm_json_add_text(json, "type", "box") && hm_json_add_text(json, "parent", job->node->id) &&
           add_pose(job, job->index, &pose, json) && hm_json_add_point(json, "size", size);
}

static bool remove_loads(const change *job) {
    const hm_world *world = job->watch->model.world;
    if (job->node->type == HM_RACK && job->watch->comparison.judge.verdicts.items[job->index].placement == HM_GONE) {
        return hm_json_add_text(job->remove, NULL, job->node->id);
    }
    bool added = true;
    for (size_t load = hm_world_next_load(world, job->index, HM_NO_WORLD_NODE); load != HM_NO_WORLD_NODE && added;
         load = hm_world_next_load(world, job->index, load)) {
        added = hm_json_add_text(job->remove, NULL, world->nodes.items[load].id);
    }
    return added;
}

static bool describe(const change *job, const hm_finding *finding, const hm_difference *difference) {
    const hm_world_node *node = job->node;
    if (finding->kind == HM_IS_SHIFTED) {
        return add_pose(job, node->parent, &job->watch->comparison.judge.poses.items[job->index],
                        put_node(job, node->id));
    }
    if (finding->kind == HM_IS_FILLED || finding->kind == HM_IS_EMPTY) {
        return hm_json_add_text(put_node(job, node->id), "contents", hm_difference_names[finding->kind]);
    }
    if (node->expected != HM_UNSTATED) {
        return hm_json_add_text(put_node(job, node->id), "expect",
                                finding->kind == HM_IS_EXCEEDING ? "occupied" : "free");
    }
    return finding->kind == HM_IS_EXCEEDING ? add_box(job, finding, &difference->cluster.box) : remove_loads(job);
}

hm_status hm_hall_state_accept_node(hm_hall_state *watch, const hm_finding *finding, bool applies, hm_error *error) {
    const hm_difference *difference = hm_match_finding(&watch->comparison.found, finding);
    if (!difference) {
        return hm_fail_input(error, "the map no longer shows it");
    }
    if (finding->kind == HM_IS_OUTSIDE_AREA) {
        return hm_fail_input(
            error, "it would still be outside its area; move it back, or edit the area or the node's \"area\"");
    }
    const size_t index = hm_world_find(watch->model.world, difference->node);
    const change job = {watch, index, &watch->model.world->nodes.items[index], cJSON_CreateArray(),
                        cJSON_CreateArray()};
    const hm_status status = job.put && job.remove && describe(&job, finding, difference)
                                 ? hm_hall_state_edit_world(watch, job.put, job.remove, applies, error)
                                 : hm_fail_memory(error);
    cJSON_Delete(job.put);
    cJSON_Delete(job.remove);
    return status;
}
