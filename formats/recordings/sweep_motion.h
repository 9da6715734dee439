// The motion of a sensor during one sweep, from a recording's transforms.
#ifndef HM_FORMATS_RECORDINGS_SWEEP_MOTION_H
#define HM_FORMATS_RECORDINGS_SWEEP_MOTION_H

#include "formats/recordings/point_times.h"
#include "formats/recordings/ros_messages.h"

typedef struct hm_sweep_frames {
    const hm_frames *frames;
    const char *fixed, *sensor;
    int64_t stamp_ns; // The transforms must cover it.
} hm_sweep_frames;

// Fills a table that is zeros but for its range. Its reference is the sensor at the stamp. Where the sweep reaches
// beyond the transforms, the sensor keeps its velocity and `is_extrapolated` is set.
hm_status hm_sweep_motion(const hm_sweep_frames *sweep, const hm_time_scale *scale, hm_motion_table *table,
                          bool *is_extrapolated, hm_error *error);

#endif
