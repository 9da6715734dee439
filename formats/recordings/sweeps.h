// Compensates a recording's clouds and laser scans for the motion that its transforms show.
#ifndef HM_FORMATS_RECORDINGS_SWEEPS_H
#define HM_FORMATS_RECORDINGS_SWEEPS_H

#include "formats/recordings/stamp_check.h"

// The messages of one sensor: those on one topic and in one frame.
typedef struct hm_sweep_stream {
    char topic[HM_ROS_NAME_BYTES], frame[HM_ROS_NAME_BYTES];
    int64_t first_ns, last_ns;
    size_t count;
    unsigned warned; // A bit for each kind of warning that has been given about it.

    // For laser scans. The sample is freed once it has been checked.
    hm_stamp_check stamp_check;
    bool is_stamped_at_end;
} hm_sweep_stream;

// To begin, set the first three fields of a zeroed struct.
typedef struct hm_sweeps {
    const char *path; // For warnings.
    const hm_warnings *warnings;
    const hm_frames *frames;
    HM_ARRAY(hm_sweep_stream) streams;
} hm_sweeps;

// The message that is to be compensated.
typedef struct hm_sweep_source {
    const char *topic;
    const hm_ros_header *header;
    const hm_ros_time_field *field;
    const char *fixed_frame;
} hm_sweep_source;

// Learns about a sensor from one of its clouds or laser scans. All must be noted before any is compensated.
hm_status hm_sweeps_note(hm_sweeps *sweeps, const hm_ros_message *message, hm_error *error);

// The number of a message's sensor. They count from 0 in the order in which they were first noted.
size_t hm_sweeps_sensor(const hm_sweeps *sweeps, const char *topic, const hm_ros_header *header);

// Moves the points into the sensor's frame at the message's stamp, which the transforms must cover. Says whether any
// has moved. Whatever it has to assume or cannot use, it warns of once for each sensor.
hm_status hm_sweeps_deskew(hm_sweeps *sweeps, const hm_sweep_source *source, hm_timed_points *points, bool *has_moved,
                           hm_error *error);

// Frees the list of streams.
void hm_sweeps_free(hm_sweeps *sweeps);

#endif
