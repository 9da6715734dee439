// Narrows the space around the sensor down to nodes, then bricks, and works out those that the scan changes.
//
// Each kernel reads the length of its list on the device, so the host waits once for all of them. If a list was too
// short, it is lengthened and the sweep, which only reads the map, is done again.
#include <algorithm>

#include "kernels/cuda/state.cuh"

namespace hm {

constexpr size_t first_nodes = 4096, first_sites = 65536, first_bricks = 16384;

// One thread for each node of a cube of `across` nodes each way around the anchor.
HM_GLOBAL list_nodes(HM_IN_PLACE hm_view view, int across, list<uint32_t> nodes) {
    const auto i = static_cast<int>(thread_index());
    if (i >= across * across * across) {
        return;
    }
    const int x = (i % across - across / 2) * HM_NODE_EDGE, y = (i / across % across - across / 2) * HM_NODE_EDGE;
    const int z = (i / across / across - across / 2) * HM_NODE_EDGE;
    const int corner[3] = {x - view.frame.voxel[0], y - view.frame.voxel[1], z - view.frame.voxel[2]};
    if (hm_box_sight(&view, corner, HM_NODE_EDGE, false) != HM_SIGHT_HIDDEN) {
        append(nodes, hm_pack_node(x, y, z));
    }
}

static __device__ __forceinline__ void corner_of(const hm_view &view, uint64_t brick, int corner[3]) {
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        corner[axis] = hm_packed_brick_corner(&view.frame, brick, axis);
    }
}

static __host__ __device__ __forceinline__ bool has_walked(const hm_view &view) {
    return view.frame.way == HM_BY_RAYS || view.has_crossings;
}

static __device__ __forceinline__ uint32_t walked_entry(const hm_view &view, const hm_hits &passes, uint64_t brick) {
    return has_walked(view) ? hm_hits_find(&passes, brick) : HM_NO_HIT;
}

// One thread for each brick of a listed node, so a warp reads its slots in one piece.
HM_GLOBAL list_seen_bricks(HM_IN_PLACE hm_view view, HM_IN_PLACE hm_tree tree, HM_IN_PLACE hm_hits hits,
                           HM_IN_PLACE hm_hits passes, list<uint32_t> nodes, list<site> sites) {
    const size_t count = size_t{stored(nodes)} * HM_NODE_SLOTS;
    for (size_t i = thread_index(); i < count; i += thread_count()) {
        const uint64_t brick = hm_pack_brick(nodes.items[i / HM_NODE_SLOTS], static_cast<uint32_t>(i % HM_NODE_SLOTS));
        const uint32_t slot = hm_packed_brick_slot(&tree, view.frame.anchor, brick);
        int corner[3];
        corner_of(view, brick, corner);
        if (hm_slot_settled(slot, hm_box_grades(&view.rule, corner, 8).nearest)) {
            continue;
        }
        const hm_sight sight = hm_box_sight(&view, corner, 8, true);
        if (sight != HM_SIGHT_HIDDEN && hm_hits_find(&hits, brick) == HM_NO_HIT &&
            walked_entry(view, passes, brick) == HM_NO_HIT) {
            append(sites, site{brick, slot, sight, HM_NO_HIT, HM_NO_HIT});
        }
    }
}

static __device__ __forceinline__ hm_sight marked_sight(const hm_view &view) {
    return view.frame.way == HM_BY_DEPTH ? HM_SIGHT_MIXED : HM_SIGHT_HIDDEN;
}

// One thread for each entry of the hits.
HM_GLOBAL list_hit_bricks(HM_IN_PLACE hm_view view, HM_IN_PLACE hm_tree tree, HM_IN_PLACE hm_hits hits,
                          HM_IN_PLACE hm_hits passes, list<site> sites) {
    const auto entry = static_cast<uint32_t>(thread_index());
    const uint64_t brick = hits.bricks[entry];
    if (brick != 0) {
        append(sites, site{brick, hm_packed_brick_slot(&tree, view.frame.anchor, brick), marked_sight(view), entry,
                           walked_entry(view, passes, brick)});
    }
}

