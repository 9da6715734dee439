// What the files of the CPU back end share: its scratch memory, which is kept between calls, and its operations.
#ifndef HM_KERNELS_CPU_STATE_H
#define HM_KERNELS_CPU_STATE_H

#include <stdatomic.h>

#include "kernels/backend.h"
#include "kernels/cpu/loops.h"

// Aligned so that no two workers write to one cache line.
typedef struct hm_cpu_worker {
    _Alignas(128) uint64_t point_classes[HM_POINT_CLASSES];
    HM_ARRAY(hm_update) updates;
    HM_ARRAY(hm_brick) bricks;
    HM_ARRAY(hm_cell) cells;
    _Alignas(64) hm_ray_tile rays;
    _Alignas(64) hm_node_marks crossed;
    _Alignas(64) hm_brick_cache passed;
    hm_span_pieces pieces;
} hm_cpu_worker;

typedef struct hm_cpu {
    hm_backend base;
    hm_pool *pool;
    const hm_cpu_loops *loops;
    hm_cpu_worker *workers;
    int worker_count;
    atomic_bool exhausted; // a task ran out of room

    struct {
        char before[128];
        atomic_flag is_taken;
        char after[128];
    } drawing[3]; // the faces of each axis

    hm_view view;
    uint64_t point_classes[HM_POINT_CLASSES];
    HM_ARRAY(uint16_t) texels; // the three pyramids
    HM_ARRAY(hm_slice) slices;
    hm_hits hits, passes;
    hm_hits visits; // of nodes, with a bit for each brick that is in the first of those or, by rays, in the second
    HM_ARRAY(uint64_t) tour;  // their entries, in the low halves
    HM_ARRAY(uint32_t) nodes; // packed, that the scan may have seen into
    HM_ARRAY(hm_update_list) update_lists;

    HM_ARRAY(hm_cell) cells;
    HM_ARRAY(uint32_t) parents, cluster_numbers;
    HM_ARRAY(hm_moments) moments;
    HM_ARRAY(uint64_t) targets, target_starts;
    hm_skip_grid surfaces, unseen;
} hm_cpu;

// tables.c
// Runs a loop that marks a table, and sets `exhausted` where that is too full. Marking twice does no harm, so the loop
// is then run again with a larger one.
hm_status hm_cpu_fill_table(hm_cpu *cpu, hm_hits *table, size_t count, size_t grain, hm_range_task *task, void *job,
                            hm_error *error);
// Makes it where it is not yet there.
hm_status hm_cpu_ready_table(hm_hits *table, size_t entries, hm_error *error);
void hm_cpu_clear_table(const hm_hits *table, size_t part, size_t parts);
// draw.c
hm_status hm_cpu_begin_scan(hm_backend *backend, const hm_scan_frame *frame, hm_error *error);
hm_status hm_cpu_add_points(hm_backend *backend, const hm_points *points, uint64_t ticket, hm_error *error);
hm_status hm_cpu_add_triangles(hm_backend *backend, const hm_triangle_tile *tiles, size_t count, hm_error *error);
hm_status hm_cpu_measure_scan(hm_backend *backend, hm_scan_measurement *survey, hm_error *error);
// crossings.c. The second is due once the table of visits is complete. The third then draws the node of one of its
// entries, or leaves the marks alone and is false where no span enters it.
hm_status hm_cpu_add_crossings(hm_backend *backend, const hm_ray_span *spans, size_t count, hm_error *error);
hm_status hm_cpu_sort_crossings(hm_cpu *cpu, hm_error *error);
bool hm_cpu_draw_crossings(const hm_cpu *cpu, uint32_t entry, hm_node_marks *marks);
// pyramids.c: turns the drawn cube into the pyramids of the view, whose rule must be set.
void hm_cpu_build_pyramids(hm_cpu *cpu);
// sweep.c
hm_status hm_cpu_sweep_scan(hm_backend *backend, const hm_grid *grid, const hm_clearing_rule *rule, hm_updates *updates,
                            hm_error *error);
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
hm_status hm_cpu_test_visibility(hm_backend *backend, const hm_grid *grid, const hm_vision_batch *batch, uint64_t *rows,
                                 hm_error *error);
// balls.c
hm_status hm_cpu_sum_balls(hm_backend *backend, const hm_ball_batch *batch, hm_ball_sums *sums, hm_error *error);
// fit.c
hm_status hm_cpu_fit_points(hm_backend *backend, const hm_fit_batch *batch, hm_fit_sums *sums, float *distances,
                            hm_error *error);

#endif
