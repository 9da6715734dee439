// Mixed pixels: a beam that grazes an edge reports a range between the object and what lies behind it.
//
// They are told by their neighbours in the order of the points, so batches of any size give the same result.
#ifndef HM_HOST_MAP_MIXED_H
#define HM_HOST_MAP_MIXED_H

#include "hallmap/sensor.h"
#include "host/map/context.h"

enum { HM_MIXED_REACH = 2 }; // neighbours on each side

// It begins as zeros.
typedef struct hm_mixed_sieve {
    float last[2 * HM_MIXED_REACH][3]; // of which the later half has not been passed on yet
    uint64_t seen, dropped;
} hm_mixed_sieve;

// Gives the points that are decided, in the context's scratch memory, with the mixed ones made NaN. Null points end the
// scan.
hm_status hm_mixed_sift(hm_mixed_sieve *sieve, hm_context *context, const hm_sensor *sensor, const hm_points *points,
                        hm_points *kept, hm_error *error);

#endif
