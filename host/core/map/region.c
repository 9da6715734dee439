// Shrinks each node's bricks to the level, and writes those that are not empty.
#include "host/core/map/region.h"

enum { MOST_BYTES = 48000000 };

typedef struct record {
    int32_t place[3];
    uint8_t rows[8][8];
} record;

_Static_assert(sizeof(record) == HM_REGION_BRICK_BYTES, "this is a row of the protocol");

typedef HM_ARRAY(record) records;

hm_region hm_whole_region(void) {
    return (hm_region){.box = {{-INFINITY, -INFINITY, -INFINITY}, {INFINITY, INFINITY, INFINITY}},
                       .plane = HM_BITPLANE_OCCUPIED};
}

static uint64_t layer_in_box(const hm_box *box, const hm_box *brick, double edge, int z) {
    int low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = (int)fmin(fmax(ceil((box->min[axis] - brick->min[axis]) / edge - 0.5), -1), 8);
        high[axis] = (int)fmin(fmax(floor((box->max[axis] - brick->min[axis]) / edge - 0.5), -1), 8);
    }
    return z >= low[2] && z <= high[2] && low[0] <= high[0] && low[1] <= high[1]
               ? hm_layer_rectangle(low[0], high[0], low[1], high[1])
               : 0;
}

static void add_layer(uint64_t word, uint32_t place, int z, int level, record *bricks) {
    const int across = 8 >> level, height = (hm_slot_corner(place, 2) + z) >> level;
    for (; word; word &= word - 1) {
        const int x = (hm_slot_corner(place, 0) + hm_lowest_bit(word) % 8) >> level,
                  y = (hm_slot_corner(place, 1) + hm_lowest_bit(word) / 8) >> level;
        bricks[x / 8 + across * (y / 8 + across * (height / 8))].rows[height % 8][y % 8] |= (uint8_t)(1 << x % 8);
    }
}

static bool add_node(const hm_map *map, const hm_region *region, uint32_t node, records *list) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    const hm_key key = tree.keys[node];
    const int across = 8 >> region->level, count = across * across * across;
    if (!hm_array_reserve(list, list->count + (size_t)count)) {
        return false;
    }
    record *bricks = memset(list->items + list->count, 0, (size_t)count * sizeof *bricks);
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        const uint32_t slot = hm_node_slot(&tree, node, place);
        for (int z = 0; z < 8 && slot & (HM_SLOT_DENSE | 1U << region->plane); z++) {
            const uint64_t word = hm_slot_word(&tree, slot, region->plane, z);
            const hm_box brick = word ? hm_brick_bounds(map->resolution, key, place) : (hm_box){0};
            add_layer(word ? word & layer_in_box(&region->box, &brick, map->resolution, z) : 0, place, z, region->level,
                      bricks);
        }
    }
    for (int i = 0; i < count; i++) {
        record brick = {
            {key.x * across + i % across, key.y * across + i / across % across, key.z * across + i / across / across},
            {{0}}};
        if (memcmp(brick.rows, bricks[i].rows, sizeof brick.rows) != 0) {
            memcpy(brick.rows, bricks[i].rows, sizeof brick.rows);
            list->items[list->count++] = brick;
        }
    }
    return true;
}

hm_status hm_answer_region(const hm_map *map, const hm_region *region, cJSON *answer, hm_error *error) {
    records list = {0};
    cJSON *nodes = hm_json_add_array(answer, "nodes");
    bool added = nodes != NULL;
    for (uint32_t node = 0; node < map->grid.keys.count && added && list.count * sizeof(record) <= MOST_BYTES; node++) {
        const hm_key key = map->grid.keys.items[node];
        const hm_box bounds = hm_node_bounds(map->resolution, key);
        added = map->grid.revisions.items[node] <= region->since || !hm_boxes_meet(&bounds, &region->box, 0) ||
                (hm_json_add_numbers(nodes, NULL, (const double[3]){key.x, key.y, key.z}, 3) &&
                 add_node(map, region, node, &list));
    }
    const size_t bytes = list.count * sizeof(record);
    added = added && (bytes > MOST_BYTES || hm_json_add_base64(answer, "bricks", list.items, bytes)) &&
            hm_json_add_number(answer, "cell", ldexp(map->resolution, region->level)) &&
            hm_json_add_number(answer, "level", region->level) &&
            hm_json_add_number(answer, "revision", (double)map->grid.revision);
    hm_array_free(&list);
    if (bytes > MOST_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT, "the region has more than %d MB; ask for a smaller box or a higher level",
                       MOST_BYTES / 1000000);
    }
    return added ? HM_OK : hm_fail_memory(error);
}
