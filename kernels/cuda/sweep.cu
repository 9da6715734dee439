// The sweep stage of a scan: narrows the space around the sensor down to nodes, then to bricks, and works out those
// that the scan changes.
//
// Each kernel reads the length of its list on the device, so the host waits once for all of them. If a list was too
// short, it is lengthened and the sweep, which only reads the map, is done again.

#include "kernels/cuda/state.cuh"

namespace hm {

// The lengths with which the lists begin.
constexpr size_t first_nodes = 4096, first_sites = 65536, first_bricks = 16384;

// One thread for each node of a cube of `across` nodes each way around the anchor.
HM_GLOBAL list_nodes(HM_GRID_CONSTANT hm_view view, int across, list<uint32_t> nodes) {
    const auto i = static_cast<int>(thread_index());
    if (i >= across * across * across) {
        return;
    }

    const int x = (i % across - across / 2) * HM_NODE_EDGE;
    const int y = (i / across % across - across / 2) * HM_NODE_EDGE;
    const int z = (i / across / across - across / 2) * HM_NODE_EDGE;
    const int corner[3] = {x - view.frame.voxel[0], y - view.frame.voxel[1], z - view.frame.voxel[2]};
    if (hm_classify_box(&view, corner, HM_NODE_EDGE, false) != HM_BOX_HIDDEN) {
        append(nodes, hm_pack_node(x, y, z));
    }
}

// The offsets of a brick's lowest voxel from the sensor's.
static __device__ __forceinline__ void corner_of(const hm_view &view, uint64_t brick, int corner[3]) {
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        corner[axis] = hm_packed_brick_corner(&view.frame, brick, axis);
    }
}

// Whether the table of passes belongs to this scan. It holds its walked rays or its crossings.
static __host__ __device__ __forceinline__ bool has_walked(const hm_view &view) {
    return view.frame.clearing == HM_BY_RAYS || view.has_crossings;
}

// A brick's entry in the table of passes, or HM_NO_TABLE_ENTRY.
static __device__ __forceinline__ uint32_t walked_entry(const hm_view &view, const hm_brick_table &passes,
                                                        uint64_t brick) {
    return has_walked(view) ? hm_table_find(&passes, brick) : HM_NO_TABLE_ENTRY;
}

// Lists the bricks that the depth cube may have passed, apart from those in either table. One thread for each brick of
// a listed node, so a warp reads its slots in one piece.
HM_GLOBAL list_seen_bricks(HM_GRID_CONSTANT hm_view view, HM_GRID_CONSTANT hm_tree tree,
                           HM_GRID_CONSTANT hm_brick_table hits, HM_GRID_CONSTANT hm_brick_table passes,
                           list<uint32_t> nodes, list<brick_site> sites) {
    const size_t count = size_t{stored(nodes)} * HM_NODE_SLOTS;
    for (size_t i = thread_index(); i < count; i += thread_count()) {
        const uint64_t brick = hm_pack_brick(nodes.items[i / HM_NODE_SLOTS], static_cast<uint32_t>(i % HM_NODE_SLOTS));
        const uint32_t slot = hm_packed_brick_slot(&tree, view.frame.anchor, brick);
        int corner[3];
        corner_of(view, brick, corner);
        if (hm_slot_settled(slot, hm_box_grades(&view.rule, corner, 8).nearest)) {
            continue;
        }

        const hm_box_class box_class = hm_classify_box(&view, corner, 8, true);
        if (box_class != HM_BOX_HIDDEN && hm_table_find(&hits, brick) == HM_NO_TABLE_ENTRY &&
            walked_entry(view, passes, brick) == HM_NO_TABLE_ENTRY) {
            append(sites, brick_site{brick, slot, box_class, HM_NO_TABLE_ENTRY, HM_NO_TABLE_ENTRY});
        }
    }
}

// The class of a brick that is in a table. Its voxels are tested one by one, if there is a depth cube to test them by.
static __device__ __forceinline__ hm_box_class marked_class(const hm_view &view) {
    return view.frame.clearing == HM_BY_DEPTH ? HM_BOX_MIXED : HM_BOX_HIDDEN;
}

