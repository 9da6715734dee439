// Counts the model's surface voxels brick by brick.
#include "host/change/coverage.h"

static bool any_hit_around(const hm_tree *map, hm_key key, const int at[3]) {
    bool any = false;
    for (int i = 0; i < 27 && !any; i++) {
        any = hm_tree_slot(map, key, at[0] + 8 * (i % 3 - 1), at[1] + 8 * (i / 3 % 3 - 1), at[2] + 8 * (i / 9 - 1)) &
              HM_SLOT_ANY_STRUCK;
    }
    return any;
}

static void add_gap(hm_covered *covered, double resolution, const int64_t corner[3], uint64_t voxels) {
    uint64_t columns = voxels | voxels >> 32;
    columns |= columns >> 16;
    columns = (columns | columns >> 8) & 0xFF;
    const int low[3] = {hm_lowest_bit(columns), hm_lowest_bit(voxels) / 8, 0};
    const int high[3] = {hm_bit_width((uint32_t)columns), (63 - __builtin_clzll(voxels)) / 8 + 1, 1};
    for (int axis = 0; axis < 3; axis++) {
        covered->gap.min[axis] = fmin(covered->gap.min[axis], (double)(corner[axis] + low[axis]) * resolution);
        covered->gap.max[axis] = fmax(covered->gap.max[axis], (double)(corner[axis] + high[axis]) * resolution);
    }
    covered->unobserved += (uint64_t)hm_count_bits(voxels);
}

// The hits of the brick alone settle most of its voxels, and spare a look at its neighbours.
static uint64_t near_own_hits(const hm_tree *map, uint32_t slot, int z) {
    uint64_t hits = 0;
    for (int height = hm_max(z - 1, 0); height <= hm_min(z + 1, 7); height++) {
        hits |= hm_slot_word(map, slot, HM_PLANE_STRUCK, height);
    }
    hits = hm_widen_x(0, hits, 0, 1);
    return hits | hits << 8 | hits >> 8;
}

static void cover_brick(const hm_overlay *overlay, const hm_tree trees[2], uint32_t node, uint32_t place,
                        const hm_box *box, hm_covered *covered) {
    const hm_tree *model = &trees[0], *map = &trees[1];
    const hm_key key = model->keys[node];
    const double resolution = overlay->model->resolution;
    const int at[3] = {hm_slot_corner(place, 0), hm_slot_corner(place, 1), hm_slot_corner(place, 2)};
    const uint32_t own = hm_node_slot(model, node, place), other = hm_tree_slot(map, key, at[0], at[1], at[2]);
    const bool may_be_near = other & HM_SLOT_ANY_STRUCK || any_hit_around(map, key, at);
    for (int z = 0; z < 8; z++) {
        const int64_t corner[3] = {hm_key_corner(key, 0) + at[0], hm_key_corner(key, 1) + at[1],
                                   hm_key_corner(key, 2) + at[2] + z};
        uint64_t voxels = hm_slot_word(model, own, HM_PLANE_OCCUPIED, z);
        voxels &= voxels && box ? hm_layer_in_box(box, resolution, corner) : UINT64_MAX;
        voxels &= voxels ? hm_layer_in_scope(overlay->rules, resolution, corner) : 0;
        covered->surface += (uint64_t)hm_count_bits(voxels);
        voxels &= voxels ? ~(hm_slot_word(map, other, HM_PLANE_FREE, z) | near_own_hits(map, other, z)) : 0;
        if (voxels && may_be_near) {
            voxels &= ~hm_layer_near(map, HM_PLANE_STRUCK, key, at[0], at[1], at[2] + z, overlay->tolerance);
        }
        if (voxels) {
            add_gap(covered, resolution, corner, voxels);
        }
    }
}

// The box may be null.
static void cover_node(const hm_overlay *overlay, uint32_t node, const hm_box *box, hm_covered *covered) {
    const hm_tree trees[2] = {hm_grid_tree(&overlay->model->grid), hm_grid_tree(&overlay->map->grid)};
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        if (!(hm_node_slot(trees, node, place) & HM_SLOT_ANY_STRUCK)) {
            continue;
        }
        const hm_box brick = hm_brick_bounds(overlay->model->resolution, trees->keys[node], place);
        if (!box || hm_boxes_meet(box, &brick, 0)) {
            cover_brick(overlay, trees, node, place, box, covered);
        }
    }
}

typedef struct covering {
    const hm_overlay *overlay;
    const uint32_t *nodes;
    hm_covered *results;
} covering;

static void cover_nodes(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const covering *job = user;
    for (size_t i = begin; i < end; i++) {
        hm_covered covered = {.gap = hm_box_empty()};
        cover_node(job->overlay, job->nodes[i], NULL, &covered);
        job->results[job->nodes[i]] = covered;
    }
}

hm_status hm_coverage_update(hm_coverage *coverage, hm_pool *pool, const hm_overlay *overlay, hm_error *error) {
    const hm_grid *model = &overlay->model->grid, *map = &overlay->map->grid;
    hm_node_list stale = {0};
    HM_TRY(hm_array_resize(&coverage->nodes, model->keys.count) ? HM_OK : hm_fail_memory(error));
    HM_TRY(hm_list_stale_nodes(model, map, coverage->compared, &stale, error));
    hm_parallel_for(pool, stale.count, 2, cover_nodes, &(covering){overlay, stale.items, coverage->nodes.items});
    hm_array_free(&stale);
    coverage->compared = (hm_compared){model->revision, map->revision};
    coverage->total = (hm_covered){0};
    for (size_t node = 0; node < coverage->nodes.count; node++) {
        coverage->total.surface += coverage->nodes.items[node].surface;
        coverage->total.unobserved += coverage->nodes.items[node].unobserved;
    }
    return HM_OK;
}

hm_covered hm_coverage_in(const hm_overlay *overlay, const hm_box *box) {
    hm_covered covered = {.gap = hm_box_empty()};
    const hm_grid *model = &overlay->model->grid;
    for (uint32_t node = 0; node < model->keys.count; node++) {
        const hm_box bounds = hm_node_bounds(overlay->model->resolution, model->keys.items[node]);
        if (hm_boxes_meet(box, &bounds, 0)) {
            cover_node(overlay, node, box, &covered);
        }
    }
    return covered;
}

double hm_observed_share(const hm_covered *covered) {
    return covered->surface ? 1 - (double)covered->unobserved / (double)covered->surface : 0;
}
