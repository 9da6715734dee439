// Uploads a grid's changed nodes, and grows its pools on the device.
#include "kernels/cuda/replica.cuh"

namespace hm {

// The keys differ from each other and from those in the table, so a thread need only claim an empty entry.
HM_GLOBAL enter_keys(hm_tree_entry *table, uint32_t table_mask, const hm_key *keys, uint32_t first, uint32_t end) {
    const size_t node = first + thread_index();
    if (node >= end) {
        return;
    }

    const hm_key key = keys[node];
    uint32_t entry = hm_first_entry(key, table_mask);
    while (hm_atomic_cas_32(&table[entry].node, HM_NO_NODE, static_cast<uint32_t>(node)) != HM_NO_NODE) {
        entry = (entry + 1) & table_mask;
    }
    table[entry].key = key;
}

// Each record is an index, and then the words to put at that index.
HM_GLOBAL scatter_records(const uint64_t *records, uint32_t count, uint32_t words, uint64_t *pool) {
    const size_t record = thread_index() / words, word = thread_index() % words;
    if (record < count) {
        const uint64_t *source = records + record * (words + 1);
        pool[source[0] * words + word] = source[1 + word];
    }
}

hm_tree tree_of(const replica &copy) {
    return {copy.table.items(), copy.table_size - 1, copy.node_count,
            copy.keys.items(),  copy.slots.items(),  copy.bricks.items()};
}

hm_status enter_nodes(runtime &gpu, replica &copy, uint32_t new_count) {
    const uint32_t first = copy.node_count;
    copy.node_count = new_count;
    return launch(gpu, enter_keys, new_count - first, copy.table.items(), copy.table_size - 1, copy.keys.items(), first,
                  new_count);
}

hm_status make_room(runtime &gpu, replica &copy, uint32_t nodes, uint32_t bricks, uint32_t spares) {
    HM_TRY(copy.keys.reserve(gpu, nodes, copy.node_count));
    HM_TRY(copy.slots.reserve(gpu, size_t{nodes} * HM_NODE_SLOTS, size_t{copy.node_count} * HM_NODE_SLOTS));
    HM_TRY(copy.bricks.reserve(gpu, bricks, copy.brick_count));
    HM_TRY(copy.spare_bricks.reserve(gpu, spares, copy.spare_count));

    if (copy.table_size > 2 * nodes) {
        return HM_OK;
    }

    // The table is built afresh, at a power of two that leaves it less than half full.
    constexpr uint32_t least_table_size = 64;
    const uint32_t size = 1U << hm_bit_width(2 * nodes + least_table_size - 1);
    const uint32_t held = copy.node_count;
    HM_TRY(copy.table.reserve(gpu, size, copy.table_size));
    HM_TRY(fill_bytes(gpu, copy.table.items(), 0xFF, size));
    copy.table_size = size;
    copy.node_count = 0;
    return enter_nodes(gpu, copy, held);
}

namespace {

// Gathers records of one size in staging buffers, and scatters them into a pool on the device.
class scatterer {
  public:
    scatterer(runtime &device, staging_ring &buffers, void *target, size_t record_bytes)
        : gpu(device), ring(buffers), pool(static_cast<uint64_t *>(target)), bytes(record_bytes) {
    }

    hm_status add(uint64_t index, const void *contents) {
        if (filling == nullptr) {
            HM_TRY(claim(gpu, ring, &filling));
        }

        char *record = filling->host.items() + count * (sizeof index + bytes);
        memcpy(record, &index, sizeof index);
        memcpy(record + sizeof index, contents, bytes);
        count++;

        if (count == staging_bytes / (sizeof index + bytes)) {
            return flush();
        }
        return HM_OK;
    }