// Lists the bricks that have hits. One thread for each entry of their table.
HM_GLOBAL list_hit_bricks(HM_GRID_CONSTANT hm_view view, HM_GRID_CONSTANT hm_tree tree,
                          HM_GRID_CONSTANT hm_brick_table hits, HM_GRID_CONSTANT hm_brick_table passes,
                          list<brick_site> sites) {
    const auto entry = static_cast<uint32_t>(thread_index());
    const uint64_t brick = hits.bricks[entry];
    if (brick != 0) {
        append(sites, brick_site{brick, hm_packed_brick_slot(&tree, view.frame.anchor, brick), marked_class(view),
                                 entry, walked_entry(view, passes, brick)});
    }
}

// Lists the bricks that rays were walked into and that have no hits. One thread for each entry of the table of passes.
HM_GLOBAL list_walked_bricks(HM_GRID_CONSTANT hm_view view, HM_GRID_CONSTANT hm_tree tree,
                             HM_GRID_CONSTANT hm_brick_table hits, HM_GRID_CONSTANT hm_brick_table passes,
                             list<brick_site> sites) {
    const auto entry = static_cast<uint32_t>(thread_index());
    const uint64_t brick = passes.bricks[entry];
    if (brick == 0 || hm_table_find(&hits, brick) != HM_NO_TABLE_ENTRY) {
        return;
    }

    brick_site walked = {brick, hm_packed_brick_slot(&tree, view.frame.anchor, brick), marked_class(view),
                         HM_NO_TABLE_ENTRY, entry};
    int corner[3];
    corner_of(view, brick, corner);

    // Where a pass would make no difference, the brick's voxels are not tested against the depth cube.
    if (view.has_crossings && hm_slot_ignores_passes(walked.slot, hm_box_grades(&view.rule, corner, 8).nearest)) {
        if (hm_slot_settled_for_crossings(walked.slot, &view.rule.weights)) {
            return;
        }
        walked.box_class = HM_BOX_HIDDEN;
    }
    append(sites, walked);
}

// One layer of an entry's mask, or none for HM_NO_TABLE_ENTRY.
static __device__ __forceinline__ uint64_t marked_layer(const uint64_t *masks, uint32_t entry, int z) {
    return entry == HM_NO_TABLE_ENTRY ? 0 : masks[size_t{entry} * 8 + static_cast<size_t>(z)];
}

// What the scan observed of one layer of a brick. `hits` and `passes` are the masks of the two tables.
static __device__ __forceinline__ hm_layer_observation observe_layer(const hm_view &view, const uint64_t *hits,
                                                                     const uint64_t *passes, const brick_site &at,
                                                                     int z) {
    int corner[3];
    corner_of(view, at.brick, corner);
    hm_layer_observation observed;
    observed.hit = marked_layer(hits, at.hits, z);
    observed.near = 0;
    if (observed.hit != 0 && hm_brick_is_near(&view.rule, corner)) {
        observed.near = hm_layer_within(view.rule.squared_near_range, corner[0], corner[1], corner[2] + z);
    }

    const uint64_t walked = marked_layer(passes, at.passes, z);
    observed.crossed = view.has_crossings ? walked : 0;
    observed.passed = view.has_crossings ? 0 : walked;
    if (at.box_class == HM_BOX_PASSED) {
        observed.passed = UINT64_MAX;
    }
    if (at.box_class == HM_BOX_MIXED) {
        observed.passed = hm_layer_test(&view, HM_TEST_PASSED, corner[0], corner[1], corner[2] + z);
    }

    const hm_grade_span grades = hm_box_grades(&view.rule, corner, 8);
    HM_UNROLL
    for (int grade = 0; grade < HM_GRADES; grade++) {
        observed.within[grade] = grade < grades.farthest ? UINT64_MAX : 0;
        if (grade >= grades.farthest && grade < grades.nearest) {
            observed.within[grade] =
                hm_layer_within(view.rule.squared_ranges[grade], corner[0], corner[1], corner[2] + z);
        }
    }

    observed.pierced = 0;
    if (view.rule.weights.pierces && at.box_class == HM_BOX_MIXED && observed.within[0] != 0) {
        observed.pierced =
            observed.within[0] & hm_layer_test(&view, HM_TEST_PIERCED, corner[0], corner[1], corner[2] + z);
    }
    return observed;
}

