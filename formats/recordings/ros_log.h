// What the two containers of ROS recordings, MCAP and ROS 1 bags, have in common.
//
// Both are a row of records. Some records declare channels, some are messages on those channels, and some are
// compressed chunks of further records. Error messages do not name the file.
#ifndef HM_FORMATS_RECORDINGS_ROS_LOG_H
#define HM_FORMATS_RECORDINGS_ROS_LOG_H

#include "formats/io/cursor.h"
#include "formats/io/input.h"

// The room for the name of a topic or a frame, with its terminating zero.
enum { HM_ROS_NAME_BYTES = 256 };

// The message types that are read: PointCloud2, LaserScan and TFMessage.
typedef enum hm_ros_type { HM_ROS_OTHER, HM_ROS_CLOUD, HM_ROS_LASER_SCAN, HM_ROS_TRANSFORMS } hm_ros_type;

// An MCAP channel, or a bag's connection.
typedef struct hm_ros_channel {
    char topic[HM_ROS_NAME_BYTES];
    hm_ros_type type;
    bool is_cdr; // Its messages are in ROS 2's encoding, CDR, and not in ROS 1's.
} hm_ros_channel;

// The state of reading one file. To begin, set the input in a zeroed struct.
typedef struct hm_ros_log {
    hm_input *input;
    bool has_read_magic, is_at_end;
    hm_bytes record;                   // The bytes that were last taken from the file itself.
    hm_bytes chunk;                    // The last chunk, decompressed.
    hm_cursor rest_of_chunk;           // Its records that have not been read.
    HM_ARRAY(hm_ros_channel) channels; // Indexed by id. Ids that are not in use have the type HM_ROS_OTHER.
    HM_ARRAY(hm_ros_type) schemas;     // The types of MCAP's schemas, indexed by id.
} hm_ros_log;

// A message, which is valid until the next record is read.
typedef struct hm_ros_message {
    const hm_ros_channel *channel;
    hm_cursor bytes;
} hm_ros_message;

// Where a record's bytes come from. It is decided at the record's start, so that none runs over the end of its chunk.
typedef enum hm_record_place { HM_RECORD_IN_FILE, HM_RECORD_IN_CHUNK } hm_record_place;

// The type that a ROS 1 or ROS 2 type name stands for.
hm_ros_type hm_ros_type_named(hm_cursor name);

// Declares a channel under its id. One of the type HM_ROS_OTHER is ignored.
hm_status hm_ros_log_add_channel(hm_ros_log *log, uint64_t id, hm_cursor topic, hm_ros_type type, bool is_cdr,
                                 hm_error *error);

// The channel with this id, or null if none of a type that is read has been declared.
const hm_ros_channel *hm_ros_log_channel(const hm_ros_log *log, uint64_t id);

// Where the next record lies: in the current chunk if any of it is left, and otherwise in the file.
hm_record_place hm_ros_log_next_place(const hm_ros_log *log);

// Takes the next `size` bytes from that place, and refuses a record that is cut short. Bytes from the file are valid
// only until the next call.
hm_status hm_ros_log_take(hm_ros_log *log, hm_record_place place, uint64_t size, hm_cursor *bytes, hm_error *error);

// Decompresses a chunk as hm_decompress does, so that the next records come from it.
hm_status hm_ros_log_enter_chunk(hm_ros_log *log, hm_cursor method, hm_cursor compressed, uint64_t size,
                                 hm_error *error);

// Fails with the message for a record whose fields make no sense.
hm_status hm_fail_damaged_record(hm_error *error);

// Goes back to the start of the file, and keeps the channels. Refuses a pipe.
hm_status hm_ros_log_rewind(hm_ros_log *log, hm_error *error);

// Frees the log's arrays, and leaves its input open.
void hm_ros_log_free(hm_ros_log *log);

#endif
