// A scan travels as a header, its surface points, and the three arrays of its tree.
#include "host/pipeline/mapping/relay.h"

#include "ipc/ranks.h"
#include "kernels/edit.h"

typedef struct scan_header {
    hm_scan_outcome outcome;
    size_t nodes, bricks, points; // the lengths of the arrays that follow
    hm_key anchor;                // of the surface points
} scan_header;

typedef struct tree_arrays {
    hm_key *keys;
    uint32_t *slots;
    hm_brick *bricks;
} tree_arrays;

void hm_relay_send(const hm_scan_outcome *outcome, const hm_map *single_scan, const hm_scan_points *points) {
    const hm_tree tree = hm_grid_tree(&single_scan->grid);
    const scan_header header = {.outcome = *outcome,
                                .nodes = tree.node_count,
                                .bricks = single_scan->grid.bricks.count,
                                .points = points->list.count,
                                .anchor = points->anchor};

    hm_ranks_send(&header, sizeof header);
    hm_ranks_send(points->list.items, header.points * sizeof *points->list.items);
    hm_ranks_send(tree.keys, header.nodes * sizeof *tree.keys);
    hm_ranks_send(tree.slots, header.nodes * HM_NODE_SLOTS * sizeof *tree.slots);
    hm_ranks_send(tree.bricks, header.bricks * sizeof *tree.bricks);
}

// Here and in receive_tree, the map is null for a scan that is received only to be dropped.
static hm_status receive_points(hm_scan_points *points, int sender, const scan_header *header, hm_map *map,
                                hm_error *error) {
    HM_TRY_ALLOC(hm_array_resize(&points->list, header->points), error);
    points->anchor = header->anchor;
    hm_ranks_receive(sender, points->list.items, header->points * sizeof *points->list.items);
    if (!map) {
        return HM_OK;
    }

    HM_TRY(hm_surface_points_reserve(&map->points, points, error));
    hm_surface_points_apply(&map->points, points);
    return HM_OK;
}

// Most of a hall is proven empty early on, and passing through it again changes nothing. So the scan's bricks without
// hits are dropped where the map has settled.
static void drop_settled_bricks(const hm_map *map, const tree_arrays *scan, size_t nodes) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    for (size_t i = 0; i < nodes; i++) {
        const uint32_t node = hm_tree_node(&tree, scan->keys[i]);
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            uint32_t *slot = &scan->slots[i * HM_NODE_SLOTS + place];
            const bool has_hits = *slot & HM_SLOT_ANY_STRUCK;
            if (!has_hits && hm_slot_settled(hm_node_slot(&tree, node, place), HM_GRADES)) {
                *slot = 0;
            }
        }
    }
}

static hm_layer apply_sighting(const hm_layer *in_map, const hm_layer *in_scan, const void *weights) {
    const hm_layer_observation sighting = hm_unpack_observation(in_scan);
    return hm_layer_update(in_map, &sighting, weights);
}

static hm_status receive_tree(hm_context *context, int sender, const scan_header *header, const tree_arrays *scan,
                              hm_map *map, hm_error *error) {
    hm_ranks_receive(sender, scan->keys, header->nodes * sizeof *scan->keys);
    hm_ranks_receive(sender, scan->slots, header->nodes * HM_NODE_SLOTS * sizeof *scan->slots);
    hm_ranks_receive(sender, scan->bricks, header->bricks * sizeof *scan->bricks);
    if (!map) {
        return HM_OK;
    }

    HM_TRY(hm_history_reserve(&map->history, NULL, error));
    const hm_scan_outcome *outcome = &header->outcome;
    drop_settled_bricks(map, scan, header->nodes);
    const hm_tree tree = {
        .node_count = (uint32_t)header->nodes, .keys = scan->keys, .slots = scan->slots, .bricks = scan->bricks};
    HM_TRY(hm_grid_combine(&map->grid, context->budget_bytes, &tree, apply_sighting, &outcome->weights, error));

    const hm_sensor *sensor = outcome->origin == HM_ORIGIN_NONE ? NULL : &outcome->sensor;
    hm_history_add_weights(&map->history, &outcome->weights);
    hm_history_add(&map->history, NULL, sensor, outcome->hall_from_sensor.position);
    return HM_OK;
}

hm_status hm_relay_receive(hm_context *context, int sender, hm_map *map, hm_relay_gate *gate, void *user,
                           hm_scan_outcome *outcome, hm_error *error) {
    scan_header header;
    hm_ranks_receive(sender, &header, sizeof header);
    *outcome = header.outcome;
    hm_map *target = gate(user, outcome) ? map : NULL;
    HM_TRY(receive_points(&context->scan_points, sender, &header, target, error));

    // One more item than needed, since calloc may give null for none.
    const tree_arrays scan = {.keys = calloc(header.nodes + 1, sizeof *scan.keys),
                              .slots = calloc(header.nodes + 1, HM_NODE_SLOTS * sizeof *scan.slots),
                              .bricks = calloc(header.bricks + 1, sizeof *scan.bricks)};
    hm_status status = HM_OK;
    if (scan.keys && scan.slots && scan.bricks) {
        status = receive_tree(context, sender, &header, &scan, target, error);
    } else {
        status = hm_fail_memory(error);
    }

    free(scan.keys);
    free(scan.slots);
    free(scan.bricks);
    return status;
}
