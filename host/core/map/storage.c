// Between a map and the tables of a snapshot. Nodes are stored in the order of their keys, so that the same map gives
// the same file however its pools were filled.
#include "formats/storage/snapshot.h"
#include "host/core/map/map.h"

_Static_assert(sizeof(hm_key) == 12 && sizeof(hm_brick) == 384 && sizeof(hm_sensor_origin) == 32 &&
                   sizeof(hm_surfel_row) == 88 && sizeof(hm_point_brick) == 144,
               "these are rows of a snapshot");

// The tables of one map: the snapshot's own, or its tripod's.
typedef struct tables {
    void **rows;
    size_t *counts;
    const void **pools;
} tables;

static tables tables_of(hm_snapshot *snapshot, bool is_tripod) {
    const size_t first = is_tripod ? HM_SNAPSHOT_TRIPOD : 0;
    return (tables){snapshot->rows + first, snapshot->counts + first, snapshot->pools + first};
}

static int order_keys(const void *a, const void *b) {
    const hm_key *first = a, *second = b;
    if (first->x != second->x) {
        return HM_ORDER(first->x, second->x);
    }
    return first->y != second->y ? HM_ORDER(first->y, second->y) : HM_ORDER(first->z, second->z);
}

static bool is_unknown(const hm_tree *tree, uint32_t node) {
    uint32_t any = 0;
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        any |= hm_node_slot(tree, node, place);
    }
    return any == 0;
}

static void pack_nodes(const hm_tree *tree, const tables *stored) {
    hm_key *keys = stored->rows[HM_SNAPSHOT_KEYS];
    uint8_t *slots = stored->rows[HM_SNAPSHOT_SLOTS];
    uint32_t *bricks = stored->rows[HM_SNAPSHOT_BRICKS];
    stored->pools[HM_SNAPSHOT_BRICKS] = tree->bricks;
    size_t count = 0;
    for (uint32_t node = 0; node < tree->node_count; node++) {
        keys[count] = tree->keys[node];
        count += !is_unknown(tree, node);
    }
    qsort(keys, count, sizeof *keys, order_keys);
    stored->counts[HM_SNAPSHOT_KEYS] = stored->counts[HM_SNAPSHOT_SLOTS] = count;
    for (size_t i = 0; i < count; i++) {
        const uint32_t node = hm_tree_node(tree, keys[i]);
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            const uint32_t slot = hm_node_slot(tree, node, place);
            *slots++ = (uint8_t)(slot & HM_SLOT_DENSE ? HM_SNAPSHOT_DENSE : slot & HM_VOXEL_BITS);
            if (slot & HM_SLOT_DENSE) {
                bricks[stored->counts[HM_SNAPSHOT_BRICKS]++] = slot & HM_SLOT_INDEX;
            }
        }
    }
}

static hm_status pack(const hm_map *map, const tables *stored, hm_error *error) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    const size_t sensor_origins = map->history.sensor_origins.count;
    stored->rows[HM_SNAPSHOT_KEYS] = calloc(tree.node_count + 1, sizeof(hm_key));
    stored->rows[HM_SNAPSHOT_SLOTS] = calloc(tree.node_count + 1, HM_NODE_SLOTS);
    stored->rows[HM_SNAPSHOT_BRICKS] = calloc(map->grid.bricks.count + 1, sizeof(uint32_t));
    stored->rows[HM_SNAPSHOT_STANDS] = calloc(sensor_origins + 1, sizeof(hm_sensor_origin));
    stored->rows[HM_SNAPSHOT_HISTORY] = hm_history_print(&map->history);
    for (int table = 0; table < HM_SNAPSHOT_TRIPOD; table++) {
        if (!stored->rows[table]) {
            return hm_fail_memory(error);
        }
    }
    pack_nodes(&tree, stored);
    for (size_t i = 0; i < sensor_origins; i++) {
        ((hm_sensor_origin *)stored->rows[HM_SNAPSHOT_STANDS])[i] = map->history.sensor_origins.items[i];
    }
    stored->counts[HM_SNAPSHOT_STANDS] = sensor_origins;
    stored->counts[HM_SNAPSHOT_HISTORY] = strlen(stored->rows[HM_SNAPSHOT_HISTORY]);
    return HM_OK;
}

