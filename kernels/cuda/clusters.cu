// Finds the changed cells of two maps, links them, and measures each cluster.
#include <cub/device/device_radix_sort.cuh>
#include <cub/device/device_reduce.cuh>

#include <algorithm>

#include "kernels/cuda/state.cuh"

namespace hm {

constexpr size_t first_cells = 16384; // the length with which the lists begin

// One thread for each half of a brick.
HM_GLOBAL find_cells(HM_GRID_CONSTANT hm_tree surfaces, HM_GRID_CONSTANT hm_tree empties, const hm_compared_node *nodes,
                     list<ungraded_cell> found) {
    const hm_compared_node compared = nodes[thread_index() / 2 / HM_NODE_SLOTS];
    const auto place = static_cast<uint32_t>(thread_index() / 2 % HM_NODE_SLOTS);
    const uint32_t surface_slot = hm_node_slot(&surfaces, compared.node, place);
    if ((surface_slot & HM_SLOT_ANY_STRUCK) == 0) {
        return;
    }

    // The other map's node is looked up only for the few bricks that have surfaces.
    const uint32_t empty_slot = hm_node_slot(&empties, hm_tree_node(&empties, surfaces.keys[compared.node]), place);
    if (!hm_slots_may_differ(surface_slot, empty_slot)) {
        return;
    }

    uint64_t keys[4], members[4];
    hm_changed_cells(&surfaces, &empties, compared, place, empty_slot, static_cast<int>(thread_index() % 2), keys,
                     members);
    HM_UNROLL
    for (int quarter = 0; quarter < 4; quarter++) {
        if (members[quarter] != 0) {
            append(found, ungraded_cell{keys[quarter], members[quarter]});
        }
    }
}

// Pairs each cell's key with its index, for the sort.
HM_GLOBAL number_cells(const ungraded_cell *found, uint32_t count, uint64_t *keys, uint32_t *indices) {
    const size_t i = thread_index();
    if (i < count) {
        keys[i] = found[i].key;
        indices[i] = static_cast<uint32_t>(i);
    }
}

// Grades the cells in the sorted order. A cell is graded in global memory, which leaves the registers to its windows.
HM_GLOBAL grade_cells(HM_GRID_CONSTANT hm_tree surfaces, HM_GRID_CONSTANT hm_tree empties, hm_change_rule rule,
                      const ungraded_cell *found, const uint32_t *order, uint32_t count, hm_cell *cells) {
    const size_t i = thread_index();
    if (i < count) {
        cells[i] = hm_ungraded_cell(found[order[i]].key, found[order[i]].members);
        hm_grade_cell(&surfaces, &empties, rule, &cells[i]);
    }
}

// Makes each cell a tree of its own, and numbers the cells for the sort.
HM_GLOBAL start_forest(HM_GRID_CONSTANT hm_cell_forest forest, uint32_t *indices) {
    const auto i = static_cast<uint32_t>(thread_index());
    if (i < forest.count) {
        indices[i] = i;
        forest.parents[i] = i;
    }
}

HM_GLOBAL join_cells(HM_GRID_CONSTANT hm_cell_forest forest, HM_GRID_CONSTANT hm_tree surfaces, int reach) {
    if (thread_index() < forest.count) {
        hm_forest_link(&forest, &surfaces, reach, static_cast<uint32_t>(thread_index()));
    }
}

// Finds each cell's root, once all links are made.
HM_GLOBAL label_cells(HM_GRID_CONSTANT hm_cell_forest forest, uint32_t *roots) {
    if (thread_index() < forest.count) {
        roots[thread_index()] = hm_forest_root(&forest, static_cast<uint32_t>(thread_index()));
    }
}

// Works out the cells' moments, in the order of their roots.
HM_GLOBAL measure_cells(HM_GRID_CONSTANT hm_tree surfaces, const hm_cell *cells, const uint32_t *order, uint32_t count,
                        hm_moments *moments) {
    if (thread_index() < count) {
        moments[thread_index()] = hm_cell_moments(&cells[order[thread_index()]], &surfaces);
    }
}

namespace {

struct merge_moments {
    __host__ __device__ hm_moments operator()(const hm_moments &a, const hm_moments &b) const {
        return hm_moments_merge(&a, &b);
    }
};

} // namespace

// Leaves the changed cells in work.found, in any order. If that list was too short, it is lengthened and filled again.
static hm_status collect_cells(runtime &gpu, cluster_lists &work, const hm_tree &surfaces, const hm_tree &empties,
                               size_t node_count, uint32_t *count) {
    HM_TRY(work.count.reserve(gpu, 1));
    *count = first_cells;
    do {
        HM_TRY(work.found.reserve(gpu, *count));
        HM_TRY(fill_bytes(gpu, work.count.items(), 0, 1));
        HM_TRY(launch(gpu, find_cells, node_count * HM_NODE_SLOTS * 2, surfaces, empties, work.nodes.items(),
                      list_in(work.found, work.count.items())));
        HM_TRY(fetch(gpu, work.host_count, work.count.items(), 1));
        *count = *work.host_count.items();
    } while (*count > work.found.capacity());
    return HM_OK;
}

static hm_status reserve_lists(runtime &gpu, cluster_lists &work, size_t count) {
    const size_t length = count < first_cells ? first_cells : count;
    for (buffer<uint32_t> *each :
         {&work.parents, &work.roots, &work.sorted_roots, &work.indices, &work.sorted_indices}) {
        HM_TRY(each->reserve(gpu, length));
    }
    HM_TRY(work.count.reserve(gpu, 1));
    HM_TRY(work.keys.reserve(gpu, length));
    HM_TRY(work.sorted_keys.reserve(gpu, length));
    HM_TRY(work.cells.reserve(gpu, length));
    HM_TRY(work.moments.reserve(gpu, length));
    return work.clusters.reserve(gpu, length);
}

// Sorts the cells that were found by their keys, grades them, and downloads them.
static hm_status sort_and_grade_cells(runtime &gpu, cluster_lists &work, const hm_tree &surfaces,
                                      const hm_tree &empties, hm_change_rule rule, uint32_t count) {
    HM_TRY(reserve_lists(gpu, work, count));
    HM_TRY(launch(gpu, number_cells, count, work.found.items(), count, work.keys.items(), work.indices.items()));
    HM_CUB(gpu, cub::DeviceRadixSort::SortPairs, work.keys.items(), work.sorted_keys.items(), work.indices.items(),
           work.sorted_indices.items(), static_cast<int>(count), 0,
           HM_CELL_NODE_SHIFT + hm_bit_width(surfaces.node_count));

    HM_TRY(launch(gpu, grade_cells, count, surfaces, empties, rule, work.found.items(), work.sorted_indices.items(),
                  count, work.cells.items()));
    return fetch(gpu, work.host_cells, work.cells.items(), count);
}

hm_status find_changes(cuda_state &state, const hm_grid *surfaces, const hm_grid *empties, hm_change_rule rule,
                       const hm_compared_node *nodes, size_t node_count, hm_cell_list *cells) {
    runtime &gpu = state.gpu;
    cluster_lists &work = state.cluster;
    replica *with_surfaces = nullptr, *with_empties = nullptr;
    HM_TRY(replicate(gpu, state.ring, state.maps, *surfaces, &with_surfaces));
    HM_TRY(replicate(gpu, state.ring, state.maps, *empties, &with_empties));

    HM_TRY(work.nodes.reserve(gpu, node_count));
    HM_TRY(upload(gpu, state.ring, work.nodes.items(), nodes, node_count * sizeof *nodes));

    uint32_t count = 0;
    HM_TRY(collect_cells(gpu, work, tree_of(*with_surfaces), tree_of(*with_empties), node_count, &count));
    if (count > 0) {
        HM_TRY(sort_and_grade_cells(gpu, work, tree_of(*with_surfaces), tree_of(*with_empties), rule, count));
    }

    // Grading may have left a cell without members.
    hm_cell *graded = work.host_cells.items();
    const hm_cell *end = std::remove_if(graded, graded + count, [](const hm_cell &cell) { return cell.members == 0; });
    *cells = {graded, static_cast<size_t>(end - graded)};
    return HM_OK;
}

// Links the cells in work.cells. It downloads their roots and the number of clusters, and leaves the clusters in
// work.clusters.
static hm_status gather_clusters(runtime &gpu, cluster_lists &work, const hm_tree &surfaces, int link, uint32_t count) {
    const auto items = static_cast<int>(count);
    const hm_cell_forest forest = {work.cells.items(), work.parents.items(), count};

    HM_TRY(launch(gpu, start_forest, count, forest, work.indices.items()));
    HM_TRY(launch(gpu, join_cells, count, forest, surfaces, link));
    HM_TRY(launch(gpu, label_cells, count, forest, work.roots.items()));
    HM_TRY(download(gpu, work.host_roots, work.roots.items(), count));

    // Sorting by root brings each cluster's cells together, so that one reduction merges their moments.
    HM_CUB(gpu, cub::DeviceRadixSort::SortPairs, work.roots.items(), work.sorted_roots.items(), work.indices.items(),
           work.sorted_indices.items(), items, 0, hm_bit_width(count));
    HM_TRY(launch(gpu, measure_cells, count, surfaces, work.cells.items(), work.sorted_indices.items(), count,
                  work.moments.items()));
    HM_CUB(gpu, cub::DeviceReduce::ReduceByKey, work.sorted_roots.items(), work.roots.items(), work.moments.items(),
           work.clusters.items(), work.count.items(), merge_moments{}, items);
    return fetch(gpu, work.host_count, work.count.items(), 1);
}

hm_status link_cells(cuda_state &state, const hm_grid *surfaces, const hm_cell_list *cells, int link,
                     hm_linked_cells *linked) {
    runtime &gpu = state.gpu;
    cluster_lists &work = state.cluster;
    *linked = {};
    if (cells->count == 0) {
        return HM_OK;
    }

    replica *map = nullptr;
    HM_TRY(replicate(gpu, state.ring, state.maps, *surfaces, &map));
    HM_TRY(reserve_lists(gpu, work, cells->count));
    HM_TRY(upload(gpu, state.ring, work.cells.items(), cells->items, cells->count * sizeof(hm_cell)));

    HM_TRY(gather_clusters(gpu, work, tree_of(*map), link, static_cast<uint32_t>(cells->count)));
    const uint32_t count = *work.host_count.items();
    HM_TRY(fetch(gpu, work.host_clusters, work.clusters.items(), count));
    *linked = {work.host_clusters.items(), count, work.host_roots.items()};
    return HM_OK;
}

} // namespace hm
