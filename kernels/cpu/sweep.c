// Descends the octree of space around the sensor and lists the bricks that the scan changes.
#include "kernels/cpu/state.h"

enum { ROOT_EDGE = 1 << 15, HIT_ENTRIES_PER_TASK = 1024 };

typedef struct sweep {
    hm_cpu *cpu;
    hm_tree tree;
    uint64_t budget_bytes;
    atomic_uint_least64_t dense_bricks; // among the updates so far
} sweep;

// What a worker needs while it is inside one node.
typedef struct node_visit {
    sweep *sweep;
    hm_cpu_worker *worker;
    uint32_t packed_node;
    uint32_t node; // in the tree
} node_visit;

// Lists the nodes in a box that are not wholly hidden. Offsets are from the anchor's corner.
static hm_status list_nodes(sweep *job, int x, int y, int z, int edge, hm_error *error) {
    hm_cpu *cpu = job->cpu;
    const int32_t *sensor = cpu->view.frame.voxel;
    if (hm_box_sight(&cpu->view, (const int[3]){x - sensor[0], y - sensor[1], z - sensor[2]}, edge) ==
        HM_SIGHT_HIDDEN) {
        return HM_OK;
    }
    if (edge == HM_NODE_EDGE) {
        HM_TRY(hm_grid_check_budget(hm_grid_bytes_for(cpu->nodes.count + 1, 0), job->budget_bytes, error));
        return hm_array_push(&cpu->nodes, hm_pack_node(x, y, z)) ? HM_OK : hm_fail_memory(error);
    }
    const int half = edge / 2;
    for (int i = 0; i < 8; i++) {
        HM_TRY(list_nodes(job, x + (i & 1) * half, y + (i >> 1 & 1) * half, z + (i >> 2) * half, half, error));
    }
    return HM_OK;
}

static void update_brick(const node_visit *visit, uint64_t brick, const hm_brick_site *site) {
    hm_cpu *cpu = visit->sweep->cpu;
    hm_cpu_worker *worker = visit->worker;
    if (!hm_array_reserve(&worker->bricks, worker->bricks.count + 1) ||
        !hm_array_reserve(&worker->updates, worker->updates.count + 1)) {
        cpu->exhausted = true;
        return;
    }
    uint32_t slot = 0;
    if (cpu->loops->update_brick(&cpu->view, &visit->sweep->tree, site, &worker->bricks.items[worker->bricks.count],
                                 &slot)) {
        slot |= slot & HM_SLOT_DENSE ? (uint32_t)worker->bricks.count++ : 0;
        worker->updates.items[worker->updates.count++] = (hm_update){.brick = brick, .slot = slot};
    }
}

static hm_brick_site site_of(const node_visit *visit, uint64_t brick) {
    const hm_view *view = &visit->sweep->cpu->view;
    hm_brick_site site = {.slot = hm_node_slot(&visit->sweep->tree, visit->node, hm_packed_brick_place(brick))};
    for (int axis = 0; axis < 3; axis++) {
        site.corner[axis] = hm_packed_brick_corner(&view->frame, brick, axis);
    }
    site.grades = hm_box_grades(&view->rule, site.corner, 8);
    return site;
}

// Visits the bricks of a box inside a node, given the slot at its corner and the sight of the box around it.
static void visit_box(const node_visit *visit, uint32_t place, int edge, hm_sight sight) {
    const hm_cpu *cpu = visit->sweep->cpu;
    const uint64_t brick = hm_pack_brick(visit->packed_node, place);
    hm_brick_site site = site_of(visit, brick);
    if (edge == 8 && hm_slot_settled(site.slot, site.grades.nearest)) {
        return;
    }
    site.sight = sight == HM_SIGHT_MIXED ? hm_box_sight(&cpu->view, site.corner, edge) : sight;
    if (site.sight == HM_SIGHT_HIDDEN) {
        return;
    }
    if (edge > 8) {
        for (uint32_t i = 0; i < 8; i++) {
            visit_box(visit, place + ((i & 1) | (i & 2) << 2 | (i & 4) << 4) * (uint32_t)edge / 16, edge / 2,
                      site.sight);
        }
    } else if (hm_hits_find(&cpu->hits, brick) == HM_NO_HIT) {
        update_brick(visit, brick, &site);
    }
}