static hm_status pack_relief(const hm_odometry *odometry, hm_snapshot *snapshot, hm_error *error) {
    char *text = NULL;
    const bool fits =
        hm_odometry_pack(odometry, &snapshot->rows[HM_SNAPSHOT_PATCHES], &snapshot->counts[HM_SNAPSHOT_PATCHES], &text);
    snapshot->rows[HM_SNAPSHOT_RELIEF] = text;
    snapshot->counts[HM_SNAPSHOT_RELIEF] = fits && odometry->patches.edge > 0 ? strlen(text) : 0;
    return fits ? HM_OK : hm_fail_memory(error);
}

static int order_point_bricks(const hm_point_brick *first, const hm_point_brick *second) {
    const int order = order_keys(&first->node, &second->node);
    return order != 0 ? order : HM_ORDER(first->place, second->place);
}

static int order_point_brick_pointers(const void *a, const void *b) {
    return order_point_bricks(*(const hm_point_brick *const *)a, *(const hm_point_brick *const *)b);
}

// Only the order is listed here. The rows are picked from the map's own pool as they are compressed.
static hm_status pack_points(const hm_surface_points *points, hm_snapshot *snapshot, hm_error *error) {
    const size_t count = points->bricks.count;
    uint32_t *indices = calloc(count + 1, sizeof *indices);
    const hm_point_brick **sorted = (const hm_point_brick **)calloc(count + 1, sizeof *sorted);
    snapshot->rows[HM_SNAPSHOT_POINTS] = indices;
    if (!indices || !sorted) {
        free((void *)sorted);
        return hm_fail_memory(error);
    }

    for (size_t i = 0; i < count; i++) {
        sorted[i] = &points->bricks.items[i];
    }
    qsort((void *)sorted, count, sizeof *sorted, order_point_brick_pointers);
    for (size_t i = 0; i < count; i++) {
        indices[i] = (uint32_t)(sorted[i] - points->bricks.items);
    }
    free((void *)sorted);

    snapshot->pools[HM_SNAPSHOT_POINTS] = points->bricks.items;
    snapshot->counts[HM_SNAPSHOT_POINTS] = count;
    return HM_OK;
}

static hm_status pack_all(const hm_map *map, hm_snapshot *snapshot, hm_error *error) {
    snapshot->rows[HM_SNAPSHOT_WATCH] = strdup(map->watch ? map->watch : "");
    if (!snapshot->rows[HM_SNAPSHOT_WATCH]) {
        return hm_fail_memory(error);
    }
    snapshot->counts[HM_SNAPSHOT_WATCH] = strlen(snapshot->rows[HM_SNAPSHOT_WATCH]);

    const tables own = tables_of(snapshot, false), tripod = tables_of(snapshot, true);
    HM_TRY(pack(map, &own, error));
    if (map->tripod) {
        HM_TRY(pack(map->tripod, &tripod, error));
    }
    HM_TRY(pack_relief(&map->odometry, snapshot, error));
    return pack_points(&map->points, snapshot, error);
}

hm_status hm_map_save(hm_context *context, hm_map *map, const char *path, hm_error *error) {
    hm_snapshot snapshot = {.resolution = map->resolution, .scans = map->history.scans};
    HM_TRY(hm_map_digest(context, map, snapshot.digest, error));

    hm_status status = pack_all(map, &snapshot, error);
    if (status == HM_OK) {
        status = hm_snapshot_write(context->pool, path, &snapshot, error);
    }
    hm_snapshot_free(&snapshot);
    return status;
}

static hm_status damaged(const char *what, hm_error *error) {
    return hm_fail_input(error, "it is damaged: %s; restore it from a copy", what);
}

// Takes over a table's rows as an array's items.
#define ADOPT_ROWS(array, stored, table)                                                                               \
    ((array)->items = (stored)->rows[table], (array)->count = (array)->capacity = (stored)->counts[table],             \
     (stored)->rows[table] = NULL)

