// Adding one scan in steps, for callers whose points come in batches or who must record the scan before it counts.
//
//     Stage     What it does                                             Call
//     read      gets the points from a file or a message                 (the caller)
//     filter    drops mixed pixels, and sets the clipping and the masks  hm_insertion_add
//     locate    marks each point's voxel and its depth cube texel        hm_insertion_add
//     measure   counts the points' classes, and finds the rays' spacing  hm_insertion_sweep
//     walk      marks the voxels that a sample of the rays crosses       hm_insertion_sweep
//     sweep     works out the bricks that the scan changes               hm_insertion_sweep
//     reserve   makes room in the map                                    hm_insertion_reserve
//     journal   makes the scan durable                                   (a server)
//     apply     writes the changes to the map                            hm_insertion_apply
//
// Only the last stage changes what the map says, and it cannot fail, so an insertion can be dropped at any point before
// it. An insertion owns no memory: it uses its context's, so a context has only one at a time.
#ifndef HM_HOST_CORE_INTEGRATE_INSERTION_H
#define HM_HOST_CORE_INTEGRATE_INSERTION_H

#include "host/core/integrate/filter.h"
#include "host/core/integrate/mixed_pixels.h"
#include "host/core/map/map.h"

typedef struct hm_insertion {
    hm_context *context;
    hm_backend *backend;
    hm_map *map;
    hm_pose hall_from_sensor;

    // The caller may set these after hm_insertion_begin and before the first batch.
    const hm_scan_filter *filter; // null for the default
    uint64_t ticket;              // from hm_insertion_send_ahead, if the scan's one batch was sent ahead
    hm_clearing_method clearing;
    bool follows_version1;  // integrates a scan from a journal of version 1 as that release did
    bool keeps_observation; // see hm_weights
    bool may_overwrite;     // a batch's points are packed and of no further use; may be set before any batch

    // The sensor and the depth cube's size depend on the first points, which are held back until these are chosen.
    bool lacks_origin;
    bool infers_sensor;
    hm_point_statistics statistics;

    // These are valid once the back end has begun the scan, and so at the latest after hm_insertion_sweep.
    bool has_begun_scan;
    bool drops_mixed;
    hm_sensor sensor;
    hm_scan_frame frame;
    hm_mixed_filter mixed_filter;

    // These are valid after hm_insertion_sweep.
    hm_scan_report report;
    hm_weights weights;
    hm_updates updates; // which belong to the back end
} hm_insertion;

// Starts an insertion, and refuses a pose or a sensor that makes no sense. A null sensor is inferred from the points.
hm_status hm_insertion_begin(hm_insertion *insertion, hm_context *context, hm_map *map, const hm_sensor *sensor,
                             const hm_pose *hall_from_sensor, hm_error *error);

// Treats the scan as a cloud that no one place has seen, which marks surfaces and clears nothing. The points are then
// relative to the given pose. It must be called before the first valid point is added.
void hm_insertion_lose_origin(hm_insertion *insertion, const hm_pose *near_the_points);

// Refuses points whose coordinates do not lie within their step, as hm_insertion_add does.
hm_status hm_points_check_layout(const hm_points *points, hm_error *error);

// Filters and locates a batch of points in the sensor's frame. It may be called any number of times. Saying that a
// batch is the last spares a copy of it.
hm_status hm_insertion_add(hm_insertion *insertion, const hm_points *points, bool is_last, hm_error *error);

// Lets the bytes of the next scan's points travel to a GPU while this one is swept. Returns that scan's ticket, or 0.
uint64_t hm_insertion_send_ahead(const hm_insertion *insertion, const void *bytes, size_t size);

// Ends the scan's points, then measures, walks and sweeps. It fills in the report, and leaves the map as it is.
hm_status hm_insertion_sweep(hm_insertion *insertion, hm_error *error);

// Makes room in the map for a scan that has been swept, within the context's budget. The id may be null.
hm_status hm_insertion_reserve(hm_insertion *insertion, const hm_scan_id *id, hm_error *error);

// Writes the scan to the map and its history. hm_insertion_reserve must have succeeded with the same id.
void hm_insertion_apply(hm_insertion *insertion, const hm_scan_id *id);

// Adds a scan's last or only batch, and runs all remaining stages, without an id. After a failure the map is unchanged.
hm_status hm_insertion_finish(hm_insertion *insertion, const hm_points *points, hm_error *error);

// Gives what the scan saw at each of these points of the hall, as an hm_observation. It may be called from the sweep
// until the context's next scan.
hm_status hm_insertion_probe(const hm_insertion *insertion, const double (*points)[3], size_t count,
                             uint8_t *observations, hm_error *error);

enum { HM_SCAN_COUNTS = 8 };

// Gives the addresses of a report's counts of points in a fixed order, for code that treats them alike.
void hm_scan_report_counts(hm_scan_report *report, uint64_t *counts[HM_SCAN_COUNTS]);

// Adds a report's counts to an object as its member "point_counts". Returns false where memory runs out.
bool hm_scan_report_add_json(const hm_scan_report *report, cJSON *object);

#endif