// One thread for each entry of the passes. It leaves the bricks that have hits to the kernel above.
HM_GLOBAL list_walked_bricks(HM_IN_PLACE hm_view view, HM_IN_PLACE hm_tree tree, HM_IN_PLACE hm_hits hits,
                             HM_IN_PLACE hm_hits passes, list<site> sites) {
    const auto entry = static_cast<uint32_t>(thread_index());
    const uint64_t brick = passes.bricks[entry];
    if (brick == 0 || hm_hits_find(&hits, brick) != HM_NO_HIT) {
        return;
    }

    site walked = {brick, hm_packed_brick_slot(&tree, view.frame.anchor, brick), marked_sight(view), HM_NO_HIT, entry};
    int corner[3];
    corner_of(view, brick, corner);
    if (view.has_crossings && hm_slot_ignores_passes(walked.slot, hm_box_grades(&view.rule, corner, 8).nearest)) {
        if (hm_slot_settled_for_crossings(walked.slot, &view.rule.weights)) {
            return;
        }
        walked.sight = HM_SIGHT_HIDDEN;
    }
    append(sites, walked);
}

static __device__ __forceinline__ uint64_t marked_layer(const uint64_t *masks, uint32_t entry, int z) {
    return entry == HM_NO_HIT ? 0 : masks[size_t{entry} * 8 + static_cast<size_t>(z)];
}

static __device__ __forceinline__ hm_sighting see_layer(const hm_view &view, const uint64_t *hits,
                                                        const uint64_t *passes, const site &at, int z) {
    int corner[3];
    corner_of(view, at.brick, corner);
    hm_sighting seen;
    seen.hit = marked_layer(hits, at.hits, z);
    seen.near = 0;
    if (seen.hit != 0 && hm_brick_is_near(&view.rule, corner)) {
        seen.near = hm_layer_within(view.rule.squared_near_range, corner[0], corner[1], corner[2] + z);
    }

    const uint64_t walked = marked_layer(passes, at.passes, z);
    seen.crossed = view.has_crossings ? walked : 0;
    seen.passed = view.has_crossings ? 0 : walked;
    if (at.sight == HM_SIGHT_PASSED) {
        seen.passed = UINT64_MAX;
    }
    if (at.sight == HM_SIGHT_MIXED) {
        seen.passed = hm_layer_test(&view, HM_TEST_PASSED, corner[0], corner[1], corner[2] + z);
    }
    const hm_grade_span grades = hm_box_grades(&view.rule, corner, 8);
    HM_UNROLL
    for (int grade = 0; grade < HM_GRADES; grade++) {
        seen.within[grade] = grade < grades.farthest ? UINT64_MAX : 0;
        if (grade >= grades.farthest && grade < grades.nearest) {
            seen.within[grade] = hm_layer_within(view.rule.squared_ranges[grade], corner[0], corner[1], corner[2] + z);
        }
    }

    seen.pierced = 0;
    if (view.rule.weights.pierces && at.sight == HM_SIGHT_MIXED && seen.within[0] != 0) {
        seen.pierced = seen.within[0] & hm_layer_test(&view, HM_TEST_PIERCED, corner[0], corner[1], corner[2] + z);
    }
    return seen;
}

struct update_lists {
    list<uint64_t> keys;
    uint32_t *slots; // as long as the keys
    list<hm_brick> bricks;
};

// Returns the index for a dense brick's contents.
static __device__ __forceinline__ uint32_t record_update(const update_lists &lists, uint64_t brick, uint32_t slot) {
    const uint32_t index = (slot & HM_SLOT_DENSE) != 0 ? atomicAdd(lists.bricks.count, 1U) : 0;
    const uint32_t update = atomicAdd(lists.keys.count, 1U);
    if (update < lists.keys.capacity) {
        lists.keys.items[update] = brick;
        lists.slots[update] = slot | index;
    }
    return index;
}

