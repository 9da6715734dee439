// Between a map and the tables of a snapshot. Nodes are stored in the order of their keys, so that the same map gives
// the same file however its pools were filled.
#include "host/core/map/storage.h"

#include "formats/storage/snapshot.h"

_Static_assert(sizeof(hm_key) == 12 && sizeof(hm_brick) == 384 && sizeof(hm_sensor_origin) == 32 &&
                   sizeof(hm_surfel_row) == 88 && sizeof(hm_point_brick) == 144,
               "these are rows of a snapshot");

// Where the tables of each of a snapshot's two maps begin.
enum { MAIN_TABLES = 0, LAYER_TABLES = HM_SNAPSHOT_TRIPOD, TABLES_PER_MAP = LAYER_TABLES - MAIN_TABLES };

// The tables of one map: the main one, or the attached layer.
typedef struct tables {
    void **rows;
    size_t *counts;
    const void **pools;
} tables;

static tables tables_from(hm_snapshot *snapshot, size_t first) {
    return (tables){snapshot->rows + first, snapshot->counts + first, snapshot->pools + first};
}

static int order_keys(const void *a, const void *b) {
    const hm_key *first = a, *second = b;
    if (first->x != second->x) {
        return HM_ORDER(first->x, second->x);
    }
    if (first->y != second->y) {
        return HM_ORDER(first->y, second->y);
    }
    return HM_ORDER(first->z, second->z);
}

static bool is_unknown(const hm_tree *tree, uint32_t node) {
    uint32_t any = 0;
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        any |= hm_node_slot(tree, node, place);
    }
    return any == 0;
}

// Lists the keys of the nodes that have any known voxel, in order. Returns their number.
static size_t list_keys(const hm_tree *tree, hm_key *keys) {
    size_t count = 0;
    for (uint32_t node = 0; node < tree->node_count; node++) {
        if (!is_unknown(tree, node)) {
            keys[count++] = tree->keys[node];
        }
    }
    qsort(keys, count, sizeof *keys, order_keys);
    return count;
}

// Of the bricks only the order is listed. Their rows are picked from the grid's own pool as they are compressed.
static void pack_nodes(const hm_tree *tree, const tables *stored) {
    hm_key *keys = stored->rows[HM_SNAPSHOT_KEYS];
    const size_t node_count = list_keys(tree, keys);

    uint8_t *slots = stored->rows[HM_SNAPSHOT_SLOTS];
    uint32_t *bricks = stored->rows[HM_SNAPSHOT_BRICKS];
    size_t brick_count = 0;
    for (size_t i = 0; i < node_count; i++) {
        const uint32_t node = hm_tree_node(tree, keys[i]);
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            const uint32_t slot = hm_node_slot(tree, node, place);
            if (slot & HM_SLOT_DENSE) {
                *slots++ = HM_SNAPSHOT_DENSE;
                bricks[brick_count++] = slot & HM_SLOT_INDEX;
            } else {
                *slots++ = (uint8_t)(slot & HM_VOXEL_BITS);
            }
        }
    }

    stored->counts[HM_SNAPSHOT_KEYS] = node_count;
    stored->counts[HM_SNAPSHOT_SLOTS] = node_count;
    stored->counts[HM_SNAPSHOT_BRICKS] = brick_count;
    stored->pools[HM_SNAPSHOT_BRICKS] = tree->bricks;
}