// Where update_bricks leaves its results.
struct update_lists {
    list<uint64_t> keys;
    uint32_t *slots; // as long as the keys
    list<hm_brick> bricks;
};

// Appends an update. Returns the index for a dense brick's contents, which may be beyond the list's capacity.
static __device__ __forceinline__ uint32_t record_update(const update_lists &lists, uint64_t brick, uint32_t slot) {
    uint32_t index = 0;
    if ((slot & HM_SLOT_DENSE) != 0) {
        index = atomicAdd(lists.bricks.count, 1U);
    }

    const uint32_t update = atomicAdd(lists.keys.count, 1U);
    if (update < lists.keys.capacity) {
        lists.keys.items[update] = brick;
        lists.slots[update] = slot | index;
    }
    return index;
}

// Eight threads for each brick, one for each layer, so that together they read and write whole bitplanes.
HM_GLOBAL update_bricks(HM_GRID_CONSTANT hm_view view, HM_GRID_CONSTANT hm_tree tree, const uint64_t *hits,
                        const uint64_t *passes, list<brick_site> sites, HM_GRID_CONSTANT update_lists lists) {
    constexpr uint32_t changed = 1U << 16; // a bit that the traits leave free
    const auto z = static_cast<int>(threadIdx.x % 8);
    const unsigned lanes = 0xFFU << (threadIdx.x & 24); // this brick's eight in the warp

    const size_t count = stored(sites);
    for (size_t i = thread_index() / 8; i < count; i += thread_count() / 8) {
        const brick_site at = sites.items[i];
        const hm_layer_observation observed = observe_layer(view, hits, passes, at, z);
        const hm_layer before = hm_slot_layer(&tree, at.slot, z);
        const hm_layer after = view.rule.weights.keeps_observation
                                   ? hm_pack_observation(&observed)
                                   : hm_layer_update(&before, &observed, &view.rule.weights);

        // The brick's threads combine their layers' traits, and so all decide alike.
        uint32_t traits = hm_layer_traits(&after);
        HM_UNROLL
        for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
            traits |= after.bitplanes[bitplane] != before.bitplanes[bitplane] ? changed : 0;
        }
        HM_UNROLL
        for (int distance = 1; distance < 8; distance *= 2) {
            traits |= __shfl_xor_sync(lanes, traits, distance);
        }
        if ((traits & changed) == 0) {
            continue;
        }

        const uint32_t slot = hm_slot_from_traits(traits);
        uint32_t index = 0;
        if (z == 0) {
            index = record_update(lists, at.brick, slot);
        }
        index = __shfl_sync(lanes, index, 0, 8);

        if ((slot & HM_SLOT_DENSE) != 0 && index < lists.bricks.capacity) {
            HM_UNROLL
            for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
                lists.bricks.items[index].bitplanes[bitplane][z] = after.bitplanes[bitplane];
            }
        }
    }
}

static hm_status reserve_lists(runtime &gpu, sweep_lists &sweep, const sweep_counts &needed) {
    HM_TRY(sweep.counts.reserve(gpu, 1));
    HM_TRY(sweep.nodes.reserve(gpu, needed.nodes));
    HM_TRY(sweep.sites.reserve(gpu, needed.sites));
    HM_TRY(sweep.bricks.reserve(gpu, needed.bricks));
    HM_TRY(sweep.keys.reserve(gpu, sweep.sites.capacity())); // there is at most one update for a site
    return sweep.slots.reserve(gpu, sweep.sites.capacity());
}

