// Counts the model's surface voxels and the cells of open space, node by node.
#include "host/analysis/change/coverage.h"

#include "kernels/change.h"

// The edge of the cube that observed space would show, and by how much more than usual a tolerance may eat into it.
enum { CHANGE_VOXELS = 8, SPARE_TOLERANCE = 2 };
// A brick's eight cells as bits: cell (x, y, z) is bit x + 2 y + 4 z.
enum { ALL_CELLS = 0xFF };

// Whether the brick at these offsets in a node, or one of its 26 neighbours, has a hit.
static bool any_hit_around(const hm_tree *map, hm_key key, const int at[3]) {
    bool any = false;
    for (int i = 0; i < 27 && !any; i++) {
        any = hm_tree_slot(map, key, at[0] + 8 * (i % 3 - 1), at[1] + 8 * (i / 3 % 3 - 1), at[2] + 8 * (i / 9 - 1)) &
              HM_SLOT_ANY_STRUCK;
    }
    return any;
}

// Counts these voxels of the layer at `corner` as unobserved, and widens the gap's box to hold them.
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

// One node of the model, while it is counted.
typedef struct node_count {
    const hm_overlay *overlay;
    hm_tree model, map;
    uint32_t node;
    hm_key key;
    bool is_too_far_off;
    uint8_t observed_by_map[HM_NODE_SLOTS]; // hm_observed_cells of each brick
} node_count;

static bool is_too_far_off(const hm_overlay *overlay, int tolerance) {
    return tolerance > overlay->tolerances->usual + SPARE_TOLERANCE;
}

// The offsets may lie outside the node.
static uint32_t cells_observed_by_map(const node_count *counted, int x, int y, int z) {
    if (((x | y | z) & -HM_NODE_EDGE) == 0) {
        return counted->observed_by_map[hm_slot_place(x, y, z)];
    }
    return hm_observed_cells(&counted->map, hm_tree_slot(&counted->map, counted->key, x, y, z),
                             counted->overlay->map_rule);
}

// The cells of a brick that the map has observed, or that share a face with one which it has.
static uint32_t cells_in_view(const node_count *counted, const int corner[3]) {
    // The four cells on a brick's low side along each axis.
    static const uint32_t low_sides[3] = {0x55, 0x33, 0x0F};
    const uint32_t here = cells_observed_by_map(counted, corner[0], corner[1], corner[2]);

    uint32_t in_view = here;
    for (int axis = 0; axis < 3 && in_view != ALL_CELLS; axis++) {
        const int shift = 1 << axis, step[3] = {8 * (axis == 0), 8 * (axis == 1), 8 * (axis == 2)};
        const uint32_t before =
            cells_observed_by_map(counted, corner[0] - step[0], corner[1] - step[1], corner[2] - step[2]);
        const uint32_t after =
            cells_observed_by_map(counted, corner[0] + step[0], corner[1] + step[1], corner[2] + step[2]);
        in_view |= ((here | before) >> shift & low_sides[axis]) | ((here | after) & low_sides[axis]) << shift;
    }
    return in_view;
}

// The voxels of a brick's layer that lie in these cells.
static uint64_t layer_of_cells(uint32_t cells, int z) {
    uint64_t voxels = 0;
    for (int quarter = 0; quarter < 4; quarter++) {
        const uint64_t square = (uint64_t)0x0F0F0F0F << (4 * (quarter & 1) + 16 * (quarter & 2));
        voxels |= square & hm_spread_bit(cells, (z & 4) + quarter);
    }
    return voxels;
}

// A voxel is observed if the map has hit it or crossed it, and had rays enough next to it to notice its loss.
static void count_surface(const node_count *counted, uint32_t place, const hm_box *box, hm_covered *covered) {
    const double resolution = counted->overlay->model->resolution;
    const int at[3] = {hm_slot_corner(place, 0), hm_slot_corner(place, 1), hm_slot_corner(place, 2)};
    const uint32_t model_slot = hm_node_slot(&counted->model, counted->node, place);
    const uint32_t map_slot = hm_tree_slot(&counted->map, counted->key, at[0], at[1], at[2]);
    const uint32_t in_view = counted->is_too_far_off ? 0 : cells_in_view(counted, at);
    const bool may_be_near =
        in_view != 0 && (map_slot & HM_SLOT_ANY_STRUCK || any_hit_around(&counted->map, counted->key, at));

    for (int z = 0; z < 8; z++) {
        const int64_t corner[3] = {hm_key_corner(counted->key, 0) + at[0], hm_key_corner(counted->key, 1) + at[1],
                                   hm_key_corner(counted->key, 2) + at[2] + z};
        uint64_t voxels = hm_slot_word(&counted->model, model_slot, HM_BITPLANE_OCCUPIED, z);
        if (voxels == 0) {
            continue;
        }

        voxels &= hm_layer_in_scope(counted->overlay->rules, resolution, corner);
        voxels &= box ? hm_layer_in_box(box, resolution, corner) : UINT64_MAX;
        covered->surface += (uint64_t)hm_count_bits(voxels);

        const hm_layer layer = hm_slot_layer(&counted->map, map_slot, z);
        const uint64_t viewed = voxels & layer_of_cells(in_view, z);
        uint64_t unmet = viewed & ~(hm_layer_proven(&layer, 1) | hm_near_hits_in_brick(&counted->map, map_slot, z));
        if (unmet != 0 && may_be_near) {
            unmet &= ~hm_layer_near(&counted->map, HM_BITPLANE_STRUCK, counted->key, at[0], at[1], at[2] + z,
                                    covered->tolerance);
        }

        const uint64_t unobserved = (voxels & ~viewed) | unmet;
        if (unobserved != 0) {
            add_gap(covered, resolution, corner, unobserved);
        }
    }
}