// Packs a map's voxels and its history.
static hm_status pack_map(const hm_map *map, const tables *stored, hm_error *error) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    const size_t origin_count = map->history.sensor_origins.count;
    stored->rows[HM_SNAPSHOT_KEYS] = calloc(tree.node_count + 1, sizeof(hm_key));
    stored->rows[HM_SNAPSHOT_SLOTS] = calloc(tree.node_count + 1, HM_NODE_SLOTS);
    stored->rows[HM_SNAPSHOT_BRICKS] = calloc(map->grid.bricks.count + 1, sizeof(uint32_t));
    stored->rows[HM_SNAPSHOT_SENSOR_ORIGINS] = calloc(origin_count + 1, sizeof(hm_sensor_origin));
    stored->rows[HM_SNAPSHOT_HISTORY] = hm_history_print(&map->history);
    for (int table = 0; table < TABLES_PER_MAP; table++) {
        HM_TRY_ALLOC(stored->rows[table], error);
    }

    pack_nodes(&tree, stored);

    hm_sensor_origin *origins = stored->rows[HM_SNAPSHOT_SENSOR_ORIGINS];
    for (size_t i = 0; i < origin_count; i++) {
        origins[i] = map->history.sensor_origins.items[i];
    }
    stored->counts[HM_SNAPSHOT_SENSOR_ORIGINS] = origin_count;
    stored->counts[HM_SNAPSHOT_HISTORY] = strlen(stored->rows[HM_SNAPSHOT_HISTORY]);
    return HM_OK;
}

static hm_status pack_odometry(const hm_odometry *odometry, hm_snapshot *snapshot, hm_error *error) {
    char *text = NULL;
    const bool packed =
        hm_odometry_pack(odometry, &snapshot->rows[HM_SNAPSHOT_SURFELS], &snapshot->counts[HM_SNAPSHOT_SURFELS], &text);
    snapshot->rows[HM_SNAPSHOT_ODOMETRY] = text;
    HM_TRY_ALLOC(packed, error);

    const bool is_in_use = odometry->surfels.edge > 0;
    snapshot->counts[HM_SNAPSHOT_ODOMETRY] = is_in_use ? strlen(text) : 0;
    return HM_OK;
}