// Runs the sweep's kernels once, and waits for their counts.
static hm_status run_sweep(runtime &gpu, const scan_state &scan, sweep_lists &sweep, const hm_tree &tree) {
    sweep_counts *counts = sweep.counts.items();
    const list<uint32_t> nodes = list_in(sweep.nodes, &counts->nodes);
    const list<brick_site> sites = list_in(sweep.sites, &counts->sites);
    const update_lists lists = {{sweep.keys.items(), sites.capacity, &counts->updates},
                                sweep.slots.items(),
                                list_in(sweep.bricks, &counts->bricks)};

    // The nodes within the range, and two more each way for the sensor's place in its node and for rounding.
    const int across = 2 * (static_cast<int>(scan.view.frame.max_range) / HM_NODE_EDGE + 2) + 1;
    const size_t resident = size_t{gpu.resident_blocks} * block_threads;

    HM_TRY(fill_bytes(gpu, counts, 0, 1));
    const hm_brick_table &hits = scan.hits.view, &passes = scan.passes.view;
    if (scan.view.frame.clearing == HM_BY_DEPTH) {
        HM_TRY(launch(gpu, list_nodes, static_cast<unsigned>(across * across * across), scan.view, across, nodes));
        HM_TRY(launch(gpu, list_seen_bricks, resident, scan.view, tree, hits, passes, nodes, sites));
    }
    HM_TRY(launch(gpu, list_hit_bricks, size_t{hits.mask} + 1, scan.view, tree, hits, passes, sites));
    if (has_walked(scan.view)) {
        HM_TRY(launch(gpu, list_walked_bricks, size_t{passes.mask} + 1, scan.view, tree, hits, passes, sites));
    }
    HM_TRY(launch(gpu, update_bricks, resident, scan.view, tree, hits.masks, passes.masks, sites, lists));
    return fetch(gpu, sweep.host_counts, counts, 1);
}

// Runs the sweep. The same wait tells whether the crossings overflowed their table; they are then marked again, and the
// sweep is repeated.
static hm_status sweep_with_crossings(runtime &gpu, scan_state &scan, sweep_lists &sweep, const hm_tree &tree) {
    for (;;) {
        HM_TRY(download(gpu, scan.host_counts, scan.counts.items(), 1));
        HM_TRY(run_sweep(gpu, scan, sweep, tree));
        if (scan.host_counts.items()->overflows == 0) {
            return HM_OK;
        }
        HM_TRY(retry_crossings(gpu, scan));
    }
}

// Refuses a sweep whose nodes or dense bricks alone are beyond the budget, or whose nodes are too many for a GPU.
static hm_status check_counts(const sweep_counts &needed, uint64_t budget_bytes, hm_error *error) {
    constexpr uint32_t most_nodes = INT32_MAX / HM_NODE_SLOTS / 2; // so that the sites can be counted in 31 bits
    HM_TRY(hm_grid_check_budget(hm_grid_bytes_for(needed.nodes, 0), budget_bytes, error));
    HM_TRY(hm_grid_check_budget(hm_grid_bytes_for(0, needed.bricks), budget_bytes, error));
    if (needed.nodes > most_nodes) {
        return hm_fail(error, HM_ERROR_LIMIT, "on a GPU a scan may reach at most %u nodes; use a coarser resolution",
                       most_nodes);
    }
    return HM_OK;
}

static bool lists_hold(const sweep_lists &sweep, const sweep_counts &needed) {
    return needed.nodes <= sweep.nodes.capacity() && needed.sites <= sweep.sites.capacity() &&
           needed.bricks <= sweep.bricks.capacity();
}

hm_status sweep_scan(cuda_state &state, const hm_grid *grid, const hm_clearing_rule *rule, hm_updates *updates) {
    runtime &gpu = state.gpu;
    sweep_lists &sweep = state.sweep;
    state.plan.target = nullptr;
    state.scan.view.rule = *rule;
    if (state.scan.view.frame.clearing == HM_BY_DEPTH) {
        HM_TRY(build_pyramids(gpu, state.scan.view));
    }

    replica *map = nullptr;
    HM_TRY(replicate(gpu, state.ring, state.maps, *grid, &map));

    sweep_counts needed = {first_nodes, first_sites, 0, first_bricks};
    do {
        HM_TRY(reserve_lists(gpu, sweep, needed));
        HM_TRY(sweep_with_crossings(gpu, state.scan, sweep, tree_of(*map)));
        needed = *sweep.host_counts.items();
        HM_TRY(check_counts(needed, state.scan.view.frame.budget_bytes, gpu.error));
    } while (!lists_hold(sweep, needed));

    return plan_commit(state, *map, updates);
}

} // namespace hm
