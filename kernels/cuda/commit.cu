// Takes a sweep's updates down to the host, and applies them to the replica where it lies.
//
// Sorting brings a node's updates together, run-length coding and selecting find the new nodes, and a prefix sum hands
// out the bricks. So no allocation on the device needs an atomic or can fail halfway.
#include <cub/device/device_radix_sort.cuh>
#include <cub/device/device_run_length_encode.cuh>
#include <cub/device/device_scan.cuh>
#include <cub/device/device_select.cuh>

#include <algorithm>

#include "kernels/cuda/state.cuh"

namespace hm {

constexpr int packed_brick_bits = 3 * HM_PACKED_AXIS_BITS + HM_PLACE_BITS;
// An update's need. One prefix sum counts the bricks taken in its low half, and those returned in its high half.
constexpr uint64_t takes_brick = 1, returns_brick = uint64_t{1} << 32;
constexpr uint32_t brick_words = sizeof(hm_brick) / sizeof(uint64_t);

// Notes each update's node, and whether it takes or returns a brick. There is one need more than there are updates, so
// that the last prefix sum is the total.
HM_GLOBAL describe_updates(HM_GRID_CONSTANT hm_tree tree, hm_key anchor, const uint64_t *keys, const uint32_t *slots,
                           uint32_t count, hm_update *updates, uint32_t *nodes, uint64_t *needs) {
    const size_t i = thread_index();
    if (i == count) {
        needs[i] = 0;
    } else if (i < count) {
        const uint32_t before = hm_packed_brick_slot(&tree, anchor, keys[i]), after = slots[i];
        updates[i] = {keys[i], after, 0};
        nodes[i] = hm_packed_brick_node(keys[i]);
        needs[i] = ((after & ~before & HM_SLOT_DENSE) != 0 ? takes_brick : 0) |
                   ((before & ~after & HM_SLOT_DENSE) != 0 ? returns_brick : 0);
    }
}

// Flags the touched nodes that the tree lacks, and copies the total need. Only the device knows how many nodes are
// touched, so there is a thread and a flag for each update.
HM_GLOBAL flag_new_nodes(HM_GRID_CONSTANT hm_tree tree, hm_key anchor, const uint32_t *nodes,
                         const uint64_t *needs_before, uint32_t count, demand *total, uint8_t *is_new) {
    const size_t i = thread_index();
    if (i == 0) {
        total->bricks = needs_before[count];
    }
    if (i < count) {
        is_new[i] =
            i < total->touched_nodes && hm_tree_node(&tree, hm_packed_node_key(anchor, nodes[i])) == HM_NO_NODE ? 1 : 0;
    }
}

// Turns packed nodes into keys.
HM_GLOBAL unpack_nodes(hm_key anchor, const uint32_t *packed, uint32_t count, hm_key *keys) {
    if (thread_index() < count) {
        keys[thread_index()] = hm_packed_node_key(anchor, packed[thread_index()]);
    }
}

// Notes each update's slot in its `place`, and puts the bricks that become uniform on top of the spare ones.
HM_GLOBAL return_bricks(HM_GRID_CONSTANT hm_tree tree, hm_key anchor, hm_update *updates, const uint64_t *needs,
                        const uint64_t *needs_before, uint32_t count, uint32_t *spare_top) {
    const size_t i = thread_index();
    if (i >= count) {
        return;
    }

    const uint32_t node = hm_tree_node(&tree, hm_packed_node_key(anchor, hm_packed_brick_node(updates[i].brick)));
    const uint32_t place = node * HM_NODE_SLOTS + hm_packed_brick_place(updates[i].brick);
    updates[i].place = place;
    if (needs[i] == returns_brick) {
        spare_top[needs_before[i] >> 32] = tree.slots[place] & HM_SLOT_INDEX;
    }
}

// Gives each update's slot its new value. Bricks are taken from the top of the spare ones, and then from the end of the
// pool.
HM_GLOBAL assign_slots(const hm_update *updates, const uint64_t *needs, const uint64_t *needs_before, uint32_t count,
                       const uint32_t *spare, uint32_t spare_count, uint32_t brick_count, uint32_t *slots) {
    const size_t i = thread_index();
    if (i >= count) {
        return;
    }

    const hm_update update = updates[i];
    const auto taken_before = static_cast<uint32_t>(needs_before[i]);
    uint32_t index = slots[update.place] & HM_SLOT_INDEX;
    if (needs[i] == takes_brick) {
        index = taken_before < spare_count ? spare[spare_count - 1 - taken_before]
                                           : brick_count + taken_before - spare_count;
    }
    slots[update.place] = (update.slot & HM_SLOT_DENSE) != 0 ? (update.slot & ~HM_SLOT_INDEX) | index : update.slot;
}

// Copies the dense updates' contents into their slots' bricks. One thread for each word.
HM_GLOBAL copy_bricks(const hm_update *updates, uint32_t count, const hm_brick *from, const uint32_t *slots,
                      hm_brick *to) {
    const size_t i = thread_index() / brick_words, word = thread_index() % brick_words;
    if (i < count && (updates[i].slot & HM_SLOT_DENSE) != 0) {
        to[slots[updates[i].place] & HM_SLOT_INDEX].bitplanes[word / 8][word % 8] =
            from[updates[i].slot & HM_SLOT_INDEX].bitplanes[word / 8][word % 8];
    }
}

// Makes the lists as long as the sweep's, so that they grow together and seldom.
static hm_status reserve_lists(runtime &gpu, commit_plan &plan, const sweep_lists &sweep) {
    const size_t length = sweep.sites.capacity() + 1;
    for (buffer<uint64_t> *each : {&plan.keys, &plan.needs, &plan.needs_before}) {
        HM_TRY(each->reserve(gpu, length));
    }
    for (buffer<uint32_t> *each :
         {&plan.slots, &plan.update_nodes, &plan.touched_nodes, &plan.run_lengths, &plan.new_nodes}) {
        HM_TRY(each->reserve(gpu, length));
    }
    HM_TRY(plan.updates.reserve(gpu, length));
    HM_TRY(plan.is_new.reserve(gpu, length));
    HM_TRY(plan.host_updates.reserve(gpu, length));
    HM_TRY(plan.host_bricks.reserve(gpu, sweep.bricks.capacity()));
    return plan.total.reserve(gpu, 1);
}

// Sorts the sweep's updates, and works out on the device what they need of the tree.
static hm_status find_demand(runtime &gpu, commit_plan &plan, const sweep_lists &sweep, const hm_tree &tree,
                             hm_key anchor) {
    const auto count = static_cast<int>(plan.count);
    demand *total = plan.total.items();
    HM_CUB(gpu, cub::DeviceRadixSort::SortPairs, sweep.keys.items(), plan.keys.items(), sweep.slots.items(),
           plan.slots.items(), count, 0, packed_brick_bits);

    HM_TRY(launch(gpu, describe_updates, plan.count + 1, tree, anchor, plan.keys.items(), plan.slots.items(),
                  plan.count, plan.updates.items(), plan.update_nodes.items(), plan.needs.items()));
    HM_CUB(gpu, cub::DeviceScan::ExclusiveSum, plan.needs.items(), plan.needs_before.items(), count + 1);

    HM_CUB(gpu, cub::DeviceRunLengthEncode::Encode, plan.update_nodes.items(), plan.touched_nodes.items(),
           plan.run_lengths.items(), &total->touched_nodes, count);
    HM_TRY(launch(gpu, flag_new_nodes, plan.count, tree, anchor, plan.touched_nodes.items(), plan.needs_before.items(),
                  plan.count, total, plan.is_new.items()));
    HM_CUB(gpu, cub::DeviceSelect::Flagged, plan.touched_nodes.items(), plan.is_new.items(), plan.new_nodes.items(),
           &total->new_nodes, count);
    return HM_OK;
}

namespace {

// A replica's counts after a commit.
struct growth {
    uint32_t nodes;
    uint32_t spares_at_most; // when bricks have been returned, and none has been taken yet
    uint32_t bricks, spares;
};

} // namespace

static growth growth_of(const replica &target, const demand &total) {
    const auto taken = static_cast<uint32_t>(total.bricks);
    const uint32_t spares = target.spare_count + static_cast<uint32_t>(total.bricks >> 32);
    const uint32_t reused = std::min(taken, spares);
    return {target.node_count + total.new_nodes, spares, target.brick_count + taken - reused, spares - reused};
}

static hm_status download_updates(runtime &gpu, commit_plan &plan, const sweep_lists &sweep, const hm_tree &tree,
                                  hm_key anchor) {
    HM_TRY(reserve_lists(gpu, plan, sweep));
    HM_TRY(find_demand(gpu, plan, sweep, tree, anchor));

    HM_TRY(download(gpu, plan.host_updates, plan.updates.items(), plan.count));
    HM_TRY(download(gpu, plan.host_bricks, sweep.bricks.items(), sweep.host_counts.items()->bricks));
    return fetch(gpu, plan.host_total, plan.total.items(), 1);
}

static hm_status grow_replica(runtime &gpu, replica &target, const demand &total) {
    const growth after = growth_of(target, total);
    const hm_status status = make_room(gpu, target, after.nodes, after.bricks, after.spares_at_most);
    if (status != HM_OK) {
        target.identity = 0; // its table may be half built, so it has to be uploaded again
    }
    return status;
}

hm_status plan_commit(cuda_state &state, replica &target, hm_updates *updates) {
    commit_plan &plan = state.plan;
    const hm_key anchor = state.scan.view.frame.anchor;
    plan.count = state.sweep.host_counts.items()->updates;
    if (plan.count > 0) {
        HM_TRY(download_updates(state.gpu, plan, state.sweep, tree_of(target), anchor));
        HM_TRY(grow_replica(state.gpu, target, *plan.host_total.items()));
    }

    plan.target = &target;
    plan.host_list = {plan.host_updates.items(), plan.count, plan.host_bricks.items()};
    *updates = {anchor, &plan.host_list, 1};
    return HM_OK;
}

// Queues the kernels that write the updates into the replica, which has room for them.
static hm_status apply(runtime &gpu, const commit_plan &plan, const hm_brick *bricks, hm_key anchor, replica &target) {
    const growth after = growth_of(target, *plan.host_total.items());
    const uint32_t added = after.nodes - target.node_count;

    // The new nodes come first, with every voxel unknown.
    HM_TRY(fill_bytes(gpu, target.slots.items() + size_t{target.node_count} * HM_NODE_SLOTS, 0,
                      size_t{added} * HM_NODE_SLOTS));
    HM_TRY(launch(gpu, unpack_nodes, added, anchor, plan.new_nodes.items(), added,
                  target.keys.items() + target.node_count));
    HM_TRY(enter_nodes(gpu, target, after.nodes));

    HM_TRY(launch(gpu, return_bricks, plan.count, tree_of(target), anchor, plan.updates.items(), plan.needs.items(),
                  plan.needs_before.items(), plan.count, target.spare_bricks.items() + target.spare_count));
    HM_TRY(launch(gpu, assign_slots, plan.count, plan.updates.items(), plan.needs.items(), plan.needs_before.items(),
                  plan.count, target.spare_bricks.items(), after.spares_at_most, target.brick_count,
                  target.slots.items()));
    HM_TRY(launch(gpu, copy_bricks, size_t{plan.count} * brick_words, plan.updates.items(), plan.count, bricks,
                  target.slots.items(), target.bricks.items()));

    target.brick_count = after.bricks;
    target.spare_count = after.spares;
    return HM_OK;
}

// Nothing waits for these kernels. They run while the host turns to the next scan.
hm_status commit_scan(cuda_state &state, const hm_grid *grid) {
    replica *target = state.plan.target;
    state.plan.target = nullptr;
    if (target == nullptr || target->identity != grid->identity) {
        return HM_OK;
    }

    target->identity = 0; // so that after a failure it holds no grid
    target->has_own_indices = true;
    if (state.plan.count > 0) {
        HM_TRY(apply(state.gpu, state.plan, state.sweep.bricks.items(), state.scan.view.frame.anchor, *target));
    }

    target->identity = grid->identity;
    target->revision = grid->revision;
    return HM_OK;
}

} // namespace hm