// Eight threads for each brick, one for each layer, so that together they read and write whole planes.
HM_GLOBAL update_bricks(HM_IN_PLACE hm_view view, HM_IN_PLACE hm_tree tree, const uint64_t *hits,
                        const uint64_t *passes, list<site> sites, HM_IN_PLACE update_lists lists) {
    constexpr uint32_t changed = 1U << 16; // above the traits
    const auto z = static_cast<int>(threadIdx.x % 8);
    const unsigned team = 0xFFU << (threadIdx.x & 24);
    const size_t count = stored(sites);
    for (size_t i = thread_index() / 8; i < count; i += thread_count() / 8) {
        const site at = sites.items[i];
        const hm_sighting seen = see_layer(view, hits, passes, at, z);
        const hm_layer before = hm_slot_layer(&tree, at.slot, z);
        const hm_layer after = view.rule.weights.keeps_sighting ? hm_pack_sighting(&seen)
                                                                : hm_layer_update(&before, &seen, &view.rule.weights);
        uint32_t traits = hm_layer_traits(&after);
        HM_UNROLL
        for (int plane = 0; plane < HM_BITPLANES; plane++) {
            traits |= after.bitplanes[plane] != before.bitplanes[plane] ? changed : 0;
        }
        HM_UNROLL
        for (int distance = 1; distance < 8; distance *= 2) {
            traits |= __shfl_xor_sync(team, traits, distance);
        }
        if ((traits & changed) == 0) {
            continue;
        }
        const uint32_t slot = hm_slot_from_traits(traits);
        const uint32_t index = __shfl_sync(team, z == 0 ? record_update(lists, at.brick, slot) : 0, 0, 8);
        if ((slot & HM_SLOT_DENSE) != 0 && index < lists.bricks.capacity) {
            HM_UNROLL
            for (int plane = 0; plane < HM_BITPLANES; plane++) {
                lists.bricks.items[index].bitplanes[plane][z] = after.bitplanes[plane];
            }
        }
    }
}

static hm_status make_lists(runtime &gpu, sweeping &sweep, const sweep_counts &needed) {
    HM_TRY(sweep.counts.reserve(gpu, 1));
    HM_TRY(sweep.nodes.reserve(gpu, needed.nodes));
    HM_TRY(sweep.sites.reserve(gpu, needed.sites));
    HM_TRY(sweep.bricks.reserve(gpu, needed.bricks));
    HM_TRY(sweep.keys.reserve(gpu, sweep.sites.capacity())); // there is at most one update for a site
    return sweep.slots.reserve(gpu, sweep.sites.capacity());
}

static hm_status run_sweep(runtime &gpu, const drawing &draw, sweeping &sweep, const hm_tree &tree) {
    sweep_counts *counts = sweep.counts.items();
    const list<uint32_t> nodes = list_in(sweep.nodes, &counts->nodes);
    const list<site> sites = list_in(sweep.sites, &counts->sites);
    const update_lists lists = {{sweep.keys.items(), sites.capacity, &counts->updates},
                                sweep.slots.items(),
                                list_in(sweep.bricks, &counts->bricks)};
    const int across = 2 * (static_cast<int>(draw.view.frame.max_range) / HM_NODE_EDGE + 2) + 1;
    const size_t resident = size_t{gpu.resident_blocks} * block_threads;
    HM_TRY(fill_bytes(gpu, counts, 0, 1));
    const hm_hits &hits = draw.hits.view, &passes = draw.passes.view;
    if (draw.view.frame.way == HM_BY_DEPTH) {
        HM_TRY(launch(gpu, list_nodes, static_cast<unsigned>(across * across * across), draw.view, across, nodes));
        HM_TRY(launch(gpu, list_seen_bricks, resident, draw.view, tree, hits, passes, nodes, sites));
    }
    HM_TRY(launch(gpu, list_hit_bricks, size_t{hits.mask} + 1, draw.view, tree, hits, passes, sites));
    if (has_walked(draw.view)) {
        HM_TRY(launch(gpu, list_walked_bricks, size_t{passes.mask} + 1, draw.view, tree, hits, passes, sites));
    }
    HM_TRY(launch(gpu, update_bricks, resident, draw.view, tree, hits.masks, passes.masks, sites, lists));
    return fetch(gpu, sweep.host_counts, counts, 1);
}

