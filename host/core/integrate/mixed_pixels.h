// Mixed pixels: a beam that grazes an edge reports a range between the object and what lies behind it.
//
// They are told by their neighbours in the order of the points, so batches of any size give the same result.
#ifndef HM_HOST_CORE_INTEGRATE_MIXED_PIXELS_H
#define HM_HOST_CORE_INTEGRATE_MIXED_PIXELS_H

#include "hallmap/sensor.h"
#include "host/core/map/context.h"

enum { HM_MIXED_REACH = 2 }; // neighbours on each side

// It begins as zeros.
typedef struct hm_mixed_sieve {
    float last[2 * HM_MIXED_REACH][3]; // of which the later half has not been passed on yet
    float carried[HM_MIXED_REACH][3];  // the points of earlier batches that the last call has passed on
    uint64_t seen, dropped;
    bool may_overwrite; // for the caller to set: the points are packed and its own, which spares a copy of them
} hm_mixed_sieve;

// The points that a batch has decided, with the mixed ones made NaN. They last until the next call.
typedef struct hm_sifted_points {
    hm_points carried; // the last of the earlier batches
    hm_points own;     // all but the last of this one
} hm_sifted_points;

// Decides all points so far whose neighbours are known, and offers those that are not mixed to the context's ray
// sample, which spares it a pass of its own. Null points end the scan.
hm_status hm_mixed_sift(hm_mixed_sieve *sieve, hm_context *context, const hm_sensor *sensor, const hm_points *points,
                        hm_sifted_points *sifted, hm_error *error);

#endif
