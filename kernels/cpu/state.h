// What the files of the CPU back end share: its scratch memory, which is kept between calls, and its operations.
#ifndef HM_KERNELS_CPU_STATE_H
#define HM_KERNELS_CPU_STATE_H

#include <stdatomic.h>

#include "kernels/backend.h"
#include "kernels/cpu/loops.h"

// Data that two threads write is kept this far apart. Processors fetch cache lines of 64 bytes in pairs.
enum { HM_FALSE_SHARING_BYTES = 128 };

// One thread's scratch memory and results.
typedef struct hm_cpu_worker {
    _Alignas(HM_FALSE_SHARING_BYTES) uint64_t point_classes[HM_POINT_CLASSES]; // counts for the present batch of points
    HM_ARRAY(hm_update) updates;                                               // that it has found in a sweep
    HM_ARRAY(hm_brick) bricks;                                                 // the contents of the dense ones
    HM_ARRAY(hm_cell) cells;                                                   // that it has found in a comparison
    _Alignas(64) hm_ray_tile rays;                                             // that it is casting
    _Alignas(64) hm_node_marks crossed;                                        // in the node that it is sweeping
    _Alignas(64) hm_brick_cache passed;                                        // by the rays that it is walking
    hm_span_pieces pieces;
} hm_cpu_worker;

// A spin lock with cache lines to itself.
typedef struct hm_padded_lock {
    char before[HM_FALSE_SHARING_BYTES];
    atomic_flag is_taken;
    char after[HM_FALSE_SHARING_BYTES];
} hm_padded_lock;

typedef struct hm_cpu {
    hm_backend base;
    hm_pool *pool;
    const hm_cpu_loops *loops;
    hm_cpu_worker *workers; // one for each of the pool's threads
    int worker_count;
    atomic_bool exhausted; // a task of the present loop ran out of memory, or of room in a table

    // The present scan.
    hm_padded_lock face_locks[3]; // for drawing on the two faces of each axis
    hm_view view;
    uint64_t point_classes[HM_POINT_CLASSES]; // the number of its points in each class
    HM_ARRAY(uint16_t) texels;                // the three pyramids
    HM_ARRAY(hm_slice) slices;                // of an hm_sliced_view
    hm_brick_table hits;                      // the voxels that its points fell into
    hm_brick_table passes;                    // the voxels that its rays passed, if it clears by rays

    // The nodes that the sweep visits. A node is entered as its brick 0, and its mask has a bit for each of its bricks
    // that is listed: in `passes` if the scan clears by rays, and otherwise in `hits`.
    hm_brick_table visits;
    HM_ARRAY(uint64_t) visit_order;        // entries of `visits` in the low halves, and their azimuths in the high ones
    HM_ARRAY(uint32_t) nodes;              // packed, that the depth cube may have seen into
    HM_ARRAY(hm_update_list) update_lists; // one for each worker

    // The last comparison.
    HM_ARRAY(hm_cell) cells;
    HM_ARRAY(uint32_t) parents;         // of the forest of cells
    HM_ARRAY(uint32_t) cluster_numbers; // for each cell that is a root
    HM_ARRAY(hm_moments) moments;       // of each cluster

    // Casting rays.
    HM_ARRAY(uint64_t) targets, target_starts; // of hm_gain_targets
    hm_skip_grid surface_grid, gain_grid;      // for rays that stop at surfaces, and for gain rays
} hm_cpu;

// tables.c

// Allocates a table with this many entries, a power of two, unless it exists already. On failure it stays zeroed.
hm_status hm_cpu_ready_table(hm_brick_table *table, size_t entries, hm_error *error);

// Frees a table and zeroes it. It may be zeroed already.
void hm_cpu_free_table(hm_brick_table *table);

// Runs a parallel loop whose tasks mark a table, and set `exhausted` where that is too full. The loop is then run again
// with a larger table. The workers' counts of points are those of the last run.
hm_status hm_cpu_fill_table(hm_cpu *cpu, hm_brick_table *table, size_t count, size_t grain, hm_range_task *task,
                            void *user, hm_error *error);

