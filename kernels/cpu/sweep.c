// The sweep stage of a scan: visits the nodes around the sensor, and lists the bricks that the scan changes.
//
// In a node, the bricks that have crossings come first. An octree is then descended to the others that the depth cube
// may have passed. The bricks that a table lists for their hits or walked rays come last.
#include "kernels/cpu/state.h"

enum {
    SPARE_BRICKS = 4096, // room that a worker may keep beyond twice what its last scan needed
    BRICKS_AHEAD = 4     // by which the prefetch leads
};

// What all workers share during one sweep.
typedef struct scan_sweep {
    hm_cpu *cpu;
    hm_sliced_view sliced;
    hm_tree tree;
    uint64_t budget_bytes;
    atomic_uint_least64_t dense_bricks; // among the updates so far
} scan_sweep;

// What a worker needs while it is inside one node.
typedef struct node_visit {
    scan_sweep *sweep;
    hm_cpu_worker *worker;
    uint32_t packed_node;
    uint32_t node;                     // its index in the tree, or HM_NO_NODE
    int corner[3];                     // from the sensor's voxel
    uint64_t unsettled[8];             // the bricks that a pass could change, as bits in the order of their places
    int nearest[3][8], farthest[3][8]; // the squares of the offsets of each brick's voxels from the sensor's, by axis
} node_visit;

// The offsets of a brick's lowest voxel from the sensor's.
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

// A brick of the node, as yet without its hits, passes and crossings.
static inline hm_brick_site site_of(const node_visit *visit, uint32_t place, hm_box_class box_class) {
    hm_brick_site site = {.box_class = box_class,
                          .grades = grades_of(visit, place),
                          .slot = hm_node_slot(&visit->sweep->tree, visit->node, place)};
    corner_of(visit, place, site.corner);
    return site;
}

// Adds a brick to the worker's updates if the scan changes it. Sets `exhausted` where memory runs out.
static void update_brick(const node_visit *visit, uint32_t place, const hm_brick_site *site) {
    hm_cpu *cpu = visit->sweep->cpu;
    hm_cpu_worker *worker = visit->worker;
    if (!hm_array_reserve(&worker->bricks, worker->bricks.count + 1) ||
        !hm_array_reserve(&worker->updates, worker->updates.count + 1)) {
        cpu->exhausted = true;
        return;
    }

    uint32_t slot = 0;
    hm_brick *after = &worker->bricks.items[worker->bricks.count];
    if (!cpu->loops->update_brick(&visit->sweep->sliced, &visit->sweep->tree, site, after, &slot)) {
        return;
    }

    if (slot & HM_SLOT_DENSE) {
        slot |= (uint32_t)worker->bricks.count;
        worker->bricks.count++;
    }
    worker->updates.items[worker->updates.count++] =
        (hm_update){.brick = hm_pack_brick(visit->packed_node, place), .slot = slot};
}

// Whether a set of a node's bricks, with a bit for each place, has this one.
static inline bool has_place(const uint64_t bricks[8], uint32_t place) {
    return bricks[place >> 6] >> (place & 63) & 1;
}

// Whether a pass could change any brick of the cube that begins at this place and is this many bricks long.
static bool any_unsettled(const node_visit *visit, uint32_t place, int bricks) {
    const int x = (int)place & 7, y = (int)place >> 3 & 7, z = (int)place >> 6;
    uint64_t any = 0;
    for (int layer = z; layer < z + bricks; layer++) {
        any |= visit->unsettled[layer];
    }
    return (any & hm_layer_rectangle(x, x + bricks - 1, y, y + bricks - 1)) != 0;
}

// Updates the unsettled bricks of a cube that is this many bricks long. `box_class` is the class of the cube around it.
static void visit_box(const node_visit *visit, uint32_t place, int bricks, hm_box_class box_class) {
    const hm_cpu *cpu = visit->sweep->cpu;
    if (box_class == HM_BOX_MIXED) {
        int corner[3];
        corner_of(visit, place, corner);
        box_class = cpu->loops->classify_box(&cpu->view, corner, 8 * bricks);
    }
    if (box_class == HM_BOX_HIDDEN) {
        return;
    }

    if (bricks == 1) {
        const hm_brick_site site = site_of(visit, place, box_class);
        update_brick(visit, place, &site);
        return;
    }

    for (uint32_t octant = 0; octant < 8; octant++) {
        const uint32_t place_step = (octant & 1) | (octant & 2) << 2 | (octant & 4) << 4;
        const uint32_t part = place + place_step * (uint32_t)bricks / 2;
        const bool is_unsettled =
            bricks == 2 ? has_place(visit->unsettled, part) : any_unsettled(visit, part, bricks / 2);
        if (is_unsettled) {
            visit_box(visit, part, bricks / 2, box_class);
        }
    }
}

