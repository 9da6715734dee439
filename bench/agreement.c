// bench_agreement POSES SCAN...: the share of voxels on which `--clearing rays` and OctoMap agree, at 10 cm.
#include <stdio.h>

#include "bench/octomap_peer.h"
#include "host/core/exchange/exchange.h"
#include "host/pipeline/mapping/mapping.h"

typedef struct comparison {
    octomap_peer *peer;
    HM_ARRAY(float) xyz;
    hm_mapping mapping;
    hm_map *theirs;
} comparison;

static hm_status give_to_peer(void *user, const hm_survey_scan *scan, hm_error *error) {
    comparison *job = user;
    hm_cloud_batch batch;
    job->xyz.count = 0;
    do {
        HM_TRY(hm_cloud_read(scan->cloud, &batch, error));
        for (size_t i = 0; i < batch.count; i++) {
            double point[3];
            hm_cloud_batch_point(&batch, i, point);
            for (int axis = 0; axis < 3 && hm_is_valid_point(point); axis++) {
                HM_TRY(hm_array_push(&job->xyz, (float)point[axis]) ? HM_OK : hm_fail_memory(error));
            }
        }
    } while (batch.count > 0);
    octomap_peer_stage(job->peer, job->xyz.items, job->xyz.count / 3, &scan->hall_from_sensor);
    octomap_peer_insert(job->peer);
    return HM_OK;
}

// The voxels that the first map knows, those that the second knows too, and those with the same state in both.
static void count_voxels(const hm_map *first, const hm_map *second, double counts[3]) {
    const hm_tree a = hm_grid_tree(&first->grid), b = hm_grid_tree(&second->grid);
    for (uint32_t node = 0; node < a.node_count; node++) {
        const uint32_t other = hm_tree_node(&b, a.keys[node]);
        for (uint32_t i = 0; i < 8 * HM_NODE_SLOTS; i++) {
            const hm_layer one = hm_slot_layer(&a, hm_node_slot(&a, node, i / 8), (int)i % 8),
                           two = hm_slot_layer(&b, hm_node_slot(&b, other, i / 8), (int)i % 8);
            const uint64_t known = one.bitplanes[HM_BITPLANE_FREE] | one.bitplanes[HM_BITPLANE_OCCUPIED];
            const uint64_t shared = known & (two.bitplanes[HM_BITPLANE_FREE] | two.bitplanes[HM_BITPLANE_OCCUPIED]);
            counts[0] += hm_count_bits(known);
            counts[1] += hm_count_bits(shared);
            counts[2] += hm_count_bits(shared & ~(one.bitplanes[HM_BITPLANE_FREE] ^ two.bitplanes[HM_BITPLANE_FREE]));
        }
    }
}

static hm_status compare(comparison *job, const hm_survey *survey, hm_error *error) {
    static const char path[] = "agreement.bt";
    HM_TRY(hm_context_new(NULL, &job->mapping.context, error));
    HM_TRY(hm_map_new(0.1, &job->mapping.map, error));
    HM_TRY(hm_survey_insert(&job->mapping, survey, error));
    HM_TRY(hm_survey_visit(survey, &(hm_survey_visitor){.scan = give_to_peer, .user = job}, error));
    octomap_peer_write(job->peer, path);
    HM_TRY(hm_map_open(job->mapping.context, path, &(hm_exchange_options){0}, &job->theirs, error));
    remove(path);
    double ours[3] = {0}, theirs[3] = {0};
    count_voxels(job->mapping.map, job->theirs, ours);
    count_voxels(job->theirs, job->mapping.map, theirs);
    const double either = ours[0] + theirs[0] - ours[1];
    printf("%.4f %% of the %.0f voxels that either knows have the same state\n", 100 * ours[2] / either, either);
    return ours[2] >= 0.999 * either ? HM_OK : hm_fail_input(error, "that is less than 99.9 %%");
}

int main(int count, char **words) {
    if (count < 3) {
        fputs("usage: bench_agreement POSES SCAN...\n", stderr);
        return 2;
    }
    hm_sensor sensor = hm_default_sensor();
    sensor.min_range = 0; // OctoMap has none
    const hm_survey survey = {
        .paths = (const char *const *)words + 2, .path_count = (size_t)count - 2, .poses_path = words[1]};
    comparison job = {.peer = octomap_peer_new(0.1, sensor.max_range, false),
                      .mapping = {.sensor = &sensor, .way = HM_BY_RAYS}};
    hm_error error;
    const hm_status status = compare(&job, &survey, &error);
    if (status != HM_OK) {
        fprintf(stderr, "%s\n", error.message);
    }
    octomap_peer_destroy(job.peer);
    hm_array_free(&job.xyz);
    hm_map_destroy(job.theirs);
    hm_map_destroy(job.mapping.map);
    hm_context_destroy(job.mapping.context);
    return status != HM_OK;
}
