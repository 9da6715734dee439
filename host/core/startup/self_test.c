// Runs a small scene on two back ends, to show that a GPU and its driver give the CPU's bits. The scene's numbers are
// arbitrary, and only have to give scans, changes and rays something to work on.
#include <xxhash.h>

#include "host/core/map/map.h"

enum {
    COLUMNS = 160,
    ROWS = 64,
    POINTS = COLUMNS * ROWS,
    SCANS = 2,
    RAYS = 512,
    RAY_VOXELS = 50,
    MOST_NODES = 27 // the scene spans at most three on each axis
};

static const double resolution = 0.1;
// It is close to a corner at which eight nodes meet.
static const double sensor_position[3] = {0.33, -0.21, 6.35};
// Turning by this angle from one ray to the next spreads them evenly over the sphere.
static const double golden_angle = 2.4;

// A round room whose wall ripples, with or without a panel in front of a part of it. A few points are not finite.
static void make_points(bool has_panel, float xyz[POINTS][3]) {
    for (int row = 0; row < ROWS; row++) {
        for (int column = 0; column < COLUMNS; column++) {
            const double azimuth = column * 2 * HM_PI / COLUMNS;
            const double elevation = row * 1.5 / ROWS - 0.75;
            const bool is_on_panel = has_panel && column < 20 && row > 20 && row < 45;
            const double range = is_on_panel ? 1.5 : 3 + 0.3 * sin(5 * azimuth + 3 * elevation);

            float *point = xyz[row * COLUMNS + column];
            point[0] = (float)(range * cos(elevation) * cos(azimuth));
            point[1] = (float)(range * cos(elevation) * sin(azimuth));
            point[2] = column == row ? NAN : (float)(range * sin(elevation));
        }
    }
}

static hm_status insert_scans(hm_context *context, const hm_points *points, hm_map *map, hm_error *error) {
    hm_sensor sensor = hm_default_sensor();
    sensor.max_range = RAY_VOXELS * resolution;

    for (int scan = 0; scan < SCANS; scan++) {
        const hm_pose pose = hm_pose_from_angles(sensor_position, 0.01, -0.02, 0.03 * scan);
        HM_TRY(hm_map_insert(context, map, &sensor, &pose, points, NULL, error));
    }
    return HM_OK;
}

// The caller destroys the map, after a failure too.
static hm_status build_map(hm_context *context, bool has_panel, hm_map **map, hm_error *error) {
    HM_TRY(hm_map_new(resolution, map, error));

    float(*xyz)[3] = malloc(sizeof(float[POINTS][3]));
    HM_TRY_ALLOC(xyz, error);
    make_points(has_panel, xyz);

    const hm_points points = hm_packed_points(*xyz, POINTS);
    const hm_status status = insert_scans(context, &points, *map, error);
    free(xyz);
    return status;
}

// Hashes of a back end's results.
typedef struct result_hashes {
    char digest[HM_DIGEST_SIZE];
    uint64_t clusters; // a sum of hashes, since the order of cells and clusters may differ
    uint64_t rays, gain;
} result_hashes;

static hm_status hash_changes(hm_backend *backend, const hm_map *before, const hm_map *after, result_hashes *hashes,
                              hm_error *error) {
    hm_compared_node nodes[MOST_NODES];
    const size_t node_count = after->grid.keys.count < MOST_NODES ? after->grid.keys.count : MOST_NODES;
    for (size_t i = 0; i < node_count; i++) {
        nodes[i] = (hm_compared_node){(uint32_t)i, 1};
    }

    const hm_change_rule rule = {
        .solid_level = HM_LEVEL_REPEATED, .intact_level = after->history.solid_level, .has_tripod_surfaces = true};
    hm_cell_list cells;
    HM_TRY(backend->operations->find_changes(backend, &after->grid, &before->grid, rule, nodes, node_count, &cells,
                                             error));
    for (size_t i = 0; i < cells.count; i++) {
        // The key is left out. It holds the index of its node, which depends on the order in which nodes were added.
        hashes->clusters += XXH3_64bits(&cells.items[i].members, sizeof(hm_cell) - offsetof(hm_cell, members));
    }

    hm_linked_cells linked;
    HM_TRY(backend->operations->link_cells(backend, &after->grid, &cells, HM_MIN_LINK, &linked, error));
    for (size_t i = 0; i < linked.cluster_count; i++) {
        hashes->clusters += XXH3_64bits(&linked.clusters[i], sizeof linked.clusters[i]);
    }

    if (linked.cluster_count == 0) {
        return hm_fail(error, HM_ERROR_DEVICE, "%s does not find a change that is there", backend->name);
    }
    return HM_OK;
}

