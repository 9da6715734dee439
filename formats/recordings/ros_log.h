// The messages of a recording, in the order of its file: MCAP or a ROS 1 bag. Messages do not name the file.
#ifndef HM_FORMATS_RECORDINGS_ROS_LOG_H
#define HM_FORMATS_RECORDINGS_ROS_LOG_H

#include "formats/io/cursor.h"
#include "formats/io/input.h"

enum { HM_ROS_NAME_BYTES = 256 };

typedef enum hm_ros_type { HM_ROS_OTHER, HM_ROS_CLOUD, HM_ROS_TRANSFORMS } hm_ros_type;

typedef struct hm_ros_channel {
    char topic[HM_ROS_NAME_BYTES];
    hm_ros_type type;
    bool is_cdr; // as ROS 2 encodes, and not ROS 1
} hm_ros_channel;

// Begins as zeros, with the input set.
typedef struct hm_ros_log {
    hm_input *input;
    bool is_begun, is_ended;
    hm_bytes record, chunk;
    hm_cursor rest_of_chunk;
    HM_ARRAY(hm_ros_channel) channels; // by their numbers
    HM_ARRAY(hm_ros_type) schemas;     // likewise
} hm_ros_log;

// It lasts until the next is read. The channel is null for a record that is no message.
typedef struct hm_ros_message {
    const hm_ros_channel *channel;
    hm_cursor bytes;
} hm_ros_message;

// Each reads one record, and sets `is_ended` after the last.
hm_status hm_mcap_step(hm_ros_log *log, hm_ros_message *message, hm_error *error);
hm_status hm_bag_step(hm_ros_log *log, hm_ros_message *message, hm_error *error);

// What both need.
hm_ros_type hm_ros_type_named(hm_cursor name);
hm_status hm_ros_log_add_channel(hm_ros_log *log, uint64_t number, hm_cursor topic, hm_ros_type type, bool is_cdr,
                                 hm_error *error);
const hm_ros_channel *hm_ros_log_channel(const hm_ros_log *log, uint64_t number);
// The next bytes of the chunk, if any are left of it, and otherwise of the file.
hm_status hm_ros_log_take(hm_ros_log *log, bool in_chunk, uint64_t size, hm_cursor *bytes, hm_error *error);

hm_status hm_ros_log_rewind(hm_ros_log *log, hm_error *error);
void hm_ros_log_free(hm_ros_log *log);

#endif