static node_visit enter_node(scan_sweep *sweep, int worker, uint32_t packed_node) {
    const hm_scan_frame *frame = &sweep->cpu->view.frame;
    node_visit visit = {.sweep = sweep,
                        .worker = &sweep->cpu->workers[worker],
                        .packed_node = packed_node,
                        .node = hm_tree_node(&sweep->tree, hm_packed_node_key(frame->anchor, packed_node))};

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

// Updates the bricks of the node that the depth cube has passed, apart from the listed ones.
static void descend(node_visit *visit, const uint64_t listed[8]) {
    const hm_clearing_rule *rule = &visit->sweep->cpu->view.rule;
    const hm_grade_span span = hm_box_grades(rule, visit->corner, HM_NODE_EDGE);
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        const uint32_t slot = hm_node_slot(&visit->sweep->tree, visit->node, place);
        bool settled = hm_slot_settled(slot, span.nearest);

        // Where the grades end inside the node, a free brick may lie beyond them and be settled after all.
        if (span.nearest > 0 && span.farthest == 0 && !settled && hm_slot_settled(slot, 0)) {
            settled = hm_slot_settled(slot, grades_of(visit, place).nearest);
        }
        visit->unsettled[place >> 6] |= ((uint64_t)!settled << (place & 63)) & ~listed[place >> 6];
    }

    if (any_unsettled(visit, 0, 8)) {
        visit_box(visit, 0, 8, HM_BOX_MIXED);
    }
}

static void prefetch_marks(const hm_brick_table *table, uint64_t brick) {
    const size_t likely = hm_table_probe(table, brick, 0);
    __builtin_prefetch(&table->bricks[likely]);
    __builtin_prefetch(&table->masks[8 * likely]);
}

// A brick's eight words in a table, or null where the table lacks it.
static const uint64_t *marks_of(const hm_brick_table *table, uint64_t brick) {
    const uint32_t entry = hm_table_find(table, brick);
    return entry == HM_NO_TABLE_ENTRY ? NULL : &table->masks[(size_t)entry * 8];
}

static bool has_marks(const uint64_t marks[8]) {
    uint64_t any = 0;
    for (int z = 0; z < 8; z++) {
        any |= marks[z];
    }
    return any != 0;
}

// Updates a brick that has hits, or that rays were walked into. `crossed` is null where the node has no crossings.
static void update_listed_brick(const node_visit *visit, uint32_t place, const hm_node_marks *crossed) {
    const hm_cpu *cpu = visit->sweep->cpu;
    const uint64_t brick = hm_pack_brick(visit->packed_node, place);
    hm_brick_site site = site_of(visit, place, cpu->view.frame.clearing == HM_BY_DEPTH ? HM_BOX_MIXED : HM_BOX_HIDDEN);

    site.hits = marks_of(&cpu->hits, brick);
    if (cpu->view.frame.clearing == HM_BY_RAYS) {
        site.passes = marks_of(&cpu->passes, brick);
    }
    site.crossings = crossed ? crossed->bricks[place] : NULL;
    update_brick(visit, place, &site);
}

// Starts to fetch a listed brick and its marks. The entry that names the marks must be in the cache by now.
static void prefetch_listed_brick(const node_visit *visit, uint32_t place) {
    const hm_tree *tree = &visit->sweep->tree;
    hm_prefetch_brick(tree, hm_node_slot(tree, visit->node, place));
    __builtin_prefetch(marks_of(&visit->sweep->cpu->hits, hm_pack_brick(visit->packed_node, place)));
}

// Updates the bricks that have crossings and are not listed, and lists them.
static void update_crossed_bricks(const node_visit *visit, const hm_node_marks *crossed, uint64_t listed[8]) {
    const hm_tree *tree = &visit->sweep->tree;
    const hm_weights *weights = &visit->sweep->cpu->view.rule.weights;

    // They are picked without a branch, which could not be predicted.
    uint32_t places[HM_NODE_SLOTS], count = 0;
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        const bool is_listed = has_place(listed, place);
        places[count] = place;
        count += (uint32_t)has_marks(crossed->bricks[place]) & (uint32_t)!is_listed &
                 (uint32_t)!hm_slot_settled_for_crossings(hm_node_slot(tree, visit->node, place), weights);
    }

    for (uint32_t i = 0; i < count; i++) {
        const uint32_t later = i + BRICKS_AHEAD < count ? i + BRICKS_AHEAD : i;
        hm_prefetch_brick(tree, hm_node_slot(tree, visit->node, places[later]));

        hm_brick_site site = site_of(visit, places[i], HM_BOX_MIXED);
        if (hm_slot_ignores_passes(site.slot, site.grades.nearest)) {
            site.box_class = HM_BOX_HIDDEN; // which spares the test of its voxels
        }
        site.crossings = crossed->bricks[places[i]];
        update_brick(visit, places[i], &site);
        listed[places[i] >> 6] |= (uint64_t)1 << (places[i] & 63);
    }
}