static hm_status hash_rays(hm_backend *backend, const hm_map *map, result_hashes *hashes, hm_error *error) {
    const hm_lattice_point origin = hm_lattice_place(map->resolution, sensor_position);
    hm_ray rays[RAYS];
    float directions[RAYS][3];
    for (int i = 0; i < RAYS; i++) {
        const hm_pose aimed = hm_pose_from_angles(sensor_position, 0, asin(2 * (i + 0.5) / RAYS - 1), golden_angle * i);
        rays[i] = (hm_ray){.origin = origin, .length = RAY_VOXELS};
        for (int axis = 0; axis < 3; axis++) {
            directions[i][axis] = (float)aimed.rotation[axis][0];
            rays[i].direction[axis] = directions[i][axis];
        }
    }

    float distances[RAYS];
    HM_TRY(backend->operations->cast_rays(backend, &map->grid, rays, RAYS, distances, error));
    hashes->rays = XXH3_64bits(distances, sizeof distances);

    const hm_gain_batch batch = {.rule = {3, RAY_VOXELS, {0.01F, 0}, 20, 20, 1},
                                 .stations = &origin,
                                 .station_count = 1,
                                 .directions = (const float(*)[3])directions,
                                 .direction_count = RAYS};
    hm_gain_targets targets;
    HM_TRY(backend->operations->cast_gain_rays(backend, &map->grid, &batch, &targets, error));
    hashes->gain = XXH3_64bits(targets.targets, targets.starts[1] * sizeof *targets.targets);
    return HM_OK;
}

// The caller destroys both maps, after a failure too.
static hm_status run_scene(hm_context *context, hm_map **before, hm_map **after, result_hashes *hashes,
                           hm_error *error) {
    HM_TRY(build_map(context, false, before, error));
    HM_TRY(build_map(context, true, after, error));

    HM_TRY(hm_map_digest(context, *after, hashes->digest, error));
    HM_TRY(hash_changes(context->backend, *before, *after, hashes, error));
    return hash_rays(context->backend, *after, hashes, error);
}

static hm_status run_on_backend(hm_pool *pool, hm_backend *backend, result_hashes *hashes, hm_error *error) {
    // This context only borrows the threads and the back end.
    hm_context context = {.pool = pool, .backend = backend, .cpu = backend, .budget_bytes = UINT64_MAX};
    hm_map *before = NULL, *after = NULL;
    const hm_status status = run_scene(&context, &before, &after, hashes, error);

    hm_map_destroy(before);
    hm_map_destroy(after);
    hm_context_free_scratch(&context);
    return status;
}

// Names the earliest result that differs, since the later ones depend on it. Null where all agree.
static const char *first_difference(const result_hashes *a, const result_hashes *b) {
    if (strcmp(a->digest, b->digest) != 0) {
        return "voxels";
    }
    if (a->clusters != b->clusters) {
        return "clusters";
    }
    if (a->rays != b->rays) {
        return "visibility rays";
    }
    if (a->gain != b->gain) {
        return "gain rays";
    }
    return NULL;
}

hm_status hm_backend_self_test(const hm_context *context, hm_backend *tested, hm_backend *trusted, hm_error *error) {
    result_hashes found = {0}, expected = {0};
    HM_TRY(run_on_backend(context->pool, tested, &found, error));
    HM_TRY(run_on_backend(context->pool, trusted, &expected, error));

    const char *difference = first_difference(&found, &expected);
    if (difference) {
        return hm_fail(error, HM_ERROR_DEVICE, "its %s differ from those of %s", difference, trusted->name);
    }
    return HM_OK;
}
