// Shrinks each node's bricks to the region's level, and encodes those that are not empty.
#include "host/core/map/region.h"

#include <assert.h>

enum { BRICK_EDGE = 8, MOST_MEGABYTES = 48, MOST_BYTES = MOST_MEGABYTES * 1000000 };

// 8 x 8 x 8 cells, as the protocol has them.
typedef struct wire_brick {
    int32_t place[3];                     // its lowest cell divided by 8
    uint8_t rows[BRICK_EDGE][BRICK_EDGE]; // cell (x, y, z) is bit x of rows[z][y]
} wire_brick;

_Static_assert(sizeof(wire_brick) == HM_REGION_BRICK_BYTES, "this is a record of the protocol");

typedef HM_ARRAY(wire_brick) wire_bricks;

hm_region hm_whole_region(void) {
    return (hm_region){.box = {{-INFINITY, -INFINITY, -INFINITY}, {INFINITY, INFINITY, INFINITY}},
                       .bitplane = HM_BITPLANE_OCCUPIED};
}

// An index that lies outside a brick stays outside, but becomes small enough for an int.
static int clamp_index(double index) {
    return (int)fmin(fmax(index, -1), BRICK_EDGE);
}

// The voxels of a brick's layer z whose centres are in the box.
static uint64_t layer_in_box(const hm_box *box, const hm_box *brick, double resolution, int z) {
    int low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = clamp_index(ceil((box->min[axis] - brick->min[axis]) / resolution - 0.5));
        high[axis] = clamp_index(floor((box->max[axis] - brick->min[axis]) / resolution - 0.5));
    }

    if (z < low[2] || z > high[2] || low[0] > high[0] || low[1] > high[1]) {
        return 0;
    }
    return hm_layer_rectangle(low[0], high[0], low[1], high[1]);
}

// The number of wire bricks along a node's edge.
static int bricks_across(int level) {
    return (HM_NODE_EDGE / BRICK_EDGE) >> level;
}

// Sets the cells that hold the voxels of one layer, among the wire bricks of their node.
static void set_cells(uint64_t voxels, uint32_t place, int layer, int level, wire_brick *bricks) {
    const int across = bricks_across(level);
    const int z = (hm_slot_corner(place, 2) + layer) >> level;
    for (; voxels; voxels &= voxels - 1) {
        const int bit = hm_lowest_bit(voxels);
        const int x = (hm_slot_corner(place, 0) + bit % BRICK_EDGE) >> level;
        const int y = (hm_slot_corner(place, 1) + bit / BRICK_EDGE) >> level;

        wire_brick *brick = &bricks[x / BRICK_EDGE + across * (y / BRICK_EDGE + across * (z / BRICK_EDGE))];
        brick->rows[z % BRICK_EDGE][y % BRICK_EDGE] |= (uint8_t)(1 << (x % BRICK_EDGE));
    }
}

static void draw_node(const hm_map *map, const hm_region *region, uint32_t node, wire_brick *bricks) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        const uint32_t slot = hm_node_slot(&tree, node, place);
        const bool may_have_voxels = slot & (HM_SLOT_DENSE | 1U << region->bitplane);
        if (!may_have_voxels) {
            continue;
        }

        const hm_box bounds = hm_brick_bounds(map->resolution, tree.keys[node], place);
        for (int z = 0; z < BRICK_EDGE; z++) {
            const uint64_t voxels = hm_slot_word(&tree, slot, region->bitplane, z);
            if (voxels) {
                const uint64_t in_box = layer_in_box(&region->box, &bounds, map->resolution, z);
                set_cells(voxels & in_box, place, z, region->level, bricks);
            }
        }
    }
}

static bool is_empty(const wire_brick *brick) {
    static const wire_brick empty = {0};
    return memcmp(brick->rows, empty.rows, sizeof empty.rows) == 0;
}

// Appends a node's wire bricks to the list. Returns false where memory runs out.
static bool add_node(const hm_map *map, const hm_region *region, uint32_t node, wire_bricks *list) {
    const int across = bricks_across(region->level);
    const int count = across * across * across;
    if (!hm_array_reserve(list, list->count + (size_t)count)) {
        return false;
    }

    // They are all drawn behind the end of the list, and those that are not empty then move up to it.
    wire_brick *bricks = list->items + list->count;
    memset(bricks, 0, (size_t)count * sizeof *bricks);
    draw_node(map, region, node, bricks);

    const hm_key key = map->grid.keys.items[node];
    for (int i = 0; i < count; i++) {
        if (is_empty(&bricks[i])) {
            continue;
        }

        wire_brick brick = bricks[i];
        brick.place[0] = key.x * across + i % across;
        brick.place[1] = key.y * across + i / across % across;
        brick.place[2] = key.z * across + i / across / across;
        list->items[list->count++] = brick;
    }
    return true;
}

// The caller frees the list, after a failure too.
static hm_status add_members(const hm_map *map, const hm_region *region, wire_bricks *list, cJSON *answer,
                             hm_error *error) {
    cJSON *nodes = hm_json_add_array(answer, "nodes");
    HM_TRY_ALLOC(nodes, error);
    for (uint32_t node = 0; node < map->grid.keys.count; node++) {
        const hm_key key = map->grid.keys.items[node];
        const hm_box bounds = hm_node_bounds(map->resolution, key);
        if (map->grid.revisions.items[node] <= region->since || !hm_boxes_meet(&bounds, &region->box, 0)) {
            continue;
        }

        const double key_numbers[3] = {key.x, key.y, key.z};
        HM_TRY_ALLOC(hm_json_add_numbers(nodes, NULL, key_numbers, 3), error);
        HM_TRY_ALLOC(add_node(map, region, node, list), error);
        if (list->count * sizeof(wire_brick) > MOST_BYTES) {
            return hm_fail(error, HM_ERROR_LIMIT,
                           "the region has more than %d MB; ask for a smaller box or a higher level", MOST_MEGABYTES);
        }
    }

    const bool added = hm_json_add_base64(answer, "bricks", list->items, list->count * sizeof(wire_brick)) &&
                       hm_json_add_number(answer, "cell", ldexp(map->resolution, region->level)) &&
                       hm_json_add_number(answer, "level", region->level) &&
                       hm_json_add_number(answer, "revision", (double)map->grid.revision);
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}

hm_status hm_answer_region(const hm_map *map, const hm_region *region, cJSON *answer, hm_error *error) {
    assert(region->level >= 0 && region->level <= HM_COARSEST_LEVEL);

    wire_bricks list = {0};
    const hm_status status = add_members(map, region, &list, answer, error);
    hm_array_free(&list);
    return status;
}