static node_visit enter_node(sweep *job, int worker, uint32_t packed_node) {
    const hm_key key = hm_packed_node_key(job->cpu->view.frame.anchor, packed_node);
    return (node_visit){job, &job->cpu->workers[worker], packed_node, hm_tree_node(&job->tree, key)};
}

// Bricks with hits have tasks of their own, since they need not lie in a listed node.
static void visit_hits(sweep *job, size_t task, int worker) {
    const hm_cpu *cpu = job->cpu;
    for (size_t entry = task * HIT_ENTRIES_PER_TASK; entry < (task + 1) * HIT_ENTRIES_PER_TASK; entry++) {
        const uint64_t brick = cpu->hits.bricks[entry];
        if (brick) {
            const node_visit visit = enter_node(job, worker, hm_packed_brick_node(brick));
            hm_brick_site site = site_of(&visit, brick);
            site.hits = &cpu->hits.masks[entry * 8];
            site.sight = HM_SIGHT_MIXED;
            update_brick(&visit, brick, &site);
        }
    }
}

static hm_status check_budget(sweep *job, hm_error *error) {
    return hm_grid_check_budget(hm_grid_bytes_for(0, job->dense_bricks), job->budget_bytes, error);
}

static void run_task(void *user, size_t task, size_t end, int worker) {
    (void)end;
    sweep *job = user;
    hm_cpu *cpu = job->cpu;
    if (cpu->exhausted || check_budget(job, NULL) != HM_OK) {
        return;
    }
    const size_t bricks_before = cpu->workers[worker].bricks.count;
    if (task < cpu->nodes.count) {
        const node_visit visit = enter_node(job, worker, cpu->nodes.items[task]);
        visit_box(&visit, 0, HM_NODE_EDGE, HM_SIGHT_MIXED);
    } else {
        visit_hits(job, task - cpu->nodes.count, worker);
    }
    job->dense_bricks += cpu->workers[worker].bricks.count - bricks_before;
}

hm_status hm_cpu_sweep_scan(hm_backend *backend, const hm_grid *grid, const hm_clearing_rule *rule,
                            uint64_t budget_bytes, hm_updates *updates, hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    cpu->view.rule = *rule;
    hm_cpu_build_pyramids(cpu);

    sweep job = {.cpu = cpu, .tree = hm_grid_tree(grid), .budget_bytes = budget_bytes};
    cpu->nodes.count = 0;
    HM_TRY(list_nodes(&job, -ROOT_EDGE / 2, -ROOT_EDGE / 2, -ROOT_EDGE / 2, ROOT_EDGE, error));
    cpu->exhausted = false;
    for (int i = 0; i < cpu->worker_count; i++) {
        cpu->workers[i].updates.count = cpu->workers[i].bricks.count = 0;
    }
    const size_t hit_tasks = ((size_t)cpu->hits.mask + 1) / HIT_ENTRIES_PER_TASK;
    hm_parallel_for(cpu->pool, cpu->nodes.count + hit_tasks, 1, run_task, &job);
    HM_TRY(check_budget(&job, error));
    if (cpu->exhausted || !hm_array_resize(&cpu->update_lists, cpu->worker_count)) {
        return hm_fail_memory(error);
    }
    for (int i = 0; i < cpu->worker_count; i++) {
        const hm_cpu_worker *worker = &cpu->workers[i];
        cpu->update_lists.items[i] =
            (hm_update_list){worker->updates.items, worker->updates.count, worker->bricks.items};
    }
    *updates = (hm_updates){cpu->view.frame.anchor, cpu->update_lists.items, cpu->update_lists.count};
    return HM_OK;
}
