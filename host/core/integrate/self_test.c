// A small scene that goes through every back-end operation, to show that a GPU and its driver give the CPU's bits.
#include <xxhash.h>

#include "host/core/map/map.h"

enum { COLUMNS = 160, ROWS = 64, POINTS = COLUMNS * ROWS, RAYS = 512, MOST_NODES = 27 };

// A round room whose wall ripples, with or without a panel in front of a part of it.
static void make_points(bool has_panel, float xyz[POINTS][3]) {
    for (int row = 0; row < ROWS; row++) {
        for (int column = 0; column < COLUMNS; column++) {
            const double azimuth = column * 2 * HM_PI / COLUMNS, elevation = row * 1.5 / ROWS - 0.75;
            const bool on_panel = has_panel && column < 20 && row > 20 && row < 45;
            const double range = on_panel ? 1.5 : 3 + 0.3 * sin(5 * azimuth + 3 * elevation);
            float *point = xyz[row * COLUMNS + column];
            point[0] = (float)(range * cos(elevation) * cos(azimuth));
            point[1] = (float)(range * cos(elevation) * sin(azimuth));
            point[2] = column == row ? NAN : (float)(range * sin(elevation));
        }
    }
}

static const double centre[3] = {0.33, -0.21, 6.35};

static hm_status build_map(hm_context *context, bool has_panel, hm_map *map, hm_error *error) {
    float(*xyz)[3] = malloc(sizeof(float[POINTS][3]));
    if (!xyz) {
        return hm_fail_memory(error);
    }
    make_points(has_panel, xyz);
    hm_sensor sensor = hm_default_sensor();
    sensor.max_range = 5;
    const hm_points points = hm_packed_points(*xyz, POINTS);
    hm_status status = HM_OK;
    for (int scan = 0; scan < 2 && status == HM_OK; scan++) {
        const hm_pose pose = hm_pose_from_angles(centre, 0.01, -0.02, 0.03 * scan);
        status = hm_map_insert(context, map, &sensor, &pose, &points, NULL, error);
    }
    free(xyz);
    return status;
}

// Hashes of the results. Those of the clusters are summed, since their order is open.
typedef struct results {
    char digest[HM_DIGEST_SIZE];
    uint64_t clusters, rays, gain;
} results;

static hm_status cast_rays(hm_backend *backend, const hm_map *map, results *found, hm_error *error) {
    hm_ray rays[RAYS];
    float directions[RAYS][3], distances[RAYS];
    for (int i = 0; i < RAYS; i++) {
        const hm_pose turn = hm_pose_from_angles(centre, 0, asin(2 * (i + 0.5) / RAYS - 1), 2.4 * i);
        rays[i] = (hm_ray){.origin = hm_lattice_place(map->resolution, centre), .length = 50};
        for (int axis = 0; axis < 3; axis++) {
            directions[i][axis] = rays[i].direction[axis] = (float)turn.rotation[axis][0];
        }
    }
    HM_TRY(backend->operations->cast_rays(backend, &map->grid, rays, RAYS, distances, error));
    found->rays = XXH3_64bits(distances, sizeof distances);
    const hm_gain_batch batch = {{3, 50, {0.01F, 0}, 20, 20, 1}, &rays->origin, 1, (const float(*)[3])directions, RAYS};
    hm_gain_targets targets;
    HM_TRY(backend->operations->cast_gain_rays(backend, &map->grid, &batch, &targets, error));
    found->gain = XXH3_64bits(targets.targets, targets.starts[1] * sizeof *targets.targets);
    return HM_OK;
}

static hm_status run_scene(hm_context *context, hm_map *maps[2], results *found, hm_error *error) {
    for (int i = 0; i < 2; i++) {
        HM_TRY(hm_map_new(0.1, &maps[i], error));
        HM_TRY(build_map(context, i == 1, maps[i], error));
    }
    HM_TRY(hm_map_digest(context, maps[1], found->digest, error));
    hm_backend *backend = context->backend;
    hm_compared_node nodes[MOST_NODES];
    size_t node_count = 0;
    for (; node_count < MOST_NODES && node_count < maps[1]->grid.keys.count; node_count++) {
        nodes[node_count] = (hm_compared_node){(uint32_t)node_count, 1};
    }
    hm_cell_list cells;
    hm_linked_cells linked;
    HM_TRY(backend->operations->find_changes(backend, &maps[1]->grid, &maps[0]->grid,
                                             (hm_change_rule){.solid_level = HM_LEVEL_REPEATED,
                                                              .intact_level = maps[1]->history.solid_level,
                                                              .has_tripod_surfaces = true},
                                             nodes, node_count, &cells, error));
    for (size_t i = 0; i < cells.count; i++) {
        // A key holds the index of its node, which depends on the order in which they were added.
        found->clusters += XXH3_64bits(&cells.items[i].members, sizeof(hm_cell) - offsetof(hm_cell, members));
    }
    HM_TRY(backend->operations->link_cells(backend, &maps[1]->grid, &cells, HM_MIN_LINK, &linked, error));
    for (size_t i = 0; i < linked.cluster_count; i++) {
        found->clusters += XXH3_64bits(&linked.clusters[i], sizeof linked.clusters[i]);
    }
    if (linked.cluster_count == 0) {
        return hm_fail(error, HM_ERROR_DEVICE, "%s does not find a change that is there", backend->name);
    }
    return cast_rays(backend, maps[1], found, error);
}

static hm_status run_on(const hm_context *owner, hm_backend *backend, results *found, hm_error *error) {
    hm_context context = {.pool = owner->pool, .backend = backend, .cpu = backend, .budget_bytes = UINT64_MAX};
    hm_map *maps[2] = {NULL, NULL};
    const hm_status status = run_scene(&context, maps, found, error);
    hm_map_destroy(maps[0]);
    hm_map_destroy(maps[1]);
    hm_context_free_scratch(&context);
    return status;
}

hm_status hm_backend_self_test(const hm_context *context, hm_backend *tested, hm_backend *trusted, hm_error *error) {
    results found = {0}, expected = {0};
    HM_TRY(run_on(context, tested, &found, error));
    HM_TRY(run_on(context, trusted, &expected, error));
    const char *differing = found.gain != expected.gain ? "gain rays" : NULL;
    differing = found.rays != expected.rays ? "visibility rays" : differing;
    differing = found.clusters != expected.clusters ? "clusters" : differing;
    differing = strcmp(found.digest, expected.digest) != 0 ? "voxels" : differing;
    return differing ? hm_fail(error, HM_ERROR_DEVICE, "its %s differ from those of %s", differing, trusted->name)
                     : HM_OK;
}
