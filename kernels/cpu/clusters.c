// Finds the changed cells of two maps, links them, and measures each cluster.
#include "kernels/cpu/state.h"

typedef struct comparison {
    hm_cpu *cpu;
    hm_tree surfaces, empties;
    const hm_compared_node *nodes;
    hm_change_rule rule;
    int link;
    hm_cell_forest forest;
} comparison;

static bool compare_brick(const comparison *job, hm_compared_node compared, uint32_t place, uint32_t empty_slot,
                          hm_cpu_worker *worker) {
    uint64_t keys[8], members[8];
    hm_changed_cells(&job->surfaces, &job->empties, compared, place, empty_slot, 0, keys, members);
    hm_changed_cells(&job->surfaces, &job->empties, compared, place, empty_slot, 1, keys + 4, members + 4);

    for (int i = 0; i < 8; i++) {
        if (members[i] == 0) {
            continue;
        }

        hm_cell cell = hm_ungraded_cell(keys[i], members[i]);
        hm_grade_cell(&job->surfaces, &job->empties, job->rule, &cell);
        if (cell.members != 0 && !hm_array_push(&worker->cells, cell)) {
            return false;
        }
    }
    return true;
}

static bool compare_node(const comparison *job, hm_compared_node compared, hm_cpu_worker *worker) {
    const uint32_t other = hm_tree_node(&job->empties, job->surfaces.keys[compared.node]);
    for (uint32_t place = 0; place < HM_NODE_SLOTS && other != HM_NO_NODE; place++) {
        const uint32_t empty_slot = hm_node_slot(&job->empties, other, place);
        if (hm_slots_may_differ(hm_node_slot(&job->surfaces, compared.node, place), empty_slot) &&
            !compare_brick(job, compared, place, empty_slot, worker)) {
            return false;
        }
    }
    return true;
}

static void compare_nodes(void *user, size_t begin, size_t end, int worker) {
    const comparison *job = user;
    for (size_t i = begin; i < end; i++) {
        if (!compare_node(job, job->nodes[i], &job->cpu->workers[worker])) {
            job->cpu->exhausted = true;
        }
    }
}

static int order_cells(const void *a, const void *b) {
    return HM_ORDER(((const hm_cell *)a)->key, ((const hm_cell *)b)->key);
}

// Leaves all changed cells in cpu->cells, in order. False where memory runs out.
static bool find_cells(comparison *job, size_t node_count) {
    hm_cpu *cpu = job->cpu;
    cpu->exhausted = false;
    for (int i = 0; i < cpu->worker_count; i++) {
        cpu->workers[i].cells.count = 0;
    }
    hm_parallel_for(cpu->pool, node_count, 2, compare_nodes, job);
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

static void link_cells(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const comparison *job = user;
    for (size_t cell = begin; cell < end; cell++) {
        hm_forest_link(&job->forest, &job->surfaces, job->link, (uint32_t)cell);
    }
}

// A parent comes before its children, so one pass finds each cell's root and its cluster's number.
static bool measure_clusters(const comparison *job) {
    hm_cpu *cpu = job->cpu;
    uint32_t *parents = job->forest.parents, *numbers = cpu->cluster_numbers.items;
    cpu->moments.count = 0;
    for (uint32_t cell = 0; cell < job->forest.count; cell++) {
        const hm_moments moments = hm_cell_moments(&job->forest.cells[cell], &job->surfaces);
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
    comparison job = {cpu, hm_grid_tree(surfaces), hm_grid_tree(empties), nodes, rule, 0, {0}};
    if (!find_cells(&job, node_count)) {
        return hm_fail_memory(error);
    }
    *cells = (hm_cell_list){cpu->cells.items, cpu->cells.count};
    return HM_OK;
}

hm_status hm_cpu_link_cells(hm_backend *backend, const hm_grid *surfaces, const hm_cell_list *cells, int link,
                            hm_linked_cells *linked, hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    if (!hm_array_resize(&cpu->parents, cells->count) || !hm_array_resize(&cpu->cluster_numbers, cells->count)) {
        return hm_fail_memory(error);
    }
    comparison job = {.cpu = cpu,
                      .surfaces = hm_grid_tree(surfaces),
                      .link = link,
                      .forest = {cells->items, cpu->parents.items, (uint32_t)cells->count}};
    for (uint32_t cell = 0; cell < job.forest.count; cell++) {
        job.forest.parents[cell] = cell;
    }
    hm_parallel_for(cpu->pool, job.forest.count, 128, link_cells, &job);
    if (!measure_clusters(&job)) {
        return hm_fail_memory(error);
    }
    *linked = (hm_linked_cells){cpu->moments.items, cpu->moments.count, cpu->parents.items};
    return HM_OK;
}