    // Sends the records that have been gathered. It is due after the last one.
    hm_status flush() {
        if (filling == nullptr) {
            return HM_OK;
        }

        const auto words = static_cast<uint32_t>(bytes / sizeof(uint64_t));
        const auto *records = reinterpret_cast<const uint64_t *>(filling->device.items());
        HM_TRY(send(gpu, *filling, count * (sizeof(uint64_t) + bytes)));
        HM_TRY(begin_use(gpu, *filling));
        HM_TRY(launch(gpu, scatter_records, count * words, records, static_cast<uint32_t>(count), words, pool));
        HM_TRY(end_use(gpu, *filling));

        filling = nullptr;
        count = 0;
        return HM_OK;
    }

  private:
    runtime &gpu;
    staging_ring &ring;
    uint64_t *pool;
    size_t bytes; // of a record, without its index
    staging_buffer *filling = nullptr;
    size_t count = 0; // of the records in that buffer
};

} // namespace

// Uploads the slots of the nodes that have changed since the replica's revision.
static hm_status upload_slots(runtime &gpu, staging_ring &ring, const replica &copy, const hm_grid &grid) {
    scatterer nodes(gpu, ring, copy.slots.items(), HM_NODE_SLOTS * sizeof(uint32_t));
    for (size_t node = 0; node < grid.keys.count; node++) {
        if (grid.revisions.items[node] > copy.revision) {
            HM_TRY(nodes.add(node, grid.slots.items + node * HM_NODE_SLOTS));
        }
    }
    return nodes.flush();
}

// Uploads the dense bricks of the nodes that have changed since the replica's revision.
static hm_status upload_bricks(runtime &gpu, staging_ring &ring, const replica &copy, const hm_grid &grid) {
    const hm_tree host = hm_grid_tree(&grid);
    scatterer bricks(gpu, ring, copy.bricks.items(), sizeof(hm_brick));
    for (uint32_t node = 0; node < host.node_count; node++) {
        if (grid.revisions.items[node] <= copy.revision) {
            continue;
        }

        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            const uint32_t slot = hm_node_slot(&host, node, place);
            if ((slot & HM_SLOT_DENSE) != 0) {
                HM_TRY(bricks.add(slot & HM_SLOT_INDEX, &host.bricks[slot & HM_SLOT_INDEX]));
            }
        }
    }
    return bricks.flush();
}

// The replica must be empty, or still have the host's indices.
static hm_status upload_changes(runtime &gpu, staging_ring &ring, replica &copy, const hm_grid &grid) {
    const hm_tree host = hm_grid_tree(&grid);
    const auto bricks = static_cast<uint32_t>(grid.bricks.count);
    HM_TRY(make_room(gpu, copy, host.node_count, bricks, 0));
    copy.brick_count = bricks;

    HM_TRY(upload(gpu, ring, copy.keys.items() + copy.node_count, host.keys + copy.node_count,
                  (host.node_count - copy.node_count) * sizeof(hm_key)));
    HM_TRY(enter_nodes(gpu, copy, host.node_count));

    HM_TRY(upload_slots(gpu, ring, copy, grid));
    return upload_bricks(gpu, ring, copy, grid);
}

// Makes a replica hold no grid. It keeps its memory for the next.
static void reset(replica &copy) {
    copy.identity = 0;
    copy.revision = 0;
    copy.has_own_indices = false;
    copy.table_size = 0;
    copy.node_count = 0;
    copy.brick_count = 0;
    copy.spare_count = 0;
}

hm_status replicate(runtime &gpu, staging_ring &ring, replicas &cache, const hm_grid &grid, replica **copy) {
    if (cache.held[cache.newest].identity != grid.identity) {
        cache.newest = 1 - cache.newest;
    }
    replica &chosen = cache.held[cache.newest];
    *copy = &chosen;

    if (chosen.identity == grid.identity && chosen.revision == grid.revision) {
        return HM_OK;
    }

    if (chosen.identity != grid.identity || chosen.has_own_indices) {
        reset(chosen);
    }
    const hm_status status = upload_changes(gpu, ring, chosen, grid);
    if (status != HM_OK) {
        reset(chosen);
        return status;
    }

    chosen.identity = grid.identity;
    chosen.revision = grid.revision;
    return HM_OK;
}

} // namespace hm
