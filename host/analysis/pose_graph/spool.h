// Points that wait in a temporary file, so that a long survey does not have to fit in memory.
#ifndef HM_HOST_ANALYSIS_POSE_GRAPH_SPOOL_H
#define HM_HOST_ANALYSIS_POSE_GRAPH_SPOOL_H

#include <stdint.h>

#include "base/array.h"
#include "base/error.h"

// It begins as zeros. The file is made on first use, in TMPDIR or /tmp, and has no name.
typedef struct hm_spool {
    bool is_open;
    int file;
    uint64_t bytes;
} hm_spool;

// Where one set of points is in its spool.
typedef struct hm_spooled_points {
    uint64_t offset;
    size_t floats;
} hm_spooled_points;

// Closes the file, which frees its space.
void hm_spool_close(hm_spool *spool);

// Appends points, of which there must be some, and tells where they are.
hm_status hm_spool_write(hm_spool *spool, const hm_coordinates *points, hm_spooled_points *place, hm_error *error);

// Replaces the points by those that were written at this place.
hm_status hm_spool_read(const hm_spool *spool, const hm_spooled_points *place, hm_coordinates *points, hm_error *error);

#endif
