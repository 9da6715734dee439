// Descends the octree of space around the sensor and lists the bricks that the scan changes.
#include "kernels/cpu/state.h"

enum { ROOT_EDGE = 1 << 15, HIT_ENTRIES_PER_TASK = 1024 };

typedef struct sweep {
    hm_cpu *cpu;
    hm_sliced_view sliced;
    hm_tree tree;
    uint64_t budget_bytes;
    atomic_uint_least64_t dense_bricks; // among the updates so far
} sweep;

// What a worker needs while it is inside one node.
typedef struct node_visit {
    sweep *sweep;
    hm_cpu_worker *worker;
    uint32_t packed_node;
    uint32_t node;         // in the tree
    int corner[3];         // from the sensor's voxel
    uint64_t unsettled[8]; // the bricks that a pass could change, as a brick holds voxels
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

static void corner_of(const node_visit *visit, uint32_t place, int corner[3]) {
    for (int axis = 0; axis < 3; axis++) {
        corner[axis] = visit->corner[axis] + hm_slot_corner(place, axis);
    }
}

static void update_brick(const node_visit *visit, uint32_t place, hm_sight sight, const uint64_t *hits,
                         const uint64_t *passes) {
    hm_cpu *cpu = visit->sweep->cpu;
    hm_cpu_worker *worker = visit->worker;
    if (!hm_array_reserve(&worker->bricks, worker->bricks.count + 1) ||
        !hm_array_reserve(&worker->updates, worker->updates.count + 1)) {
        cpu->exhausted = true;
        return;
    }
    hm_brick_site site = {
        .sight = sight, .hits = hits, .passes = passes, .slot = hm_node_slot(&visit->sweep->tree, visit->node, place)};
    corner_of(visit, place, site.corner);
    site.grades = hm_box_grades(&cpu->view.rule, site.corner, 8);
    uint32_t slot = 0;
    if (cpu->loops->update_brick(&visit->sweep->sliced, &visit->sweep->tree, &site,
                                 &worker->bricks.items[worker->bricks.count], &slot)) {
        slot |= slot & HM_SLOT_DENSE ? (uint32_t)worker->bricks.count++ : 0;
        worker->updates.items[worker->updates.count++] =
            (hm_update){.brick = hm_pack_brick(visit->packed_node, place), .slot = slot};
    }
}

static bool any_unsettled(const node_visit *visit, uint32_t place, int bricks) {
    const int x = (int)place & 7, y = (int)place >> 3 & 7, z = (int)place >> 6;
    uint64_t any = 0;
    for (int layer = z; layer < z + bricks; layer++) {
        any |= visit->unsettled[layer];
    }
    return (any & hm_layer_rectangle(x, x + bricks - 1, y, y + bricks - 1)) != 0;
}

// Visits a box of bricks inside a node, given the slot at its corner and the sight of the box around it.
static void visit_box(const node_visit *visit, uint32_t place, int bricks, hm_sight sight) {
    const hm_cpu *cpu = visit->sweep->cpu;
    const uint64_t brick = hm_pack_brick(visit->packed_node, place);
    if (bricks == 1 && hm_hits_find(&cpu->hits, brick) != HM_NO_HIT) {
        return;
    }
    int corner[3];
    corner_of(visit, place, corner);
    sight = sight == HM_SIGHT_MIXED ? hm_box_sight(&cpu->view, corner, 8 * bricks) : sight;
    if (sight != HM_SIGHT_HIDDEN && bricks == 1) {
        update_brick(visit, place, sight, NULL, NULL);
    }
    for (uint32_t i = 0; i < 8 && sight != HM_SIGHT_HIDDEN && bricks > 1; i++) {
        const uint32_t part = place + ((i & 1) | (i & 2) << 2 | (i & 4) << 4) * (uint32_t)bricks / 2;
        if (bricks == 2 ? visit->unsettled[part >> 6] >> (part & 63) & 1 : any_unsettled(visit, part, bricks / 2)) {
            visit_box(visit, part, bricks / 2, sight);
        }
    }
}

static node_visit enter_node(sweep *job, int worker, uint32_t packed_node) {
    const hm_scan_frame *frame = &job->cpu->view.frame;
    node_visit visit = {.sweep = job,
                        .worker = &job->cpu->workers[worker],
                        .packed_node = packed_node,
                        .node = hm_tree_node(&job->tree, hm_packed_node_key(frame->anchor, packed_node))};
    for (int axis = 0; axis < 3; axis++) {
        visit.corner[axis] = hm_packed_node_corner(packed_node, axis) - frame->voxel[axis];
    }
    return visit;
}

static void visit_node(sweep *job, uint32_t packed_node, int worker) {
    const hm_clearing_rule *rule = &job->cpu->view.rule;
    node_visit visit = enter_node(job, worker, packed_node);
    const hm_grade_span span = hm_box_grades(rule, visit.corner, HM_NODE_EDGE);
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        const uint32_t slot = hm_node_slot(&job->tree, visit.node, place);
        bool settled = hm_slot_settled(slot, span.nearest);
        if (!settled && span.nearest != span.farthest && hm_slot_settled(slot, span.farthest)) {
            int corner[3];
            corner_of(&visit, place, corner);
            settled = hm_slot_settled(slot, hm_box_grades(rule, corner, 8).nearest);
        }
        visit.unsettled[place >> 6] |= (uint64_t)!settled << (place & 63);
    }
    if (any_unsettled(&visit, 0, 8)) {
        visit_box(&visit, 0, 8, HM_SIGHT_MIXED);
    }
}