static int order_point_bricks(const hm_point_brick *first, const hm_point_brick *second) {
    const int order = order_keys(&first->node, &second->node);
    if (order != 0) {
        return order;
    }
    return HM_ORDER(first->place, second->place);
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

static hm_status pack_attachments(const hm_attachments *attachments, hm_snapshot *snapshot, hm_error *error) {
    const char *text = attachments->text ? attachments->text : "";
    snapshot->rows[HM_SNAPSHOT_HALL_STATE] = strdup(text);
    HM_TRY_ALLOC(snapshot->rows[HM_SNAPSHOT_HALL_STATE], error);
    snapshot->counts[HM_SNAPSHOT_HALL_STATE] = strlen(text);

    if (attachments->layer) {
        const tables stored = tables_from(snapshot, LAYER_TABLES);
        HM_TRY(pack_map(attachments->layer, &stored, error));
    }
    return HM_OK;
}

static hm_status pack(const hm_map *map, const hm_attachments *attachments, hm_snapshot *snapshot, hm_error *error) {
    const tables stored = tables_from(snapshot, MAIN_TABLES);
    HM_TRY(pack_map(map, &stored, error));
    HM_TRY(pack_attachments(attachments, snapshot, error));
    HM_TRY(pack_odometry(&map->odometry, snapshot, error));
    return pack_points(&map->points, snapshot, error);
}

hm_status hm_map_save_carrying(hm_context *context, hm_map *map, const hm_attachments *attachments,
                               const hm_bytes *model, const char *path, hm_error *error) {
    hm_snapshot snapshot = {.resolution = map->resolution, .scans = map->history.scans, .model = model};
    HM_TRY(hm_map_digest(context, map, snapshot.digest, error));

    hm_status status = pack(map, attachments, &snapshot, error);
    if (status == HM_OK) {
        status = hm_snapshot_write(context->pool, path, &snapshot, error);
    }
    hm_snapshot_free(&snapshot);
    return status;
}

hm_status hm_map_save_with(hm_context *context, hm_map *map, const hm_attachments *attachments, const char *path,
                           hm_error *error) {
    return hm_map_save_carrying(context, map, attachments, NULL, path, error);
}

hm_status hm_map_save(hm_context *context, hm_map *map, const char *path, hm_error *error) {
    return hm_map_save_with(context, map, &map->attachments, path, error);
}

static hm_status damaged(const char *what, hm_error *error) {
    return hm_fail_input(error, "it is damaged: %s; restore it from a copy", what);
}

// Takes over a table's rows as an array's items.
#define ADOPT_ROWS(array, stored, table)                                                                               \
    do {                                                                                                               \
        (array)->items = (stored)->rows[table];                                                                        \
        (array)->count = (stored)->counts[table];                                                                      \
        (array)->capacity = (stored)->counts[table];                                                                   \
        (stored)->rows[table] = NULL;                                                                                  \
    } while (0)

// Fills in a node's slots from their stored bytes. Each dense slot takes the next brick.
static hm_status unpack_node(hm_grid *grid, const uint8_t *bytes, uint32_t node, size_t *next_brick, hm_error *error) {
    for (size_t place = 0; place < HM_NODE_SLOTS; place++) {
        uint32_t *slot = &grid->slots.items[(size_t)node * HM_NODE_SLOTS + place];
        if (bytes[place] <= HM_VOXEL_BITS) {
            *slot = hm_uniform_slot(bytes[place]);
            continue;
        }

        if (bytes[place] != HM_SNAPSHOT_DENSE || *next_brick == grid->bricks.count) {
            return damaged("its slots do not fit its bricks", error);
        }
        *slot = hm_brick_slot(&grid->bricks.items[*next_brick]);
        if (!(*slot & HM_SLOT_DENSE)) {
            return damaged("a uniform brick is stored in full", error);
        }
        *slot |= (uint32_t)*next_brick;
        (*next_brick)++;
    }
    return HM_OK;
}

// Whether a scan from the farthest allowed pose could have reached the node.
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

    size_t next_brick = 0;
    for (size_t i = 0; i < stored->counts[HM_SNAPSHOT_KEYS]; i++) {
        const bool is_in_order = i == 0 || order_keys(&keys[i - 1], &keys[i]) < 0;
        if (!is_in_order || !is_in_range(keys[i], map->resolution)) {
            return damaged("its keys are out of order or out of range", error);
        }

        uint32_t node = 0;
        HM_TRY(hm_grid_add_node(&map->grid, keys[i], &node, error));
        HM_TRY(unpack_node(&map->grid, slots + i * HM_NODE_SLOTS, node, &next_brick, error));
    }

    if (next_brick != map->grid.bricks.count) {
        return damaged("its slots do not fit its bricks", error);
    }
    return HM_OK;
}

// Makes a map from its voxels and its history. The caller destroys it even after a failure.
static hm_status unpack_map(hm_snapshot *snapshot, size_t first_table, hm_map **map, hm_error *error) {
    const tables stored = tables_from(snapshot, first_table);
    HM_TRY(hm_map_new(snapshot->resolution, map, error));
    HM_TRY(unpack_grid(&stored, *map, error));

    hm_history *history = &(*map)->history;
    ADOPT_ROWS(&history->sensor_origins, &stored, HM_SNAPSHOT_SENSOR_ORIGINS);
    for (size_t i = 0; i < history->sensor_origins.count; i++) {
        HM_TRY(hm_lattice_check(history->sensor_origins.items[i].position, error));
    }

    // A snapshot stores the number of scans only for its main map.
    history->scans = first_table == MAIN_TABLES ? snapshot->scans : history->sensor_origins.count;
    return hm_history_parse(history, stored.rows[HM_SNAPSHOT_HISTORY], stored.counts[HM_SNAPSHOT_HISTORY], error);
}

