// The batch operations that a back end provides. Every back end gives the same bits for the same calls.
//
// Arguments and results are host memory. What a result points to belongs to the back end and lasts until its next call.
// The cells of find_changes last until find_changes is next called.
//
// A scan goes through these stages, in this order:
//
//   read      the host decodes points from a file or a message
//   filter    the host drops the points that are not to be used
//   locate    add_points finds each point's voxel and its texels in the depth cube
//   measure   measure_scan counts the points and probes the spacing of the rays
//   walk      add_crossings marks the voxels that a sample of the rays went through
//   sweep     sweep_scan works out the bricks that change, and only reads the grid
//   reserve   hm_grid_reserve makes room for those bricks
//   journal   a server writes the scan to its journal
//   apply     hm_grid_apply changes the grid, and on a GPU commit_scan changes the device's copy
//
// A scan may be given up at any stage before the last, and the grid's voxels are then as they were.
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
#include "kernels/visibility.h"

// What the measure stage finds.
typedef struct hm_scan_measurement {
    uint64_t point_classes[HM_POINT_CLASSES]; // the number of points in each class
    float gaps[HM_PROBES];                    // from each probe to its nearest ray, in radians; see hm_probe_gap
} hm_scan_measurement;

// The changed cells of a comparison.
typedef struct hm_cell_list {
    const hm_cell *items; // in the order of their keys
    size_t count;
} hm_cell_list;

// The clusters that a list of cells forms. A cluster's root is the lowest index among its cells.
typedef struct hm_linked_cells {
    const hm_moments *clusters; // in the order of their roots
    size_t cluster_count;
    const uint32_t *roots; // of each cell
} hm_linked_cells;

enum {
    HM_MAX_POINT_STEP = 1 << 20, // bytes from one point to the next; a GPU uploads whole points in buffers of a few MB
    HM_MAX_GAIN_STATIONS = 65535 // in one batch; a GPU's sort keys have 16 bits for the station
};

// Gain rays in every direction from every station.
typedef struct hm_gain_batch {
    hm_gain_rule rule;
    const hm_lattice_point *stations;
    size_t station_count;
    const float (*directions)[3]; // of length 1
    size_t direction_count;
} hm_gain_batch;

// Station i has the distinct targets from starts[i] to starts[i + 1] - 1, in ascending order.
typedef struct hm_gain_targets {
    const uint64_t *targets; // see hm_pack_target
    const uint64_t *starts;
} hm_gain_targets;

// Every visibility target, as seen from every station.
typedef struct hm_visibility_batch {
    hm_visibility_rule rule;
    const float (*stations)[3]; // in voxels from the corner of the rule's base node
    size_t station_count;
    const hm_visibility_target *targets; // 64 for each word
    size_t words;                        // in a station's row of results
} hm_visibility_batch;

typedef struct hm_backend hm_backend;

// An operation that fails leaves the grids as they were and its results undefined. After HM_ERROR_DEVICE the back end
// is lost; after any other failure it can be used again.
typedef struct hm_backend_operations {
    // Starts a scan, and forgets the one before. The frame is copied.
    hm_status (*begin_scan)(hm_backend *backend, const hm_scan_frame *frame, hm_error *error);

    // Locate: adds points to the scan. It may be called any number of times, and how the points are divided and
    // ordered makes no difference. The ticket is 0, or what send_ahead gave for these very bytes.
    hm_status (*add_points)(hm_backend *backend, const hm_points *points, uint64_t ticket, hm_error *error);

    // Marks the voxels that triangles touch as hits. It takes the place of add_points, for a frame that does not clear.
    hm_status (*add_triangles)(hm_backend *backend, const hm_triangle_tile *tiles, size_t count, hm_error *error);

    // Measure: describes the points that have been added. It is due before the sweep of a frame that clears by depth.
    hm_status (*measure_scan)(hm_backend *backend, hm_scan_measurement *measurement, hm_error *error);

    // Walk: marks the voxels that these spans cross. At most once a scan, and only for a frame that clears by depth.
    hm_status (*add_crossings)(hm_backend *backend, const hm_ray_span *spans, size_t count, hm_error *error);

    // Sweep: lists the bricks of the grid that the scan changes, with their new contents.
    hm_status (*sweep_scan)(hm_backend *backend, const hm_grid *grid, const hm_clearing_rule *rule, hm_updates *updates,
                            hm_error *error);

    // Apply: says that the updates of the last sweep have just been applied to its grid, so that the back end's copy
    // can take them too. It is null in a back end that keeps no copy. A lost device is reported by the next operation.
    void (*commit_scan)(hm_backend *backend, const hm_grid *grid);

    // Starts to upload a later scan's points while the present one is worked on. Returns a ticket for add_points, or 0
    // if it declines. It is null in a back end that works in host memory.
    uint64_t (*send_ahead)(hm_backend *backend, const void *bytes, size_t size);

    // Fills in an hm_observation for each probe, as hm_probe_voxel does. It works between a sweep and the next scan.
    hm_status (*probe_scan)(hm_backend *backend, const hm_probe *probes, size_t count, uint8_t *observations,
                            hm_error *error);

    // Lists the cells with voxels that are occupied in these nodes of `surfaces` and open in `empties`.
    hm_status (*find_changes)(hm_backend *backend, const hm_grid *surfaces, const hm_grid *empties, hm_change_rule rule,
                              const hm_compared_node *nodes, size_t node_count, hm_cell_list *cells, hm_error *error);

    // Gathers cells of `surfaces` into clusters. Members within `link` voxels of each other, which is at least
    // HM_MIN_LINK, belong to one cluster.
    hm_status (*link_cells)(hm_backend *backend, const hm_grid *surfaces, const hm_cell_list *cells, int link,
                            hm_linked_cells *linked, hm_error *error);

    // Fills in each ray's distance in voxels to the first occupied voxel, or infinity, as hm_cast_ray does.
    hm_status (*cast_rays)(hm_backend *backend, const hm_grid *grid, const hm_ray *rays, size_t count, float *distances,
                           hm_error *error);

    // Lists for each station the distinct unknown voxels that hm_gain_ray finds in any of the directions.
    hm_status (*cast_gain_rays)(hm_backend *backend, const hm_grid *grid, const hm_gain_batch *batch,
                                hm_gain_targets *targets, hm_error *error);

    // Fills in a row of words for each station. Bit i of a row is hm_visibility_target_is_seen for target i.
    hm_status (*test_visibility)(hm_backend *backend, const hm_grid *grid, const hm_visibility_batch *batch,
                                 uint64_t *rows, hm_error *error);

    // Fills in the sums of each task. Unless `distances` is null, it gets the distance of each point of each task in
    // turn from its surface, in metres, or infinity.
    hm_status (*fit_points)(hm_backend *backend, const hm_fit_batch *batch, hm_fit_sums *sums, float *distances,
                            hm_error *error);

    // Fills in the sums of the ball around each point, as hm_ball_sum does.
    hm_status (*sum_balls)(hm_backend *backend, const hm_ball_batch *batch, hm_ball_sums *sums, hm_error *error);

    // Frees the back end, and with it all results.
    void (*destroy)(hm_backend *backend);
} hm_backend_operations;

// The first member of each back end's own struct.
struct hm_backend {
    const hm_backend_operations *operations;
    const char *name;  // for people, such as "cpu (avx2)"
    const char *fault; // null until its device has failed, after which every call fails
};

#endif