static hm_status unpack_node(hm_grid *grid, const uint8_t *bytes, uint32_t node, size_t *bricks, hm_error *error) {
    for (size_t place = 0; place < HM_NODE_SLOTS; place++) {
        uint32_t *slot = &grid->slots.items[(size_t)node * HM_NODE_SLOTS + place];
        if (bytes[place] <= HM_VOXEL_BITS) {
            *slot = hm_uniform_slot(bytes[place]);
            continue;
        }
        if (bytes[place] != HM_SNAPSHOT_DENSE || *bricks == grid->bricks.count) {
            return damaged("its slots do not fit its bricks", error);
        }
        *slot = hm_brick_slot(&grid->bricks.items[*bricks]);
        if (!(*slot & HM_SLOT_DENSE)) {
            return damaged("a uniform brick is stored in full", error);
        }
        *slot |= (uint32_t)(*bricks)++;
    }
    return HM_OK;
}

static bool is_in_range(hm_key key, double resolution) {
    const double farthest = HM_MAX_COORDINATE / resolution + 2 * HM_MAX_REACH;
    for (int axis = 0; axis < 3; axis++) {
        if (fabs((double)hm_key_corner(key, axis)) > farthest) {
            return false;
        }
    }
    return true;
}

static bool has_valid_points(const hm_point_brick *brick) {
    bool any_set = false;
    for (int cell = 0; cell < HM_BRICK_POINTS; cell++) {
        if (brick->points[cell] != 0 && brick->points[cell] / HM_POINT_IS_SET != 1) {
            return false;
        }
        any_set |= brick->points[cell] != 0;
    }
    return any_set;
}

static hm_status unpack_points(hm_snapshot *snapshot, hm_map *map, hm_error *error) {
    ADOPT_ROWS(&map->points.bricks, snapshot, HM_SNAPSHOT_POINTS);
    const hm_point_brick *bricks = map->points.bricks.items;
    for (size_t i = 0; i < map->points.bricks.count; i++) {
        const bool is_in_order = i == 0 || order_point_bricks(&bricks[i - 1], &bricks[i]) < 0;
        if (!is_in_order || bricks[i].place >= HM_NODE_SLOTS || !is_in_range(bricks[i].node, map->resolution) ||
            !has_valid_points(&bricks[i])) {
            return damaged("its surface points are out of order or out of range", error);
        }
    }
    return hm_surface_points_index(&map->points, error);
}

static hm_status unpack_grid(const tables *stored, hm_map *map, hm_error *error) {
    const hm_key *keys = stored->rows[HM_SNAPSHOT_KEYS];
    const uint8_t *slots = stored->rows[HM_SNAPSHOT_SLOTS];
    ADOPT_ROWS(&map->grid.bricks, stored, HM_SNAPSHOT_BRICKS);
    size_t bricks = 0;
    for (size_t i = 0; i < stored->counts[HM_SNAPSHOT_KEYS]; i++) {
        const bool is_in_order = i == 0 || order_keys(&keys[i - 1], &keys[i]) < 0;
        if (!is_in_order || !is_in_range(keys[i], map->resolution)) {
            return damaged("its keys are out of order or out of range", error);
        }
        uint32_t node = 0;
        HM_TRY(hm_grid_add_node(&map->grid, keys[i], &node, error));
        HM_TRY(unpack_node(&map->grid, slots + i * HM_NODE_SLOTS, node, &bricks, error));
    }
    return bricks == map->grid.bricks.count ? HM_OK : damaged("its slots do not fit its bricks", error);
}