static hm_status sweep_with_crossings(runtime &gpu, drawing &draw, sweeping &sweep, const hm_tree &tree) {
    for (;;) {
        HM_TRY(download(gpu, draw.host_counts, draw.counts.items(), 1));
        HM_TRY(run_sweep(gpu, draw, sweep, tree));
        if (draw.host_counts.items()->overflows == 0) {
            return HM_OK;
        }
        HM_TRY(retry_crossings(gpu, draw));
    }
}

hm_status sweep_scan(cuda_state &state, const hm_grid *grid, const hm_clearing_rule *rule, hm_updates *updates) {
    constexpr uint32_t most_nodes = INT32_MAX / HM_NODE_SLOTS / 2; // so that the sites can be counted in 31 bits
    runtime &gpu = state.gpu;
    sweeping &sweep = state.sweep;
    state.plan.target = nullptr;
    state.draw.view.rule = *rule;
    if (state.draw.view.frame.way == HM_BY_DEPTH) {
        HM_TRY(build_pyramids(gpu, state.draw.view));
    }
    replica *map = nullptr;
    HM_TRY(replicate(gpu, state.ring, state.maps, *grid, &map));
    sweep_counts needed = {first_nodes, first_sites, 0, first_bricks};
    do {
        HM_TRY(make_lists(gpu, sweep, needed));
        HM_TRY(sweep_with_crossings(gpu, state.draw, sweep, tree_of(*map)));
        needed = *sweep.host_counts.items();
        HM_TRY(hm_grid_check_budget(hm_grid_bytes_for(needed.nodes, 0), state.draw.view.frame.budget_bytes, gpu.error));
        HM_TRY(
            hm_grid_check_budget(hm_grid_bytes_for(0, needed.bricks), state.draw.view.frame.budget_bytes, gpu.error));
        if (needed.nodes > most_nodes) {
            return hm_fail(gpu.error, HM_ERROR_LIMIT,
                           "on a GPU a scan may reach at most %u nodes; use a coarser resolution", most_nodes);
        }
    } while (needed.nodes > sweep.nodes.capacity() || needed.sites > sweep.sites.capacity() ||
             needed.bricks > sweep.bricks.capacity());
    return plan_commit(state, *map, updates);
}

HM_GLOBAL probe_voxels(HM_IN_PLACE hm_view view, HM_IN_PLACE hm_hits hits, HM_IN_PLACE hm_hits passes,
                       const hm_probe *probes, size_t count, uint8_t *observations) {
    if (thread_index() < count) {
        const hm_probe probe = probes[thread_index()];
        const bool is_crossed =
            view.has_crossings && hm_table_has_voxel(&passes, probe.offsets[0], probe.offsets[1], probe.offsets[2]);
        observations[thread_index()] = static_cast<uint8_t>(hm_probe_voxel(&view, &hits, &passes, is_crossed, probe));
    }
}

hm_status probe_scan(cuda_state &state, const hm_probe *probes, size_t count, uint8_t *observations) {
    runtime &gpu = state.gpu;
    sweeping &work = state.sweep;
    HM_TRY(work.probes.reserve(gpu, count));
    HM_TRY(work.observations.reserve(gpu, count));
    HM_TRY(upload(gpu, state.ring, work.probes.items(), probes, count * sizeof *probes));
    HM_TRY(launch(gpu, probe_voxels, count, state.draw.view, state.draw.hits.view, state.draw.passes.view,
                  work.probes.items(), count, work.observations.items()));
    HM_TRY(fetch(gpu, work.host_glimpses, work.observations.items(), count));
    std::copy_n(work.host_glimpses.items(), count, observations);
    return HM_OK;
}

} // namespace hm
