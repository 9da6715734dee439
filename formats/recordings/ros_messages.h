// Decodes PointCloud2 and TFMessage, as ROS 1 and ROS 2 encode them. Error messages name the topic, and not the file.
#ifndef HM_FORMATS_RECORDINGS_ROS_MESSAGES_H
#define HM_FORMATS_RECORDINGS_ROS_MESSAGES_H

#include "formats/clouds/records.h"
#include "formats/recordings/transforms.h"

typedef struct hm_ros_cloud {
    int64_t time_ns;
    char frame[HM_ROS_NAME_BYTES];
    size_t width, height; // In points.
    size_t row_step;      // The bytes from the start of one row to the start of the next.
    hm_record_layout layout;
    const char *data; // Borrowed from the message.
} hm_ros_cloud;

// Decodes a PointCloud2 without copying its points. Refuses one that lacks x, y or z, or has less data than its size
// declares. After a failure the cloud must not be used.
hm_status hm_ros_read_cloud(const hm_ros_message *message, hm_ros_cloud *cloud, hm_error *error);

// Adds the transforms of a TFMessage to the frames. They are static if the topic's name contains "tf_static". After a
// failure, those before the damage have been added.
hm_status hm_ros_read_transforms(const hm_ros_message *message, hm_frames *frames, hm_error *error);

#endif
