// Finds the changed cells of two maps, links them, and measures each cluster.
#include <assert.h>

#include "kernels/cpu/state.h"

enum { NODES_PER_TASK = 2, CELLS_PER_TASK = 128 };

typedef struct change_search {
    hm_cpu *cpu;
    hm_tree surfaces, empties;
    const hm_compared_node *nodes;
    hm_change_rule rule;
} change_search;

typedef struct cell_linking {
    hm_tree surfaces;
    int link; // in voxels
    hm_cell_forest forest;
} cell_linking;

// Adds a brick's changed cells to the worker's. False where memory runs out.
static bool compare_brick(const change_search *search, hm_compared_node compared, uint32_t place, uint32_t empty_slot,
                          hm_cpu_worker *worker) {
    uint64_t keys[8], members[8];
    hm_changed_cells(&search->surfaces, &search->empties, compared, place, empty_slot, 0, keys, members);
    hm_changed_cells(&search->surfaces, &search->empties, compared, place, empty_slot, 1, keys + 4, members + 4);

    for (int i = 0; i < 8; i++) {
        if (members[i] == 0) {
            continue;
        }

        hm_cell cell = hm_ungraded_cell(keys[i], members[i]);
        hm_grade_cell(&search->surfaces, &search->empties, search->rule, &cell);
        if (cell.members != 0 && !hm_array_push(&worker->cells, cell)) {
            return false;
        }
    }
    return true;
}

// Adds a node's changed cells to the worker's. False where memory runs out.
static bool compare_node(const change_search *search, hm_compared_node compared, hm_cpu_worker *worker) {
    const uint32_t other = hm_tree_node(&search->empties, search->surfaces.keys[compared.node]);
    if (other == HM_NO_NODE) {
        return true;
    }

    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        const uint32_t empty_slot = hm_node_slot(&search->empties, other, place);
        if (!hm_slots_may_differ(hm_node_slot(&search->surfaces, compared.node, place), empty_slot)) {
            continue;
        }
        if (!compare_brick(search, compared, place, empty_slot, worker)) {
            return false;
        }
    }
    return true;
}

static void compare_nodes(void *user, size_t begin, size_t end, int worker) {
    const change_search *search = user;
    for (size_t i = begin; i < end; i++) {
        if (!compare_node(search, search->nodes[i], &search->cpu->workers[worker])) {
            search->cpu->exhausted = true;
        }
    }
}

static int order_cells(const void *a, const void *b) {
    return HM_ORDER(((const hm_cell *)a)->key, ((const hm_cell *)b)->key);
}

// Leaves all changed cells in cpu->cells, in order. False where memory runs out.
static bool find_cells(change_search *search, size_t node_count) {
    hm_cpu *cpu = search->cpu;
    cpu->exhausted = false;
    for (int i = 0; i < cpu->worker_count; i++) {
        cpu->workers[i].cells.count = 0;
    }

    hm_parallel_for(cpu->pool, node_count, NODES_PER_TASK, compare_nodes, search);

    // Sorting makes the list independent of which worker found which cell.
    cpu->cells.count = 0;
    for (int i = 0; i < cpu->worker_count; i++) {
        for (size_t j = 0; j < cpu->workers[i].cells.count; j++) {
            if (!hm_array_push(&cpu->cells, cpu->workers[i].cells.items[j])) {
                return false;
            }
        }
    }
    hm_array_sort(&cpu->cells, order_cells);
    return !cpu->exhausted && cpu->cells.count < UINT32_MAX;
}

static void link_range(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const cell_linking *linking = user;
    for (size_t cell = begin; cell < end; cell++) {
        hm_forest_link(&linking->forest, &linking->surfaces, linking->link, (uint32_t)cell);
    }
}

// Makes each cell's parent its root, and leaves the clusters in cpu->moments. A parent comes before its children, so
// one pass is enough. False where memory runs out.
static bool measure_clusters(hm_cpu *cpu, const cell_linking *linking) {
    uint32_t *parents = linking->forest.parents;
    uint32_t *numbers = cpu->cluster_numbers.items;
    cpu->moments.count = 0;

    for (uint32_t cell = 0; cell < linking->forest.count; cell++) {
        const hm_moments moments = hm_cell_moments(&linking->forest.cells[cell], &linking->surfaces);
        assert(parents[cell] <= cell);
        parents[cell] = parents[parents[cell]];

        if (parents[cell] == cell) {
            numbers[cell] = (uint32_t)cpu->moments.count;
            if (!hm_array_push(&cpu->moments, moments)) {
                return false;
            }
        } else {
            hm_moments *cluster = &cpu->moments.items[numbers[parents[cell]]];
            *cluster = hm_moments_merge(cluster, &moments);
        }
    }
    return true;
}

hm_status hm_cpu_find_changes(hm_backend *backend, const hm_grid *surfaces, const hm_grid *empties, hm_change_rule rule,
                              const hm_compared_node *nodes, size_t node_count, hm_cell_list *cells, hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    change_search search = {cpu, hm_grid_tree(surfaces), hm_grid_tree(empties), nodes, rule};
    HM_TRY_ALLOC(find_cells(&search, node_count), error);

    *cells = (hm_cell_list){cpu->cells.items, cpu->cells.count};
    return HM_OK;
}

hm_status hm_cpu_link_cells(hm_backend *backend, const hm_grid *surfaces, const hm_cell_list *cells, int link,
                            hm_linked_cells *linked, hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    HM_TRY_ALLOC(hm_array_resize(&cpu->parents, cells->count), error);
    HM_TRY_ALLOC(hm_array_resize(&cpu->cluster_numbers, cells->count), error);

    cell_linking linking = {.surfaces = hm_grid_tree(surfaces),
                            .link = link,
                            .forest = {cells->items, cpu->parents.items, (uint32_t)cells->count}};
    for (uint32_t cell = 0; cell < linking.forest.count; cell++) {
        linking.forest.parents[cell] = cell;
    }
    hm_parallel_for(cpu->pool, linking.forest.count, CELLS_PER_TASK, link_range, &linking);

    HM_TRY_ALLOC(measure_clusters(cpu, &linking), error);
    *linked = (hm_linked_cells){cpu->moments.items, cpu->moments.count, cpu->parents.items};
    return HM_OK;
}
