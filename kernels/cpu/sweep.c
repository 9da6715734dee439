// Descends the octree of space around the sensor and lists the bricks that the scan changes.
#include "kernels/cpu/state.h"

enum { ROOT_EDGE = 1 << 15, ENTRIES_PER_TASK = 4096, SPARE_BRICKS = 4096, BRICKS_AHEAD = 2 };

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
    uint32_t node;                     // in the tree
    int corner[3];                     // from the sensor's voxel
    uint64_t unsettled[8];             // the bricks that a pass could change, as a brick holds voxels
    int nearest[3][8], farthest[3][8]; // the squares of the offsets of each brick's voxels from the sensor's, by axis
} node_visit;

// Lists the nodes in a box that are not wholly hidden. Offsets are from the anchor's corner.
static hm_status list_nodes(sweep *job, int x, int y, int z, int edge, hm_error *error) {
    hm_cpu *cpu = job->cpu;
    const int32_t *sensor = cpu->view.frame.voxel;
    if (hm_box_sight(&cpu->view, (const int[3]){x - sensor[0], y - sensor[1], z - sensor[2]}, edge, false) ==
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

// hm_box_grades for a brick of the node.
static hm_grade_span grades_of(const node_visit *visit, uint32_t place) {
    const uint32_t x = place & 7, y = place >> 3 & 7, z = place >> 6;
    const int nearest = visit->nearest[0][x] + visit->nearest[1][y] + visit->nearest[2][z];
    const int farthest = visit->farthest[0][x] + visit->farthest[1][y] + visit->farthest[2][z];
    const int32_t *ranges = visit->sweep->sliced.view.rule.squared_ranges;

    hm_grade_span span = {0, 0};
    for (int grade = 0; grade < HM_GRADES; grade++) {
        span.nearest += nearest <= ranges[grade];
        span.farthest += farthest <= ranges[grade];
    }
    return span;
}

static inline hm_brick_site site_of(const node_visit *visit, uint32_t place, hm_sight sight) {
    hm_brick_site site = {.sight = sight,
                          .grades = grades_of(visit, place),
                          .slot = hm_node_slot(&visit->sweep->tree, visit->node, place)};
    corner_of(visit, place, site.corner);
    return site;
}

static void update_brick(const node_visit *visit, uint32_t place, const hm_brick_site *site) {
    hm_cpu *cpu = visit->sweep->cpu;
    hm_cpu_worker *worker = visit->worker;
    if (!hm_array_reserve(&worker->bricks, worker->bricks.count + 1) ||
        !hm_array_reserve(&worker->updates, worker->updates.count + 1)) {
        cpu->exhausted = true;
        return;
    }

    uint32_t slot = 0;
    if (cpu->loops->update_brick(&visit->sweep->sliced, &visit->sweep->tree, site,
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
    int corner[3];
    corner_of(visit, place, corner);
    sight = sight == HM_SIGHT_MIXED ? cpu->loops->box_sight(&cpu->view, corner, 8 * bricks) : sight;
    if (sight != HM_SIGHT_HIDDEN && bricks == 1) {
        const hm_brick_site site = site_of(visit, place, sight);
        update_brick(visit, place, &site);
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
        for (int i = 0; i < 8; i++) {
            const int low = visit.corner[axis] + 8 * i, high = low + 7;
            const int nearest = hm_max(hm_max(low, -high), 0), farthest = hm_max(-low, high);
            visit.nearest[axis][i] = nearest * nearest;
            visit.farthest[axis][i] = farthest * farthest;
        }
    }
    return visit;
}

// Clears the bricks that are not listed.
static void descend(node_visit *visit, const uint64_t listed[8]) {
    const hm_clearing_rule *rule = &visit->sweep->cpu->view.rule;
    const hm_grade_span span = hm_box_grades(rule, visit->corner, HM_NODE_EDGE);
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        const uint32_t slot = hm_node_slot(&visit->sweep->tree, visit->node, place);
        bool settled = hm_slot_settled(slot, span.nearest);
        if (span.nearest > 0 && span.farthest == 0 && !settled && hm_slot_settled(slot, 0)) {
            settled = hm_slot_settled(slot, grades_of(visit, place).nearest);
        }
        visit->unsettled[place >> 6] |= ((uint64_t)!settled << (place & 63)) & ~listed[place >> 6];
    }
    if (any_unsettled(visit, 0, 8)) {
        visit_box(visit, 0, 8, HM_SIGHT_MIXED);
    }
}

// The table that lists the bricks which are updated whatever their sight: those with hits, or all that rays walked
// into.
static const hm_hits *listing_table(const hm_cpu *cpu) {
    return cpu->view.frame.way == HM_BY_RAYS ? &cpu->passes : &cpu->hits;
}

// Gathers the listed bricks by node, so that bricks which read the same texels are tested one after another.
static void plan_visits(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    hm_cpu *cpu = user;
    const hm_hits *table = listing_table(cpu);
    for (size_t i = begin; i < end; i++) {
        const uint64_t brick =
            i <= table->mask ? table->bricks[i] : hm_pack_brick(cpu->nodes.items[i - table->mask - 1], 0);
        const uint32_t entry =
            brick ? hm_hits_insert(&cpu->visits, hm_pack_brick(hm_packed_brick_node(brick), 0), &(uint32_t){0}) : 0;
        if (entry == HM_NO_HIT) {
            cpu->exhausted = true;
        } else if (brick && i <= table->mask) {
            hm_hits_mark(&cpu->visits, entry, hm_packed_brick_place(brick));
        }
    }
}

static void prefetch_marks(const hm_hits *table, uint64_t brick) {
    const size_t likely = hm_hits_probe(table, brick, 0);
    __builtin_prefetch(&table->bricks[likely]);
    __builtin_prefetch(&table->masks[8 * likely]);
}

// Null where the table lacks the brick.
static const uint64_t *marks_of(const hm_hits *table, uint64_t brick) {
    const uint32_t entry = hm_hits_find(table, brick);
    return entry == HM_NO_HIT ? NULL : &table->masks[(size_t)entry * 8];
}

static bool has_marks(const uint64_t marks[8]) {
    uint64_t any = 0;
    for (int z = 0; z < 8; z++) {
        any |= marks[z];
    }
    return any != 0;
}

// The crossings are null where the node has none.
static void update_listed_brick(const node_visit *visit, uint32_t place, const hm_node_marks *crossed) {
    const hm_cpu *cpu = visit->sweep->cpu;
    const uint64_t brick = hm_pack_brick(visit->packed_node, place);
    hm_brick_site site = site_of(visit, place, cpu->view.frame.way == HM_BY_DEPTH ? HM_SIGHT_MIXED : HM_SIGHT_HIDDEN);
    site.hits = marks_of(&cpu->hits, brick);
    site.passes = cpu->view.frame.way == HM_BY_RAYS ? marks_of(&cpu->passes, brick) : NULL;
    site.crossings = crossed ? crossed->bricks[place] : NULL;
    update_brick(visit, place, &site);
}

// Updates the bricks that have crossings and are not listed, and lists them.
static void update_crossed_bricks(const node_visit *visit, const hm_node_marks *crossed, uint64_t listed[8]) {
    const hm_tree *tree = &visit->sweep->tree;
    const hm_weights *weights = &visit->sweep->cpu->view.rule.weights;
    uint32_t places[HM_NODE_SLOTS], count = 0;
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        const bool is_listed = listed[place >> 6] >> (place & 63) & 1;
        places[count] = place;
        count += (uint32_t)has_marks(crossed->bricks[place]) & (uint32_t)!is_listed &
                 (uint32_t)!hm_slot_settled_for_crossings(hm_node_slot(tree, visit->node, place), weights);
    }

    for (uint32_t i = 0; i < count; i++) {
        const uint32_t later = hm_node_slot(tree, visit->node, places[i + BRICKS_AHEAD < count ? i + BRICKS_AHEAD : i]);
        for (int plane = 0; plane < HM_BITPLANES && later & HM_SLOT_DENSE; plane++) {
            __builtin_prefetch(tree->bricks[later & HM_SLOT_INDEX].bitplanes[plane]);
        }

        hm_brick_site site = site_of(visit, places[i], HM_SIGHT_MIXED);
        if (hm_slot_ignores_passes(site.slot, site.grades.nearest)) {
            site.sight = HM_SIGHT_HIDDEN;
        }
        site.crossings = crossed->bricks[places[i]];
        update_brick(visit, places[i], &site);
        listed[places[i] >> 6] |= (uint64_t)1 << (places[i] & 63);
    }
}

static void visit_node(sweep *job, uint32_t entry, int worker) {
    const hm_cpu *cpu = job->cpu;
    node_visit visit = enter_node(job, worker, hm_packed_brick_node(cpu->visits.bricks[entry]));
    uint64_t listed[8];
    memcpy(listed, &cpu->visits.masks[(size_t)8 * entry], sizeof listed);

    uint32_t places[HM_NODE_SLOTS], count = 0;
    for (uint32_t z = 0; z < 8; z++) {
        for (uint64_t bits = listed[z]; bits; bits &= bits - 1) {
            places[count] = 64 * z + (uint32_t)hm_lowest_bit(bits);
            prefetch_marks(listing_table(cpu), hm_pack_brick(visit.packed_node, places[count++]));
        }
    }

    const hm_node_marks *crossed = NULL;
    if (hm_cpu_draw_crossings(cpu, entry, &visit.worker->crossed)) {
        crossed = &visit.worker->crossed;
        update_crossed_bricks(&visit, crossed, listed);
    }
    if (cpu->view.frame.way == HM_BY_DEPTH) {
        descend(&visit, listed);
    }
    for (uint32_t i = 0; i < count; i++) {
        update_listed_brick(&visit, places[i], crossed);
    }
}

static hm_status check_budget(sweep *job, hm_error *error) {
    return hm_grid_check_budget(hm_grid_bytes_for(0, job->dense_bricks), job->budget_bytes, error);
}

static void visit_nodes(void *user, size_t begin, size_t end, int worker) {
    sweep *job = user;
    hm_cpu *cpu = job->cpu;
    for (size_t i = begin; i < end && !cpu->exhausted && check_budget(job, NULL) == HM_OK; i++) {
        const size_t entry = (uint32_t)cpu->tour.items[i], bricks_before = cpu->workers[worker].bricks.count;
        visit_node(job, (uint32_t)entry, worker);
        job->dense_bricks += cpu->workers[worker].bricks.count - bricks_before;
    }
}

// Once round the sensor, so that the texels which a node reads are still in the cache from the last.
static bool order_visits(hm_cpu *cpu) {
    bool fits = true;
    cpu->tour.count = 0;
    for (uint32_t entry = 0; entry <= cpu->visits.mask && fits; entry++) {
        const uint64_t node = cpu->visits.bricks[entry];
        if (node) {
            const float x =
                (float)(hm_packed_brick_corner(&cpu->view.frame, node, 0) + HM_NODE_EDGE) - 0.5F * HM_NODE_EDGE;
            const float y =
                (float)(hm_packed_brick_corner(&cpu->view.frame, node, 1) + HM_NODE_EDGE) - 0.5F * HM_NODE_EDGE;
            fits = hm_array_push(&cpu->tour, (uint64_t)(1e6F * (atan2f(y, x) + 4)) << 32 | entry);
        }
    }
    hm_array_sort(&cpu->tour, hm_order_u64);
    return fits;
}

static bool slice_view(hm_cpu *cpu, hm_sliced_view *sliced) {
    // A listed node begins within the range, give or take the rounding of depths.
    const int reach = (int)cpu->view.frame.max_range + 2 * HM_NODE_EDGE;
    const int tests = cpu->view.rule.weights.pierces ? HM_DEPTH_TESTS : 1;
    if (!hm_array_reserve(&cpu->slices, 3 * tests * (2 * reach + 1))) {
        return false;
    }

    sliced->view = cpu->view;
    for (int table = 0; table < 3 * tests; table++) {
        hm_slice *middle = &cpu->slices.items[table * (2 * reach + 1) + reach];
        for (int voxel = -reach; voxel <= reach; voxel++) {
            middle[voxel] = hm_slice_at(&cpu->view, (hm_depth_test)(table / 3), table % 3, voxel);
        }
        sliced->slices[table / 3][table % 3] = middle;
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
    HM_TRY(hm_cpu_fill_table(cpu, &cpu->visits, listing_table(cpu)->mask + 1 + cpu->nodes.count, ENTRIES_PER_TASK,
                             plan_visits, cpu, error));
    if (cpu->view.has_crossings) {
        HM_TRY(hm_cpu_sort_crossings(cpu, error));
    }
    for (int i = 0; i < cpu->worker_count; i++) {
        // A first scan changes several times as many bricks as later ones, and need not keep their room.
        if (cpu->workers[i].bricks.capacity > 2 * cpu->workers[i].bricks.count + SPARE_BRICKS) {
            hm_array_free(&cpu->workers[i].bricks);
        }
        cpu->workers[i].updates.count = cpu->workers[i].bricks.count = 0;
    }
    HM_TRY(order_visits(cpu) ? HM_OK : hm_fail_memory(error));
    hm_parallel_for(cpu->pool, cpu->tour.count, 1, visit_nodes, &job);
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

hm_status hm_cpu_probe_scan(hm_backend *backend, const hm_probe *probes, size_t count, uint8_t *observations,
                            hm_error *error) {
    (void)error;
    const hm_cpu *cpu = (const hm_cpu *)backend;
    hm_node_marks *crossed = &cpu->workers[0].crossed;
    uint32_t drawn_node = 0;
    bool has_crossings = false;

    // Probes come object by object, so the node seldom changes.
    for (size_t i = 0; i < count; i++) {
        const int *at = probes[i].offsets;
        const uint32_t node = hm_pack_node(at[0], at[1], at[2]);
        if (node != drawn_node) {
            const uint32_t entry = hm_hits_find(&cpu->visits, hm_pack_brick(node, 0));
            has_crossings = entry != HM_NO_HIT && hm_cpu_draw_crossings(cpu, entry, crossed);
            drawn_node = node;
        }

        const uint64_t layer = has_crossings ? crossed->bricks[hm_slot_place(at[0], at[1], at[2])][at[2] & 7] : 0;
        const bool is_crossed = layer >> ((at[0] & 7) | (at[1] & 7) << 3) & 1;
        observations[i] = (uint8_t)hm_probe_voxel(&cpu->view, &cpu->hits, &cpu->passes, is_crossed, probes[i]);
    }
    return HM_OK;
}
