// The batch operations that a back end provides. Every back end gives the same bits for the same calls.
//
// Arguments and results are host memory. What a result points to belongs to the back end and lasts until its next call,
// or for find_changes until its next call of that.
#ifndef HM_KERNELS_BACKEND_H
#define HM_KERNELS_BACKEND_H

#include "kernels/ball.h"
#include "kernels/clearing.h"
#include "kernels/cluster.h"
#include "kernels/crossing.h"
#include "kernels/fit.h"
#include "kernels/grid.h"
#include "kernels/probe.h"
#include "kernels/ray.h"
#include "kernels/spacing.h"
#include "kernels/triangle.h"
#include "kernels/vision.h"

typedef struct hm_scan_measurement {
    uint64_t point_classes[HM_POINT_CLASSES]; // the number of points with each
    float gaps[HM_PROBES];                    // hm_probe_gap
} hm_scan_measurement;

typedef struct hm_cell_list {
    const hm_cell *items; // in the order of their keys
    size_t count;
} hm_cell_list;

// A cluster's root is the lowest of its cells.
typedef struct hm_linked_cells {
    const hm_moments *clusters; // in the order of their roots
    size_t cluster_count;
    const uint32_t *roots; // of each cell
} hm_linked_cells;

enum { HM_MAX_POINT_STEP = 1 << 20, HM_MAX_GAIN_STATIONS = 65535 };

// Every direction from every station.
typedef struct hm_gain_batch {
    hm_gain_rule rule;
    const hm_place *stations;
    size_t station_count;
    const float (*directions)[3];
    size_t direction_count;
} hm_gain_batch;

// Station i has the distinct targets from starts[i] to starts[i + 1] - 1, in ascending order.
typedef struct hm_gain_targets {
    const uint64_t *targets;
    const uint64_t *starts;
} hm_gain_targets;

// Every aim from every station. The aims come in words of 64.
typedef struct hm_vision_batch {
    hm_vision_rule rule;
    const float (*stations)[3];
    size_t station_count;
    const hm_visibility_target *aims;
    size_t words;
} hm_vision_batch;

typedef struct hm_backend hm_backend;

typedef struct hm_backend_operations {
    // A scan takes these in order. It may be given up at any point, since none of them changes the grid.
    hm_status (*begin_scan)(hm_backend *backend, const hm_scan_frame *frame, hm_error *error);
    // Any number of times. How the points are divided and ordered makes no difference. The ticket is 0, or what
    // send_ahead gave for these very bytes.
    hm_status (*add_points)(hm_backend *backend, const hm_points *points, uint64_t ticket, hm_error *error);
    // In place of points, for a frame that does not clear.
    hm_status (*add_triangles)(hm_backend *backend, const hm_triangle_tile *tiles, size_t count, hm_error *error);
    hm_status (*measure_scan)(hm_backend *backend, hm_scan_measurement *survey, hm_error *error);
    // At most once, and only for a frame that clears by depth: marks the voxels that these spans cross.
    hm_status (*add_crossings)(hm_backend *backend, const hm_ray_span *spans, size_t count, hm_error *error);
    // Finds the bricks that the scan changes.
    hm_status (*sweep_scan)(hm_backend *backend, const hm_grid *grid, const hm_clearing_rule *rule, hm_updates *updates,
                            hm_error *error);

    // These two are for a back end with memory of its own, and may be null.
    // Says that the updates of the last sweep have just been applied to its grid, so that its own copy can take them
    // too.
    void (*commit_scan)(hm_backend *backend, const hm_grid *grid);
    // Starts to upload a later scan's points while the present one is worked on. Returns a ticket, or 0 if it declines.
    uint64_t (*send_ahead)(hm_backend *backend, const void *bytes, size_t size);

    // Fills in hm_probe_voxel for each probe, at any time between a sweep and the next scan.
    hm_status (*probe_scan)(hm_backend *backend, const hm_probe *probes, size_t count, uint8_t *observations,
                            hm_error *error);

    // The cells with voxels that are occupied in these nodes of `surfaces` and open in `empties`.
    hm_status (*find_changes)(hm_backend *backend, const hm_grid *surfaces, const hm_grid *empties, hm_change_rule rule,
                              const hm_compared_node *nodes, size_t node_count, hm_cell_list *cells, hm_error *error);
    // Voxels within `link` of each other, which is at least HM_MIN_LINK, belong to one cluster.
    hm_status (*link_cells)(hm_backend *backend, const hm_grid *surfaces, const hm_cell_list *cells, int link,
                            hm_linked_cells *linked, hm_error *error);

    // Fills in hm_cast_ray for each ray.
    hm_status (*cast_rays)(hm_backend *backend, const hm_grid *grid, const hm_ray *rays, size_t count, float *distances,
                           hm_error *error);
    hm_status (*cast_gain_rays)(hm_backend *backend, const hm_grid *grid, const hm_gain_batch *batch,
                                hm_gain_targets *targets, hm_error *error);

    // Fills in a row of words for each station, with hm_visibility_target_is_seen as their bits.
    hm_status (*test_visibility)(hm_backend *backend, const hm_grid *grid, const hm_vision_batch *batch, uint64_t *rows,
                                 hm_error *error);

    // Fills in the sums of each task and, unless they are null, the distances of their points.
    hm_status (*fit_points)(hm_backend *backend, const hm_fit_batch *batch, hm_fit_sums *sums, float *distances,
                            hm_error *error);

    // Fills in hm_ball_sum for each point.
    hm_status (*sum_balls)(hm_backend *backend, const hm_ball_batch *batch, hm_ball_sums *sums, hm_error *error);

    void (*destroy)(hm_backend *backend);
} hm_backend_operations;

// The first member of each back end's own struct.
struct hm_backend {
    const hm_backend_operations *operations;
    const char *name;  // for people, such as "cpu (avx2)"
    const char *fault; // null until its device has failed, after which every call fails
};

#endif