// The cells of a brick that a map has seen through, with or without proof.
static uint32_t open_cells(const hm_tree *tree, uint32_t slot, hm_observing_rule rule) {
    if (!(slot & HM_SLOT_DENSE)) {
        return (uint32_t)hm_slot_open(tree, slot, 0) & ALL_CELLS;
    }

    uint64_t open[8];
    for (int z = 0; z < 8; z++) {
        open[z] = hm_slot_open(tree, slot, z);
    }
    return hm_cells_with(open, rule.least_voxels);
}

// The cells of a brick whose middles are in scope.
static uint32_t cells_in_scope(const hm_overlay *overlay, hm_key key, uint32_t place) {
    if (overlay->rules->search.count + overlay->rules->ignore.count == 0) {
        return ALL_CELLS;
    }

    uint32_t cells = 0;
    for (int cell = 0; cell < 8; cell++) {
        double middle[3];
        for (int axis = 0; axis < 3; axis++) {
            const int64_t voxel = hm_key_corner(key, axis) + hm_slot_corner(place, axis) + (cell >> axis & 1 ? 6 : 2);
            middle[axis] = (double)voxel * overlay->model->resolution;
        }
        cells |= (uint32_t)hm_in_scope(overlay->rules, middle) << cell;
    }
    return cells;
}

// The model must have proof there, and the map rays that would have hit what is new.
static void count_space(const node_count *counted, hm_covered *covered) {
    const hm_overlay *overlay = counted->overlay;
    const uint32_t map_node = hm_tree_node(&counted->map, counted->key);
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        const uint32_t model_slot = hm_node_slot(&counted->model, counted->node, place);
        const uint32_t map_slot = hm_node_slot(&counted->map, map_node, place);
        uint32_t open = open_cells(&counted->model, model_slot, overlay->model_rule) |
                        open_cells(&counted->map, map_slot, overlay->map_rule);
        if (open == 0) {
            continue;
        }

        open &= cells_in_scope(overlay, counted->key, place);
        covered->space += (uint64_t)hm_count_bits(open);
        if (!counted->is_too_far_off && counted->observed_by_map[place] != 0) {
            const uint32_t observed =
                counted->observed_by_map[place] & hm_observed_cells(&counted->model, model_slot, overlay->model_rule);
            covered->observed_space += (uint64_t)hm_count_bits(open & observed);
        }
    }
}

// With a box, only the surface in it is counted. The model may lack the node.
static void cover_node(const hm_overlay *overlay, hm_key key, const hm_box *box, hm_covered *covered) {
    node_count counted = {.overlay = overlay,
                          .model = hm_grid_tree(&overlay->model->grid),
                          .map = hm_grid_tree(&overlay->map->grid),
                          .key = key};
    counted.node = hm_tree_node(&counted.model, key);
    covered->tolerance = hm_tolerance_at(overlay->tolerances, &counted.model, key);
    counted.is_too_far_off = is_too_far_off(overlay, covered->tolerance);

    const uint32_t map_node = hm_tree_node(&counted.map, key);
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        counted.observed_by_map[place] =
            (uint8_t)hm_observed_cells(&counted.map, hm_node_slot(&counted.map, map_node, place), overlay->map_rule);
    }

    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        if (!(hm_node_slot(&counted.model, counted.node, place) & HM_SLOT_ANY_STRUCK)) {
            continue;
        }

        const hm_box brick = hm_brick_bounds(overlay->model->resolution, key, place);
        if (!box || hm_boxes_meet(box, &brick, 0)) {
            count_surface(&counted, place, box, covered);
        }
    }
    if (!box) {
        count_space(&counted, covered);
    }
}

typedef struct coverage_task {
    const hm_overlay *overlay;
    hm_covered *results;
} coverage_task;

// Counts each node whose tolerance differs from the one that it was counted with. A stale node has been given 0.
static void cover_nodes(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const coverage_task *task = user;
    const hm_tree model = hm_grid_tree(&task->overlay->model->grid);
    for (size_t node = begin; node < end; node++) {
        if (task->results[node].tolerance != hm_tolerance_at(task->overlay->tolerances, &model, model.keys[node])) {
            hm_covered covered = {.gap = hm_box_empty()};
            cover_node(task->overlay, model.keys[node], NULL, &covered);
            task->results[node] = covered;
        }
    }
}