// The table that lists the bricks which have tasks of their own: those with hits, which need not lie in a listed node,
// or all that rays walked into.
static const hm_hits *listing_table(const hm_cpu *cpu) {
    return cpu->view.frame.way == HM_BY_RAYS ? &cpu->passes : &cpu->hits;
}

static void visit_entries(sweep *job, size_t task, int worker) {
    const hm_cpu *cpu = job->cpu;
    const hm_hits *table = listing_table(cpu);
    for (size_t entry = task * HIT_ENTRIES_PER_TASK; entry < (task + 1) * HIT_ENTRIES_PER_TASK; entry++) {
        const uint64_t brick = table->bricks[entry];
        if (brick) {
            const node_visit visit = enter_node(job, worker, hm_packed_brick_node(brick));
            const size_t hit = table == &cpu->hits ? entry : hm_hits_find(&cpu->hits, brick);
            update_brick(&visit, hm_packed_brick_place(brick),
                         cpu->view.frame.way == HM_BY_DEPTH ? HM_SIGHT_MIXED : HM_SIGHT_HIDDEN,
                         hit == HM_NO_HIT ? NULL : &cpu->hits.masks[hit * 8],
                         table == &cpu->hits ? NULL : &table->masks[entry * 8]);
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
        visit_node(job, cpu->nodes.items[task], worker);
    } else {
        visit_entries(job, task - cpu->nodes.count, worker);
    }
    job->dense_bricks += cpu->workers[worker].bricks.count - bricks_before;
}

static bool slice_view(hm_cpu *cpu, hm_sliced_view *sliced) {
    // A listed node begins within the range, give or take the rounding of depths.
    const int reach = (int)cpu->view.frame.max_range + 2 * HM_NODE_EDGE;
    if (!hm_array_reserve(&cpu->slices, 3 * (2 * reach + 1))) {
        return false;
    }
    sliced->view = cpu->view;
    for (int axis = 0; axis < 3; axis++) {
        hm_slice *middle = &cpu->slices.items[axis * (2 * reach + 1) + reach];
        for (int voxel = -reach; voxel <= reach; voxel++) {
            middle[voxel] = hm_slice_at(&cpu->view, axis, voxel);
        }
        sliced->slices[axis] = middle;
    }
    return true;
}

hm_status hm_cpu_sweep_scan(hm_backend *backend, const hm_grid *grid, const hm_clearing_rule *rule, hm_updates *updates,
                            hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    cpu->view.rule = *rule;
    sweep job = {.cpu = cpu, .tree = hm_grid_tree(grid), .budget_bytes = cpu->view.frame.budget_bytes};
    if (!slice_view(cpu, &job.sliced)) {
        return hm_fail_memory(error);
    }
    cpu->nodes.count = 0;
    if (cpu->view.frame.way == HM_BY_DEPTH) {
        hm_cpu_build_pyramids(cpu);
        HM_TRY(list_nodes(&job, -ROOT_EDGE / 2, -ROOT_EDGE / 2, -ROOT_EDGE / 2, ROOT_EDGE, error));
    }
    cpu->exhausted = false;
    for (int i = 0; i < cpu->worker_count; i++) {
        cpu->workers[i].updates.count = cpu->workers[i].bricks.count = 0;
    }
    const size_t hit_tasks = ((size_t)listing_table(cpu)->mask + 1) / HIT_ENTRIES_PER_TASK;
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

hm_status hm_cpu_probe_scan(hm_backend *backend, const hm_probe *probes, size_t count, uint8_t *glimpses,
                            hm_error *error) {
    (void)error;
    const hm_cpu *cpu = (const hm_cpu *)backend;
    for (size_t i = 0; i < count; i++) {
        glimpses[i] = (uint8_t)hm_probe_voxel(&cpu->view, &cpu->hits, &cpu->passes, probes[i]);
    }
    return HM_OK;
}
