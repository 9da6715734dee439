// A tree of named frames whose poses change with time, as ROS's tf records it.
#ifndef HM_FORMATS_RECORDINGS_TRANSFORMS_H
#define HM_FORMATS_RECORDINGS_TRANSFORMS_H

#include "base/geometry.h"
#include "formats/recordings/ros_log.h"

// The pose of a frame in its parent at one time.
typedef struct hm_transform {
    int64_t time_ns;
    double position[3], wxyz[4];
} hm_transform;

typedef struct hm_frame {
    char name[HM_ROS_NAME_BYTES], parent[HM_ROS_NAME_BYTES];
    bool is_static; // Its latest sample holds at all times.
    HM_ARRAY(hm_transform) samples;
} hm_frame;

// The frames that have a parent. A zeroed array is empty.
typedef HM_ARRAY(hm_frame) hm_frames;

typedef struct hm_frame_lookup {
    hm_pose target_from_source;
    bool covers_time;      // The time is within the samples of every moving frame on the way. If not, ignore the pose.
    bool has_moving_frame; // Some frame on the way is not static.
    int64_t first_ns, last_ns; // The times that are covered run between these.
} hm_frame_lookup;

// The pose between two rigid transforms, whose times do not matter. `share` runs from 0 at `a` to 1 at `b`.
hm_pose hm_transform_interpolate(const hm_transform *a, const hm_transform *b, double share);

// Frees the frames with their samples, and leaves the array empty.
void hm_frames_free(hm_frames *frames);

// Adds a sample of a frame's pose in its parent. A frame's first sample decides its parent and whether it is static.
// A sample under another parent is ignored, and so is one that is no rigid transform.
hm_status hm_frames_add(hm_frames *frames, const char *parent, const char *child, bool is_static,
                        const hm_transform *sample, hm_error *error);

// Orders each frame's samples by time. It must be called after the last is added and before any look-up.
void hm_frames_sort(hm_frames *frames);

// The frame that poses are given in by default: "map" if that is the named frame or one of its ancestors, and otherwise
// the root above it. The result is borrowed from the arguments.
const char *hm_frames_fixed(const hm_frames *frames, const char *name);

// Finds the pose of `source` in `target` at a time. It interpolates between samples, and never extrapolates. Refuses
// frames that have no common ancestor.
hm_status hm_frames_look_up(const hm_frames *frames, const char *target, const char *source, int64_t time_ns,
                            hm_frame_lookup *lookup, hm_error *error);

#endif