static hm_status unpack_attachments(hm_snapshot *snapshot, hm_attachments *attachments, hm_error *error) {
    if (snapshot->counts[HM_SNAPSHOT_HALL_STATE] > 0) {
        attachments->text = strndup(snapshot->rows[HM_SNAPSHOT_HALL_STATE], snapshot->counts[HM_SNAPSHOT_HALL_STATE]);
        HM_TRY_ALLOC(attachments->text, error);
    }
    if (snapshot->counts[LAYER_TABLES + HM_SNAPSHOT_HISTORY] > 0) {
        HM_TRY(unpack_map(snapshot, LAYER_TABLES, &attachments->layer, error));
    }
    return HM_OK;
}

// The caller destroys the map even after a failure.
static hm_status unpack(hm_context *context, hm_snapshot *snapshot, hm_map **map, hm_error *error) {
    HM_TRY(unpack_map(snapshot, MAIN_TABLES, map, error));
    HM_TRY(unpack_points(snapshot, *map, error));

    char digest[HM_DIGEST_SIZE];
    HM_TRY(hm_map_digest(context, *map, digest, error));
    if (strcmp(digest, snapshot->digest) != 0) {
        return damaged("its voxels and surface points do not match its digest", error);
    }

    if (snapshot->counts[HM_SNAPSHOT_ODOMETRY] > 0) {
        HM_TRY(hm_odometry_unpack(&(*map)->odometry, context->pool, snapshot->rows[HM_SNAPSHOT_SURFELS],
                                  snapshot->counts[HM_SNAPSHOT_SURFELS], snapshot->rows[HM_SNAPSHOT_ODOMETRY],
                                  snapshot->counts[HM_SNAPSHOT_ODOMETRY], error));
    }
    return unpack_attachments(snapshot, &(*map)->attachments, error);
}

static uint64_t grid_bytes_for(const size_t *counts) {
    return hm_grid_bytes_for(counts[HM_SNAPSHOT_KEYS], counts[HM_SNAPSHOT_BRICKS]);
}

static hm_status check_grid_counts(const hm_context *context, const size_t *counts, hm_error *error) {
    if (counts[HM_SNAPSHOT_KEYS] != counts[HM_SNAPSHOT_SLOTS] || counts[HM_SNAPSHOT_BRICKS] > HM_SLOT_INDEX) {
        return damaged("its tables do not fit each other", error);
    }
    return hm_grid_check_budget(grid_bytes_for(counts), context->budget_bytes, error);
}

// Refuses a snapshot by the sizes of its tables, before any memory is taken for their rows. The user is the context.
static hm_status check_counts(void *user, const hm_snapshot *snapshot, hm_error *error) {
    const hm_context *context = user;
    HM_TRY(check_grid_counts(context, snapshot->counts + MAIN_TABLES, error));
    HM_TRY(check_grid_counts(context, snapshot->counts + LAYER_TABLES, error));

    const size_t point_bricks = snapshot->counts[HM_SNAPSHOT_POINTS];
    if (point_bricks > HM_SLOT_INDEX) {
        return damaged("its tables do not fit each other", error);
    }
    const uint64_t bytes = grid_bytes_for(snapshot->counts + MAIN_TABLES) + hm_surface_points_bytes_for(point_bricks);
    return hm_grid_check_budget(bytes, context->budget_bytes, error);
}

static hm_status load(hm_context *context, const char *path, hm_snapshot *snapshot, hm_map **map, hm_error *error) {
    HM_TRY(hm_snapshot_read(context->pool, path, check_counts, context, snapshot, error));
    HM_TRY_AT(unpack(context, snapshot, map, error), error, "%s", path);
    return HM_OK;
}

hm_status hm_map_load(hm_context *context, const char *path, hm_map **map, hm_error *error) {
    hm_snapshot snapshot = {0};
    hm_map *loaded = NULL;
    const hm_status status = load(context, path, &snapshot, &loaded, error);
    hm_snapshot_free(&snapshot);
    if (status != HM_OK) {
        hm_map_destroy(loaded);
        return status;
    }

    *map = loaded;
    return HM_OK;
}