static bool counts_alike(const hm_coverage *coverage, const hm_overlay *overlay) {
    return memcmp(&coverage->model_rule, &overlay->model_rule, sizeof overlay->model_rule) == 0 &&
           memcmp(&coverage->map_rule, &overlay->map_rule, sizeof overlay->map_rule) == 0 &&
           coverage->usual_tolerance == overlay->tolerances->usual;
}

static hm_covered add_up(const hm_coverage *coverage, const hm_overlay *overlay) {
    hm_covered total = {.gap = hm_box_empty()};
    for (const hm_covered *node = coverage->nodes.items; node < hm_array_end(&coverage->nodes); node++) {
        total.surface += node->surface;
        total.unobserved += node->unobserved;
        total.space += node->space;
        total.observed_space += node->observed_space;
    }

    // What only the map has seen is space too, in which nothing new could be told from what was always there.
    const hm_tree model = hm_grid_tree(&overlay->model->grid), map = hm_grid_tree(&overlay->map->grid);
    for (uint32_t node = 0; node < map.node_count; node++) {
        if (hm_tree_node(&model, map.keys[node]) == HM_NO_NODE) {
            cover_node(overlay, map.keys[node], NULL, &total);
        }
    }
    return total;
}

hm_status hm_coverage_update(hm_coverage *coverage, hm_pool *pool, const hm_overlay *overlay, hm_error *error) {
    const hm_grid *model = &overlay->model->grid, *map = &overlay->map->grid;
    if (!hm_array_resize(&coverage->nodes, model->keys.count)) {
        return hm_fail_memory(error);
    }

    hm_node_list stale = {0};
    HM_TRY(hm_list_stale_nodes(model, map, counts_alike(coverage, overlay) ? coverage->compared : (hm_compared){0},
                               &stale, error));
    for (size_t i = 0; i < stale.count; i++) {
        coverage->nodes.items[stale.items[i]].tolerance = 0;
    }
    hm_array_free(&stale);

    hm_parallel_for(pool, coverage->nodes.count, 2, cover_nodes, &(coverage_task){overlay, coverage->nodes.items});
    coverage->compared = (hm_compared){model->revision, map->revision};
    coverage->model_rule = overlay->model_rule;
    coverage->map_rule = overlay->map_rule;
    coverage->usual_tolerance = overlay->tolerances->usual;
    coverage->total = add_up(coverage, overlay);
    return HM_OK;
}

hm_covered hm_coverage_in(const hm_overlay *overlay, const hm_box *box) {
    hm_covered covered = {.gap = hm_box_empty()};
    const hm_grid *model = &overlay->model->grid;
    for (uint32_t node = 0; node < model->keys.count; node++) {
        const hm_box bounds = hm_node_bounds(overlay->model->resolution, model->keys.items[node]);
        if (hm_boxes_meet(box, &bounds, 0)) {
            cover_node(overlay, model->keys.items[node], box, &covered);
        }
    }
    return covered;
}

// A cube's worth grows with its faces, so stricter rules ask for an edge that grows with their square root.
double hm_change_size(const hm_overlay *overlay) {
    const double edge = overlay->model->resolution;
    const double least_voxels = fmax(overlay->rules->min_voxels, overlay->rules->min_volume / (edge * edge * edge));
    const double strictness = fmax(least_voxels / hm_default_rules().min_voxels, 1);
    return (ceil(CHANGE_VOXELS * sqrt(strictness)) + overlay->tolerances->usual - 1) * edge;
}

bool hm_space_is_observed(const hm_overlay *overlay, const double point[3]) {
    int64_t voxel[3];
    for (int axis = 0; axis < 3; axis++) {
        voxel[axis] = hm_lattice_voxel(overlay->model->resolution, point[axis]);
    }

    int at[3];
    const hm_key key = hm_lattice_split(voxel, at);
    const hm_tree model = hm_grid_tree(&overlay->model->grid), map = hm_grid_tree(&overlay->map->grid);
    const uint32_t model_slot = hm_tree_slot(&model, key, at[0], at[1], at[2]),
                   map_slot = hm_tree_slot(&map, key, at[0], at[1], at[2]);
    const uint32_t open =
        open_cells(&model, model_slot, overlay->model_rule) | open_cells(&map, map_slot, overlay->map_rule);
    const uint32_t observed = open & cells_in_scope(overlay, key, hm_slot_place(at[0], at[1], at[2])) &
                              hm_observed_cells(&model, model_slot, overlay->model_rule) &
                              hm_observed_cells(&map, map_slot, overlay->map_rule);
    return observed >> (hm_cell_key(0, at[0], at[1], at[2]) & 7) & 1 &&
           !is_too_far_off(overlay, hm_tolerance_at(overlay->tolerances, &model, key));
}

double hm_observed_share(const hm_covered *covered) {
    return covered->surface ? 1 - (double)covered->unobserved / (double)covered->surface : 0;
}

double hm_observed_space_share(const hm_covered *covered) {
    return covered->space ? (double)covered->observed_space / (double)covered->space : 0;
}