// Updates the bricks of the node at an entry of the table of visits.
static void visit_node(scan_sweep *sweep, uint32_t entry, int worker) {
    const hm_cpu *cpu = sweep->cpu;
    node_visit visit = enter_node(sweep, worker, hm_packed_brick_node(cpu->visits.bricks[entry]));
    uint64_t listed[8];
    memcpy(listed, &cpu->visits.masks[(size_t)8 * entry], sizeof listed);

    // The listed bricks' marks are on their way while the other bricks are updated.
    uint32_t places[HM_NODE_SLOTS], count = 0;
    for (uint32_t z = 0; z < 8; z++) {
        for (uint64_t bits = listed[z]; bits; bits &= bits - 1) {
            places[count] = 64 * z + (uint32_t)hm_lowest_bit(bits);
            prefetch_marks(hm_cpu_listing_table(cpu), hm_pack_brick(visit.packed_node, places[count]));
            count++;
        }
    }

    const hm_node_marks *crossed = NULL;
    if (hm_cpu_draw_crossings(cpu, entry, &visit.worker->crossed)) {
        crossed = &visit.worker->crossed;
        update_crossed_bricks(&visit, crossed, listed);
    }
    if (cpu->view.frame.clearing == HM_BY_DEPTH) {
        descend(&visit, listed);
    }
    for (uint32_t i = 0; i < count; i++) {
        if (i + BRICKS_AHEAD < count) {
            prefetch_listed_brick(&visit, places[i + BRICKS_AHEAD]);
        }
        update_listed_brick(&visit, places[i], crossed);
    }
}

// Fails if the dense bricks of the updates alone are beyond the budget.
static hm_status check_budget(scan_sweep *sweep, hm_error *error) {
    return hm_grid_check_budget(hm_grid_bytes_for(0, sweep->dense_bricks), sweep->budget_bytes, error);
}

static void visit_nodes(void *user, size_t begin, size_t end, int worker) {
    scan_sweep *sweep = user;
    hm_cpu *cpu = sweep->cpu;
    for (size_t i = begin; i < end; i++) {
        if (cpu->exhausted || check_budget(sweep, NULL) != HM_OK) {
            return;
        }

        const uint32_t entry = (uint32_t)cpu->visit_order.items[i];
        const size_t bricks_before = cpu->workers[worker].bricks.count;
        visit_node(sweep, entry, worker);
        sweep->dense_bricks += cpu->workers[worker].bricks.count - bricks_before;
    }
}

// Works out the view's slices for each test that the scan needs, and each axis. False where memory runs out.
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

static void clear_updates(hm_cpu_worker *worker) {
    // A first scan changes several times as many bricks as later ones, and need not keep their room.
    if (worker->bricks.capacity > 2 * worker->bricks.count + SPARE_BRICKS) {
        hm_array_free(&worker->bricks);
    }
    worker->updates.count = 0;
    worker->bricks.count = 0;
}

// Hands out the workers' updates where they lie.
static hm_status list_updates(hm_cpu *cpu, hm_updates *updates, hm_error *error) {
    if (!hm_array_resize(&cpu->update_lists, cpu->worker_count)) {
        return hm_fail_map_memory(error);
    }

    for (int i = 0; i < cpu->worker_count; i++) {
        const hm_cpu_worker *worker = &cpu->workers[i];
        cpu->update_lists.items[i] =
            (hm_update_list){worker->updates.items, worker->updates.count, worker->bricks.items};
    }
    *updates = (hm_updates){cpu->view.frame.anchor, cpu->update_lists.items, cpu->update_lists.count};
    return HM_OK;
}

hm_status hm_cpu_sweep_scan(hm_backend *backend, const hm_grid *grid, const hm_clearing_rule *rule, hm_updates *updates,
                            hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    cpu->view.rule = *rule;
    scan_sweep sweep = {.cpu = cpu, .tree = hm_grid_tree(grid), .budget_bytes = cpu->view.frame.budget_bytes};
    if (!slice_view(cpu, &sweep.sliced)) {
        return hm_fail_map_memory(error);
    }
    if (cpu->view.frame.clearing == HM_BY_DEPTH) {
        hm_cpu_build_pyramids(cpu);
    }

    HM_TRY(hm_cpu_plan_visits(cpu, error));
    if (cpu->view.has_crossings) {
        HM_TRY(hm_cpu_sort_crossings(cpu, error));
    }

    for (int i = 0; i < cpu->worker_count; i++) {
        clear_updates(&cpu->workers[i]);
    }
    hm_parallel_for(cpu->pool, cpu->visit_order.count, 1, visit_nodes, &sweep);
    HM_TRY(check_budget(&sweep, error));
    if (cpu->exhausted) {
        return hm_fail_map_memory(error);
    }

    return list_updates(cpu, updates, error);
}
