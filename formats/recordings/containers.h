// The readers of the two containers of ROS recordings. Error messages do not name the file.
#ifndef HM_FORMATS_RECORDINGS_CONTAINERS_H
#define HM_FORMATS_RECORDINGS_CONTAINERS_H

#include "formats/recordings/ros_log.h"

// Reads the log's next record, or at first its magic bytes, and sets `is_at_end` when there are no more. `message`
// comes with a null channel, and gets one only if the record is a message of a type that is read.
typedef hm_status hm_record_reader(hm_ros_log *log, hm_ros_message *message, hm_error *error);

// Whether a file that begins with these bytes is an MCAP file.
bool hm_is_mcap(const char *start, size_t size);

// The hm_record_reader for MCAP.
hm_status hm_mcap_read_record(hm_ros_log *log, hm_ros_message *message, hm_error *error);

// Whether a file that begins with these bytes is a ROS 1 bag, of any version.
bool hm_is_bag(const char *start, size_t size);

// The hm_record_reader for ROS 1 bags. It refuses any version but 2.0.
hm_status hm_bag_read_record(hm_ros_log *log, hm_ros_message *message, hm_error *error);

#endif
