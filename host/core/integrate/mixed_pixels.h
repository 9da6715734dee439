// Mixed pixels: a beam that grazes an edge reports a range between the object and what lies behind it.
//
// They are recognised by their neighbours in the order of the points, so batches of any size give the same result.
#ifndef HM_HOST_CORE_INTEGRATE_MIXED_PIXELS_H
#define HM_HOST_CORE_INTEGRATE_MIXED_PIXELS_H

#include "hallmap/sensor.h"
#include "host/core/map/context.h"

enum { HM_MIXED_REACH = 2 }; // neighbours on each side

// The state of one scan between its batches. It begins as zeros.
typedef struct hm_mixed_filter {
    float last[2 * HM_MIXED_REACH][3]; // the latest points, of which the later half has not been passed on yet
    float carried[HM_MIXED_REACH][3];  // the points of earlier batches that the last call has passed on
    uint64_t seen, dropped;            // counts of points
    bool may_overwrite; // the caller sets it if a batch is packed and may be changed, which spares a copy
} hm_mixed_filter;

// The points that one call passes on, with the mixed ones made NaN. They last until the next call.
typedef struct hm_filtered_points {
    hm_points carried; // the last points of the earlier batches
    hm_points batch;   // all but the last HM_MIXED_REACH points of this batch
} hm_filtered_points;

// Judges and passes on all points so far whose neighbours are known. It also offers those that are not mixed to the
// context's ray sample, which spares the sample a pass of its own. Null points end the scan. It fails only for memory.
hm_status hm_mixed_filter_run(hm_mixed_filter *filter, hm_context *context, const hm_sensor *sensor,
                              const hm_points *points, hm_filtered_points *filtered, hm_error *error);

#endif
