// A tree of named frames whose poses change with time, as ROS's tf records it. Times are in nanoseconds.
#ifndef HM_FORMATS_RECORDINGS_TRANSFORMS_H
#define HM_FORMATS_RECORDINGS_TRANSFORMS_H

#include "base/geometry.h"
#include "formats/recordings/ros_log.h"

typedef struct hm_transform {
    int64_t time;
    double position[3], wxyz[4];
} hm_transform;

typedef struct hm_frame {
    char name[HM_ROS_NAME_BYTES], parent[HM_ROS_NAME_BYTES];
    bool is_static;
    HM_ARRAY(hm_transform) samples;
} hm_frame;

// It begins as zeros.
typedef HM_ARRAY(hm_frame) hm_frames;

void hm_frames_free(hm_frames *frames);
hm_status hm_frames_add(hm_frames *frames, const char *parent, const char *child, bool is_static,
                        const hm_transform *sample, hm_error *error);
// Once all are added.
void hm_frames_sort(hm_frames *frames);

// "map" if that is among the frame's ancestors, and otherwise the last of them.
const char *hm_frames_fixed(const hm_frames *frames, const char *name);

typedef struct hm_lookup {
    bool is_in_time; // every moving frame on the way was recorded before and after the time
    bool moves;
    hm_pose pose;
} hm_lookup;

// Interpolates, and never extrapolates. Refuses frames that no transforms connect.
hm_status hm_frames_look_up(const hm_frames *frames, const char *target, const char *source, int64_t time,
                            hm_lookup *result, hm_error *error);

#endif