// Empties one of several equal parts of a table.
void hm_cpu_clear_table(const hm_brick_table *table, size_t part, size_t parts);

// crossings.c

// Sorts the pieces of the scan's spans by node. The table of visits must be complete, and `exhausted` false.
hm_status hm_cpu_sort_crossings(hm_cpu *cpu, hm_error *error);

// Draws the sorted crossings of the node at an entry of the table of visits. Where there are none it returns false, and
// leaves the marks alone.
bool hm_cpu_draw_crossings(const hm_cpu *cpu, uint32_t entry, hm_node_marks *marks);

// pyramids.c

// Turns the drawn cube into the pyramids of the view, whose rule must be set.
void hm_cpu_build_pyramids(hm_cpu *cpu);

// visits.c

// Completes the table of visits with the nodes that have listed bricks, or that the depth cube may have seen into, and
// fills in `visit_order`. The pyramids must be built. It fails if the nodes alone pass the budget.
hm_status hm_cpu_plan_visits(hm_cpu *cpu, hm_error *error);

// The table of the bricks that the sweep updates whatever the depth cube says: those with hits, or all that rays
// entered.
static inline const hm_brick_table *hm_cpu_listing_table(const hm_cpu *cpu) {
    return cpu->view.frame.clearing == HM_BY_RAYS ? &cpu->passes : &cpu->hits;
}

// The operations. Each has the contract of the member of hm_backend_operations with its name.

// locate.c
hm_status hm_cpu_begin_scan(hm_backend *backend, const hm_scan_frame *frame, hm_error *error);
hm_status hm_cpu_add_points(hm_backend *backend, const hm_points *points, uint64_t ticket, hm_error *error);
hm_status hm_cpu_add_triangles(hm_backend *backend, const hm_triangle_tile *tiles, size_t count, hm_error *error);
// measure.c
hm_status hm_cpu_measure_scan(hm_backend *backend, hm_scan_measurement *measurement, hm_error *error);
// crossings.c
hm_status hm_cpu_add_crossings(hm_backend *backend, const hm_ray_span *spans, size_t count, hm_error *error);
// sweep.c
hm_status hm_cpu_sweep_scan(hm_backend *backend, const hm_grid *grid, const hm_clearing_rule *rule, hm_updates *updates,
                            hm_error *error);
// probe.c
hm_status hm_cpu_probe_scan(hm_backend *backend, const hm_probe *probes, size_t count, uint8_t *observations,
                            hm_error *error);
// clusters.c
hm_status hm_cpu_find_changes(hm_backend *backend, const hm_grid *surfaces, const hm_grid *empties, hm_change_rule rule,
                              const hm_compared_node *nodes, size_t node_count, hm_cell_list *cells, hm_error *error);
hm_status hm_cpu_link_cells(hm_backend *backend, const hm_grid *surfaces, const hm_cell_list *cells, int link,
                            hm_linked_cells *linked, hm_error *error);
// rays.c
hm_status hm_cpu_cast_rays(hm_backend *backend, const hm_grid *grid, const hm_ray *rays, size_t count, float *distances,
                           hm_error *error);
hm_status hm_cpu_cast_gain_rays(hm_backend *backend, const hm_grid *grid, const hm_gain_batch *batch,
                                hm_gain_targets *targets, hm_error *error);
hm_status hm_cpu_test_visibility(hm_backend *backend, const hm_grid *grid, const hm_visibility_batch *batch,
                                 uint64_t *rows, hm_error *error);
// balls.c
hm_status hm_cpu_sum_balls(hm_backend *backend, const hm_ball_batch *batch, hm_ball_sums *sums, hm_error *error);
// fit.c
hm_status hm_cpu_fit_points(hm_backend *backend, const hm_fit_batch *batch, hm_fit_sums *sums, float *distances,
                            hm_error *error);

#endif
