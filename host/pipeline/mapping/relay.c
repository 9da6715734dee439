// A scan travels as its outcome and the three arrays of its tree.
#include "host/pipeline/mapping/relay.h"

#include "ipc/ranks.h"
#include "kernels/edit.h"

typedef struct envelope {
    hm_scan_outcome outcome;
    size_t nodes, bricks, points;
    hm_key anchor;
} envelope;

void hm_relay_send(const hm_scan_outcome *outcome, const hm_map *alone, const hm_scan_points *points) {
    const hm_tree tree = hm_grid_tree(&alone->grid);
    const envelope head = {*outcome, tree.node_count, alone->grid.bricks.count, points->list.count, points->anchor};
    hm_ranks_send(&head, sizeof head);
    hm_ranks_send(points->list.items, head.points * sizeof *points->list.items);
    hm_ranks_send(tree.keys, head.nodes * sizeof *tree.keys);
    hm_ranks_send(tree.slots, head.nodes * HM_NODE_SLOTS * sizeof *tree.slots);
    hm_ranks_send(tree.bricks, head.bricks * sizeof *tree.bricks);
}

static hm_layer replay(const hm_layer *own, const hm_layer *alone, const void *weights) {
    const hm_sighting sighting = hm_unpack_sighting(alone);
    return hm_layer_update(own, &sighting, weights);
}

// Most of a hall is proven empty early on, and passing through it again changes nothing.
static void drop_settled(const hm_map *map, const hm_key *keys, uint32_t *slots, size_t nodes) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    for (size_t i = 0; i < nodes; i++) {
        const uint32_t node = hm_tree_node(&tree, keys[i]);
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            uint32_t *slot = &slots[i * HM_NODE_SLOTS + place];
            *slot =
                *slot & HM_SLOT_ANY_STRUCK || !hm_slot_settled(hm_node_slot(&tree, node, place), HM_GRADES) ? *slot : 0;
        }
    }
}

static hm_status receive_points(hm_scan_points *points, int sender, const envelope *head, hm_map *map,
                                hm_error *error) {
    if (!hm_array_resize(&points->list, head->points)) {
        return hm_fail_memory(error);
    }
    points->anchor = head->anchor;
    hm_ranks_receive(sender, points->list.items, head->points * sizeof *points->list.items);

    HM_TRY(hm_surface_points_reserve(&map->points, points, error));
    hm_surface_points_apply(&map->points, points);
    return HM_OK;
}

hm_status hm_relay_receive(hm_context *context, int sender, hm_map *map, hm_scan_outcome *outcome, hm_error *error) {
    envelope head;
    hm_ranks_receive(sender, &head, sizeof head);
    *outcome = head.outcome;
    HM_TRY(receive_points(&context->scan_points, sender, &head, map, error));
    hm_key *keys = calloc(head.nodes + 1, sizeof *keys);
    uint32_t *slots = calloc(head.nodes + 1, HM_NODE_SLOTS * sizeof *slots);
    hm_brick *bricks = calloc(head.bricks + 1, sizeof *bricks);
    hm_status status = keys && slots && bricks ? hm_history_reserve(&map->history, NULL, error) : hm_fail_memory(error);
    if (status == HM_OK) {
        hm_ranks_receive(sender, keys, head.nodes * sizeof *keys);
        hm_ranks_receive(sender, slots, head.nodes * HM_NODE_SLOTS * sizeof *slots);
        hm_ranks_receive(sender, bricks, head.bricks * sizeof *bricks);
        drop_settled(map, keys, slots, head.nodes);
        const hm_tree alone = {.node_count = (uint32_t)head.nodes, .keys = keys, .slots = slots, .bricks = bricks};
        status = hm_grid_combine(&map->grid, context->budget_bytes, &alone, replay, &outcome->weights, error);
        hm_history_add_weights(&map->history, &outcome->weights);
        hm_history_add(&map->history, NULL, outcome->origin == HM_ORIGIN_NONE ? NULL : &outcome->sensor,
                       outcome->hall_from_sensor.position);
    }
    free(keys);
    free(slots);
    free(bricks);
    return status;
}
