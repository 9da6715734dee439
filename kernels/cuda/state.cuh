// What the files of the CUDA back end share: its memory, which is kept between calls, and its operations.
#ifndef HM_KERNELS_CUDA_STATE_CUH
#define HM_KERNELS_CUDA_STATE_CUH

#include "kernels/cuda/replica.cuh"

namespace hm {

struct draw_counts {
    unsigned long long point_classes[HM_POINT_CLASSES];
    unsigned long long hit_bricks;
    uint32_t overflows; // of a table, by rays or triangles
};

struct brick_table {
    buffer<uint64_t> words[2]; // it is in one, and grows into the other
    int side = 0;
    hm_hits view = {};
};

struct drawing {
    hm_view view = {};
    buffer<uint32_t> depths; // the cube as it is drawn, since atomicMin has no narrower type
    buffer<uint16_t> least, most, window;
    brick_table hits, passes;
    size_t most_hit_bricks = 0; // a bound on the entries in use
    buffer<draw_counts> counts;
    pinned<draw_counts> host_counts;
    buffer<hm_ray_span> spans;
    size_t span_count = 0;
    buffer<float> gaps;
    pinned<float> host_gaps;
};

// A brick that the scan may change.
struct site {
    uint64_t brick;
    uint32_t slot;
    hm_sight sight;
    uint32_t hits, passes; // its entries in those tables, or HM_NO_HIT
};

struct sweep_counts {
    uint32_t nodes, sites, updates, bricks;
};

struct sweeping {
    buffer<uint32_t> nodes; // packed
    buffer<site> sites;
    buffer<uint64_t> keys; // of the updates, as the kernel found them
    buffer<uint32_t> slots;
    buffer<hm_brick> bricks;
    buffer<sweep_counts> counts;
    pinned<sweep_counts> host_counts;
    buffer<hm_probe> probes;
    buffer<uint8_t> observations;
    pinned<uint8_t> host_glimpses;
};

// Of a replica's pools.
struct demand {
    uint64_t bricks; // those taken, plus those returned times 2^32
    uint32_t touched_nodes, new_nodes;
};

// The last sweep's updates in the order of their keys, and what they need of the replica.
struct planning {
    replica *target = nullptr; // null once there is nothing to commit
    uint32_t count = 0;
    buffer<uint64_t> keys;
    buffer<uint32_t> slots;
    buffer<hm_update> updates;
    buffer<uint64_t> needs, tickets; // as in demand.bricks: for each update, and summed over those before it
    buffer<uint32_t> update_nodes, touched_nodes, run_lengths, new_nodes;
    buffer<uint8_t> is_new;
    buffer<demand> total;
    pinned<demand> host_total;
    pinned<hm_update> host_updates;
    pinned<hm_brick> host_bricks;
    hm_update_list host_list = {};
};

struct ungraded_cell {
    uint64_t key, members;
};

struct clustering {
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

struct casting {
    buffer<float> distances;
    pinned<float> host_distances;
    buffer<hm_place> stations;
    buffer<float> directions;
    buffer<uint64_t> targets, sorted_targets, starts;
    buffer<uint32_t> count;
    pinned<uint64_t> host_targets, host_starts;
    buffer<hm_visibility_target> aims;
};

struct fitting {
    buffer<hm_branch> branches;
    buffer<hm_bvh_triangle> facets;
    buffer<hm_surfel> patches;
    buffer<hm_fit_point> points;
    bool is_whole = false; // those four are the last call's
    buffer<hm_fit_task> tasks;
    buffer<hm_fit_sums> sums;
    pinned<hm_fit_sums> host_sums;
};

struct summing {
    buffer<int32_t> at[3];
    buffer<uint32_t> cells, starts;
    buffer<hm_ball_sums> sums;
    pinned<hm_ball_sums> host_sums;
};

struct cuda_state {
    runtime gpu;
    staging ring;
    replicas maps;
    drawing draw;
    sweeping sweep;
    planning plan;
    clustering cluster;
    casting cast;
    fitting fit;
    summing balls;
};

// Points `items` at their copy on the device.
template <class item>
hm_status send(cuda_state &state, buffer<item> &to, const item *&items, size_t count, bool is_there = false) {
    if (items != nullptr && !is_there) {
        HM_TRY(to.reserve(state.gpu, count));
        HM_TRY(upload(state.gpu, state.ring, to.items(), items, count * sizeof(item)));
    }
    items = items != nullptr ? to.items() : nullptr;
    return HM_OK;
}

// draw.cu
hm_status begin_scan(cuda_state &state, const hm_scan_frame *frame);
hm_status add_points(cuda_state &state, const hm_points *points, uint64_t ticket);
hm_status add_triangles(cuda_state &state, const hm_triangle_tile *tiles, size_t count);
hm_status add_crossings(cuda_state &state, const hm_ray_span *spans, size_t count);
// Marks them again in a larger table, after the counts have shown an overflow.
hm_status retry_crossings(runtime &gpu, drawing &draw);
hm_status send_ahead(cuda_state &state, const void *bytes, size_t size, uint64_t *ticket);
hm_status measure_scan(cuda_state &state, hm_scan_measurement *survey);
// pyramids.cu: turns the drawn cube into the pyramids of the view, whose rule must be set.
hm_status build_pyramids(runtime &gpu, const hm_view &view);
// sweep.cu
hm_status sweep_scan(cuda_state &state, const hm_grid *grid, const hm_clearing_rule *rule, hm_updates *updates);
hm_status probe_scan(cuda_state &state, const hm_probe *probes, size_t count, uint8_t *observations);
// commit.cu: the first brings a sweep's updates down, and makes room for them in the replica; the second cannot then be
// refused.
hm_status plan_commit(cuda_state &state, replica &target, hm_updates *updates);
hm_status commit_scan(cuda_state &state, const hm_grid *grid);
// clusters.cu
hm_status find_changes(cuda_state &state, const hm_grid *surfaces, const hm_grid *empties, hm_change_rule rule,
                       const hm_compared_node *nodes, size_t node_count, hm_cell_list *cells);
hm_status link_cells(cuda_state &state, const hm_grid *surfaces, const hm_cell_list *cells, int link,
                     hm_linked_cells *linked);
// rays.cu
hm_status cast_rays(cuda_state &state, const hm_grid *grid, const hm_ray *rays, size_t count, float *distances);
hm_status cast_gain_rays(cuda_state &state, const hm_grid *grid, const hm_gain_batch *batch, hm_gain_targets *targets);
hm_status test_visibility(cuda_state &state, const hm_grid *grid, const hm_vision_batch *batch, uint64_t *rows);
// balls.cu
hm_status sum_balls(cuda_state &state, const hm_ball_batch *batch, hm_ball_sums *sums);
// fit.cu
hm_status fit_points(cuda_state &state, const hm_fit_batch *batch, hm_fit_sums *sums, float *distances);

} // namespace hm

#endif
