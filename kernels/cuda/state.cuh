// What the files of the CUDA back end share: its memory, which is kept between calls, and its operations.
#ifndef HM_KERNELS_CUDA_STATE_CUH
#define HM_KERNELS_CUDA_STATE_CUH

#include "kernels/cuda/replica.cuh"
#include "kernels/cuda/tables.cuh"

namespace hm {

// The types are those that atomicAdd takes.
struct scan_counts {
    unsigned long long point_classes[HM_POINT_CLASSES]; // the number of points in each class
    unsigned long long hit_bricks;                      // the entries that points have made in the table of hits
    uint32_t overflows;                                 // of a table, by rays or triangles
};

// The present scan, as the stages before the sweep leave it. Here and below, host_x is where x is downloaded to.
struct scan_state {
    hm_view view = {};
    buffer<uint32_t> depths;              // the cube as it is drawn, since atomicMin has no narrower type
    buffer<uint16_t> least, most, window; // the pyramids of the view's cube
    device_table hits;
    device_table passes;        // the voxels that walked rays passed or, if the scan clears by depth, its crossings
    size_t most_hit_bricks = 0; // a bound on the entries in use
    buffer<scan_counts> counts;
    pinned<scan_counts> host_counts;
    buffer<hm_ray_span> spans; // kept until the sweep, which may have to mark them again
    size_t span_count = 0;
    buffer<float> gaps;
    pinned<float> host_gaps;
};

// A brick that the scan may change.
struct brick_site {
    uint64_t brick; // hm_pack_brick
    uint32_t slot;  // before the scan
    hm_box_class box_class;
    uint32_t hits, passes; // its entries in those tables, or HM_NO_TABLE_ENTRY
};

// The lengths that a sweep's lists have, or would have had with room enough.
struct sweep_counts {
    uint32_t nodes, sites, updates, bricks;
};

// The lists of a sweep, and of the probes that follow it.
struct sweep_lists {
    buffer<uint32_t> nodes; // packed
    buffer<brick_site> sites;
    buffer<uint64_t> keys;   // of the updates, as the kernel found them
    buffer<uint32_t> slots;  // of the updates, in that order
    buffer<hm_brick> bricks; // the contents of the dense ones
    buffer<sweep_counts> counts;
    pinned<sweep_counts> host_counts;
    buffer<hm_probe> probes;
    buffer<uint8_t> observations;
    pinned<uint8_t> host_observations;
};

// What a sweep's updates need of a replica's pools.
struct demand {
    uint64_t bricks; // those taken, plus those returned times 2^32
    uint32_t touched_nodes, new_nodes;
};

// The last sweep's updates in the order of their keys, and what they need of the replica.
struct commit_plan {
    replica *target = nullptr; // null once there is nothing to commit
    uint32_t count = 0;
    buffer<uint64_t> keys;
    buffer<uint32_t> slots;
    buffer<hm_update> updates;
    buffer<uint64_t> needs;         // of each update, in the form of demand.bricks
    buffer<uint64_t> needs_before;  // the sum of the needs of the updates before each
    buffer<uint32_t> update_nodes;  // the packed node of each update
    buffer<uint32_t> touched_nodes; // the distinct ones among those
    buffer<uint32_t> run_lengths;   // which CUB insists on writing
    buffer<uint8_t> is_new;         // for each touched node, whether the replica lacks it
    buffer<uint32_t> new_nodes;
    buffer<demand> total;
    pinned<demand> host_total;
    pinned<hm_update> host_updates;
    pinned<hm_brick> host_bricks;
    hm_update_list host_list = {};
};

// What hm_changed_cells gives for one cell.
struct ungraded_cell {
    uint64_t key, members;
};

// The lists of find_changes and link_cells.
struct cluster_lists {
    buffer<hm_compared_node> nodes;
    buffer<ungraded_cell> found;
    buffer<hm_cell> cells;
    buffer<uint64_t> keys, sorted_keys;
    buffer<uint32_t> parents, roots, sorted_roots, indices, sorted_indices;
    buffer<hm_moments> moments, clusters;
    buffer<uint32_t> count;
    pinned<uint32_t> host_count, host_roots;
    pinned<hm_cell> host_cells;
    pinned<hm_moments> host_clusters;
};

// The arrays of the operations that cast rays. They lend them to each other, and `distances` to fit_points.
struct ray_arrays {
    buffer<float> distances;
    pinned<float> host_distances;
    buffer<hm_lattice_point> stations;
    buffer<float> directions;
    buffer<uint64_t> targets, sorted_targets, starts;
    buffer<uint32_t> count;
    pinned<uint64_t> host_targets, host_starts;
    buffer<hm_visibility_target> visibility_targets;
};

// The arrays of fit_points.
struct fit_arrays {
    buffer<hm_flat_bvh_node> bvh_nodes;
    buffer<hm_bvh_triangle> triangles;
    buffer<hm_surfel> surfels;
    buffer<hm_fit_point> points;
    bool is_whole = false; // whether the arrays above hold all that the last call gave
    buffer<hm_fit_task> tasks;
    buffer<hm_fit_sums> sums;
    pinned<hm_fit_sums> host_sums;
};

// The arrays of sum_balls.
struct ball_arrays {
    buffer<int32_t> at[3];
    buffer<uint32_t> cells, starts;
    buffer<hm_ball_sums> sums;
    pinned<hm_ball_sums> host_sums;
};

struct cuda_state {
    runtime gpu;
    staging_ring ring;
    replicas maps;
    scan_state scan;
    sweep_lists sweep;
    commit_plan plan;
    cluster_lists cluster;
    ray_arrays cast;
    fit_arrays fit;
    ball_arrays balls;
};

// Queues the upload of an array into a buffer, and points `items` at the copy. A null array stays null.
template <class item> hm_status copy_to_device(cuda_state &state, buffer<item> &to, const item *&items, size_t count) {
    if (items == nullptr) {
        return HM_OK;
    }

    HM_TRY(to.reserve(state.gpu, count));
    HM_TRY(upload(state.gpu, state.ring, to.items(), items, count * sizeof(item)));
    items = to.items();
    return HM_OK;
}

// Marks the scan's spans again in a larger table, after the counts have shown an overflow. It is in crossings.cu.
hm_status retry_crossings(runtime &gpu, scan_state &scan);

// Turns the drawn cube into the pyramids of the view, whose rule must be set. It is in pyramids.cu.
hm_status build_pyramids(runtime &gpu, const hm_view &view);

// Downloads the last sweep's updates, and makes room for them in the replica, so that commit_scan cannot run out of
// memory. It is in commit.cu.
hm_status plan_commit(cuda_state &state, replica &target, hm_updates *updates);

// The operations. Each has the contract of the member of hm_backend_operations with its name, and reports through
// state.gpu.error.

// locate.cu
hm_status begin_scan(cuda_state &state, const hm_scan_frame *frame);
hm_status add_points(cuda_state &state, const hm_points *points, uint64_t ticket);
hm_status add_triangles(cuda_state &state, const hm_triangle_tile *tiles, size_t count);
hm_status send_ahead(cuda_state &state, const void *bytes, size_t size, uint64_t *ticket);
// measure.cu
hm_status measure_scan(cuda_state &state, hm_scan_measurement *measurement);
// crossings.cu
hm_status add_crossings(cuda_state &state, const hm_ray_span *spans, size_t count);
// sweep.cu
hm_status sweep_scan(cuda_state &state, const hm_grid *grid, const hm_clearing_rule *rule, hm_updates *updates);
// probe.cu
hm_status probe_scan(cuda_state &state, const hm_probe *probes, size_t count, uint8_t *observations);
// commit.cu
hm_status commit_scan(cuda_state &state, const hm_grid *grid);
// clusters.cu
hm_status find_changes(cuda_state &state, const hm_grid *surfaces, const hm_grid *empties, hm_change_rule rule,
                       const hm_compared_node *nodes, size_t node_count, hm_cell_list *cells);
hm_status link_cells(cuda_state &state, const hm_grid *surfaces, const hm_cell_list *cells, int link,
                     hm_linked_cells *linked);
// rays.cu
hm_status cast_rays(cuda_state &state, const hm_grid *grid, const hm_ray *rays, size_t count, float *distances);
hm_status cast_gain_rays(cuda_state &state, const hm_grid *grid, const hm_gain_batch *batch, hm_gain_targets *targets);
hm_status test_visibility(cuda_state &state, const hm_grid *grid, const hm_visibility_batch *batch, uint64_t *rows);
// balls.cu
hm_status sum_balls(cuda_state &state, const hm_ball_batch *batch, hm_ball_sums *sums);
// fit.cu
hm_status fit_points(cuda_state &state, const hm_fit_batch *batch, hm_fit_sums *sums, float *distances);

} // namespace hm

#endif