static hm_status unpack_map(hm_snapshot *snapshot, bool is_tripod, hm_map **map, hm_error *error) {
    const tables stored = tables_of(snapshot, is_tripod);
    HM_TRY(hm_map_new(snapshot->resolution, map, error));
    HM_TRY(unpack_grid(&stored, *map, error));
    hm_history *history = &(*map)->history;
    ADOPT_ROWS(&history->sensor_origins, &stored, HM_SNAPSHOT_STANDS);
    for (size_t i = 0; i < history->sensor_origins.count; i++) {
        HM_TRY(hm_lattice_check(history->sensor_origins.items[i].position, error));
    }
    history->scans = is_tripod ? history->sensor_origins.count : snapshot->scans;
    return hm_history_parse(history, stored.rows[HM_SNAPSHOT_HISTORY], stored.counts[HM_SNAPSHOT_HISTORY], error);
}

static hm_status unpack(hm_context *context, hm_snapshot *snapshot, hm_map **map, hm_error *error) {
    HM_TRY(unpack_map(snapshot, false, map, error));
    HM_TRY(unpack_points(snapshot, *map, error));
    char digest[HM_DIGEST_SIZE];
    HM_TRY(hm_map_digest(context, *map, digest, error));
    if (strcmp(digest, snapshot->digest) != 0) {
        return damaged("its voxels and surface points do not match its digest", error);
    }
    if (snapshot->counts[HM_SNAPSHOT_WATCH] > 0) {
        (*map)->watch = strndup(snapshot->rows[HM_SNAPSHOT_WATCH], snapshot->counts[HM_SNAPSHOT_WATCH]);
        HM_TRY((*map)->watch ? HM_OK : hm_fail_memory(error));
    }
    if (snapshot->counts[HM_SNAPSHOT_RELIEF] > 0) {
        HM_TRY(hm_odometry_unpack(&(*map)->odometry, context->pool, snapshot->rows[HM_SNAPSHOT_PATCHES],
                                  snapshot->counts[HM_SNAPSHOT_PATCHES], snapshot->rows[HM_SNAPSHOT_RELIEF],
                                  snapshot->counts[HM_SNAPSHOT_RELIEF], error));
    }
    return snapshot->counts[HM_SNAPSHOT_TRIPOD + HM_SNAPSHOT_HISTORY] > 0
               ? unpack_map(snapshot, true, &(*map)->tripod, error)
               : HM_OK;
}

static hm_status admit(void *user, const hm_snapshot *snapshot, hm_error *error) {
    const hm_context *context = user;
    for (const size_t *counts = snapshot->counts; counts <= snapshot->counts + HM_SNAPSHOT_TRIPOD;
         counts += HM_SNAPSHOT_TRIPOD) {
        if (counts[HM_SNAPSHOT_KEYS] != counts[HM_SNAPSHOT_SLOTS] || counts[HM_SNAPSHOT_BRICKS] > HM_SLOT_INDEX) {
            return damaged("its tables do not fit each other", error);
        }
        HM_TRY(hm_grid_check_budget(hm_grid_bytes_for(counts[HM_SNAPSHOT_KEYS], counts[HM_SNAPSHOT_BRICKS]),
                                    context->budget_bytes, error));
    }

    const uint64_t grid_bytes =
        hm_grid_bytes_for(snapshot->counts[HM_SNAPSHOT_KEYS], snapshot->counts[HM_SNAPSHOT_BRICKS]);
    if (snapshot->counts[HM_SNAPSHOT_POINTS] > HM_SLOT_INDEX) {
        return damaged("its tables do not fit each other", error);
    }
    return hm_grid_check_budget(grid_bytes + hm_surface_points_bytes_for(snapshot->counts[HM_SNAPSHOT_POINTS]),
                                context->budget_bytes, error);
}

hm_status hm_map_load(hm_context *context, const char *path, hm_map **map, hm_error *error) {
    hm_snapshot snapshot = {0};
    hm_map *loaded = NULL;
    hm_status status = hm_snapshot_read(context->pool, path, admit, context, &snapshot, error);
    if (status == HM_OK) {
        status = unpack(context, &snapshot, &loaded, error);
        status = hm_placed(status, error, "%s", path);
    }
    hm_snapshot_free(&snapshot);
    if (status != HM_OK) {
        hm_map_destroy(loaded);
        return status;
    }
    *map = loaded;
    return HM_OK;
}
