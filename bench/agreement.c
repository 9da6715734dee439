// bench_agreement POSES SCAN...: the share of voxels on which `--clearing rays` and OctoMap agree, at 10 cm.
#include <stdio.h>

#include "bench/octomap_peer.h"
#include "host/core/exchange/exchange.h"
#include "host/pipeline/mapping/mapping.h"

static const double resolution = 0.1;
// The benchmark fails below this share.
static const double min_agreement = 0.999;

enum { BRICK_LAYERS = 8 };

typedef struct two_maps {
    hm_mapping ours;
    octomap_peer *peer;
    hm_coordinates scan_xyz; // the valid points of the scan that the peer is given
    hm_map *theirs;          // the peer's tree, once it is complete
} two_maps;

typedef struct voxel_counts {
    double known;    // by the first of two maps
    double shared;   // known by both
    double agreeing; // known by both, and in the same state
} voxel_counts;

static hm_status append_valid_points(const hm_cloud_batch *batch, hm_coordinates *xyz, hm_error *error) {
    for (size_t i = 0; i < batch->count; i++) {
        double point[3];
        hm_cloud_batch_point(batch, i, point);
        if (!hm_is_valid_point(point)) {
            continue;
        }

        for (int axis = 0; axis < 3; axis++) {
            HM_TRY_ALLOC(hm_array_push(xyz, (float)point[axis]), error);
        }
    }
    return HM_OK;
}

static hm_status give_to_peer(void *user, const hm_survey_scan *scan, hm_error *error) {
    two_maps *maps = user;
    maps->scan_xyz.count = 0;

    hm_cloud_batch batch;
    do {
        HM_TRY(hm_cloud_read(scan->cloud, &batch, error));
        HM_TRY(append_valid_points(&batch, &maps->scan_xyz, error));
    } while (batch.count > 0);

    octomap_peer_set_scan(maps->peer, maps->scan_xyz.items, maps->scan_xyz.count / 3, &scan->hall_from_sensor);
    octomap_peer_insert(maps->peer);
    return HM_OK;
}

static uint64_t known_voxels(const hm_layer *layer) {
    return layer->bitplanes[HM_BITPLANE_FREE] | layer->bitplanes[HM_BITPLANE_OCCUPIED];
}

static void count_layer(hm_layer first, hm_layer second, voxel_counts *counts) {
    const uint64_t known = known_voxels(&first);
    const uint64_t shared = known & known_voxels(&second);
    const uint64_t differing = first.bitplanes[HM_BITPLANE_FREE] ^ second.bitplanes[HM_BITPLANE_FREE];

    counts->known += hm_count_bits(known);
    counts->shared += hm_count_bits(shared);
    counts->agreeing += hm_count_bits(shared & ~differing);
}

static voxel_counts count_voxels(const hm_map *first_map, const hm_map *second_map) {
    const hm_tree first = hm_grid_tree(&first_map->grid);
    const hm_tree second = hm_grid_tree(&second_map->grid);

    voxel_counts counts = {0};
    for (uint32_t node = 0; node < first.node_count; node++) {
        const uint32_t second_node = hm_tree_node(&second, first.keys[node]);
        for (uint32_t i = 0; i < HM_NODE_SLOTS; i++) {
            const uint32_t first_slot = hm_node_slot(&first, node, i);
            const uint32_t second_slot = hm_node_slot(&second, second_node, i);
            for (int z = 0; z < BRICK_LAYERS; z++) {
                count_layer(hm_slot_layer(&first, first_slot, z), hm_slot_layer(&second, second_slot, z), &counts);
            }
        }
    }
    return counts;
}

static hm_status build_maps(two_maps *maps, const hm_survey *survey, hm_error *error) {
    HM_TRY(hm_context_new(NULL, &maps->ours.context, error));
    HM_TRY(hm_map_new(resolution, &maps->ours.map, error));
    HM_TRY(hm_survey_insert(&maps->ours, survey, error));

    // The peer's tree comes back through a file.
    static const char path[] = "agreement.bt";
    HM_TRY(hm_survey_visit(survey, &(hm_survey_visitor){.scan = give_to_peer, .user = maps}, error));
    octomap_peer_write_binary(maps->peer, path);
    HM_TRY(hm_map_open(maps->ours.context, path, &(hm_exchange_options){0}, &maps->theirs, error));
    remove(path);
    return HM_OK;
}

static hm_status measure_agreement(two_maps *maps, const hm_survey *survey, hm_error *error) {
    HM_TRY(build_maps(maps, survey, error));

    const voxel_counts ours = count_voxels(maps->ours.map, maps->theirs);
    const voxel_counts theirs = count_voxels(maps->theirs, maps->ours.map);
    const double either = ours.known + theirs.known - ours.shared;
    printf("%.4f %% of the %.0f voxels that either knows have the same state\n", 100 * ours.agreeing / either, either);

    if (ours.agreeing < min_agreement * either) {
        return hm_fail_input(error, "that is less than %g %%", 100 * min_agreement);
    }
    return HM_OK;
}

int main(int argc, char **argv) {
    if (argc < 3) {
        fputs("usage: bench_agreement POSES SCAN...\n", stderr);
        return 2;
    }
    const hm_survey survey = {
        .paths = (const char *const *)argv + 2, .path_count = (size_t)argc - 2, .poses_path = argv[1]};

    hm_sensor sensor = hm_default_sensor();
    sensor.min_range = 0; // OctoMap has none
    two_maps maps = {.ours = {.sensor = &sensor, .clearing = HM_BY_RAYS},
                     .peer = octomap_peer_new(resolution, sensor.max_range, false)};

    hm_error error;
    const hm_status status = measure_agreement(&maps, &survey, &error);
    if (status != HM_OK) {
        fprintf(stderr, "%s\n", error.message);
    }

    octomap_peer_destroy(maps.peer);
    hm_array_free(&maps.scan_xyz);
    hm_map_destroy(maps.theirs);
    hm_map_destroy(maps.ours.map);
    hm_context_destroy(maps.ours.context);
    return status == HM_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
