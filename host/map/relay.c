// A scan travels as its outcome and the three arrays of its tree.
#include "host/map/relay.h"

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

typedef struct replay_rule {
    hm_weights weights;
    hm_layer after_pass[HM_GRADES]; // the level that one pass of each grade leaves in an empty map
} replay_rule;

static replay_rule replay_rule_for(const hm_weights *weights) {
    replay_rule rule = {.weights = *weights};
    for (int grade = 0; grade < HM_GRADES; grade++) {
        rule.after_pass[grade] =
            hm_uniform_layer((uint32_t)hm_max((int)weights->start - (int)weights->proof[grade], 0));
    }
    return rule;
}

static hm_layer replay(const hm_layer *own, const hm_layer *alone, const void *user) {
    const replay_rule *rule = user;
    hm_sighting sighting = {.hit = alone->planes[HM_PLANE_STRUCK], .passed = alone->planes[HM_PLANE_FREE]};
    uint64_t within = 0;
    for (int grade = HM_GRADES - 1; grade >= 0; grade--) {
        uint64_t at_level = sighting.passed;
        for (int plane = 0; plane < HM_LEVEL_PLANES; plane++) {
            at_level &= ~(alone->planes[plane] ^ rule->after_pass[grade].planes[plane]);
        }
        within |= at_level;
        sighting.within[grade] = within;
    }
    return hm_layer_update(own, &sighting, &rule->weights);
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
        const replay_rule rule = replay_rule_for(&outcome->weights);
        status = hm_grid_combine(&map->grid, context->budget_bytes, &alone, replay, &rule, error);
        hm_history_add(&map->history, NULL, outcome->origin == HM_ORIGIN_NONE ? NULL : &outcome->sensor,
                       outcome->hall_from_sensor.position);
    }
    free(keys);
    free(slots);
    free(bricks);
    return status;
}
