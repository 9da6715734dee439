// A grid's tree in device memory.
//
// It begins as an upload, with the host's indices. A scan that this back end sweeps is then applied on the device,
// which allocates its own nodes and bricks, so nothing but points goes up. Changes made elsewhere are uploaded again:
// node by node while the indices still agree, and otherwise whole.
#ifndef HM_KERNELS_CUDA_REPLICA_CUH
#define HM_KERNELS_CUDA_REPLICA_CUH

#include "kernels/cuda/staging.cuh"

namespace hm {

// The arrays are those of hm_grid.
struct replica {
    uint64_t identity = 0;        // of the grid; 0 where it holds none
    uint64_t revision = 0;        // of that grid, which it matches
    bool has_own_indices = false; // since a commit, its nodes and bricks are numbered differently from the host's

    buffer<hm_tree_entry> table;
    buffer<hm_key> keys;
    buffer<uint32_t> slots;
    buffer<hm_brick> bricks;
    buffer<uint32_t> spare_bricks;
    uint32_t table_size = 0, node_count = 0, brick_count = 0, spare_count = 0;
};

// A cache of replicas. Two serve every operation, as a comparison needs no more.
struct replicas {
    replica held[2];
    int newest = 0; // the one that was used last
};

// A view of a replica for kernels. It is valid until the replica next grows.
hm_tree tree_of(const replica &copy);

// Gives the up-to-date replica of a grid. One for a new grid takes the place of the one that was used less recently. On
// failure that replica holds no grid.
hm_status replicate(runtime &gpu, staging_ring &ring, replicas &cache, const hm_grid &grid, replica **copy);

// Makes room for this many nodes and bricks in all, and this many spare bricks, without changing what the replica
// holds. On failure its table may be half built.
hm_status make_room(runtime &gpu, replica &copy, uint32_t nodes, uint32_t bricks, uint32_t spares);

// Raises a replica's count of nodes, and enters the added ones into its table. Their keys must be in place.
hm_status enter_nodes(runtime &gpu, replica &copy, uint32_t new_count);

} // namespace hm

#endif
