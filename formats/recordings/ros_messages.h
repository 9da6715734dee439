// PointCloud2 and TFMessage, as ROS 1 and ROS 2 encode them.
#ifndef HM_FORMATS_RECORDINGS_ROS_MESSAGES_H
#define HM_FORMATS_RECORDINGS_ROS_MESSAGES_H

#include "formats/clouds/cloud_format.h"
#include "formats/recordings/transforms.h"

// Its data borrows from the message.
typedef struct hm_ros_cloud {
    int64_t time; // in nanoseconds
    char frame[HM_ROS_NAME_BYTES];
    size_t width, height, row_step;
    hm_record_layout layout;
    const char *data;
} hm_ros_cloud;

hm_status hm_ros_read_cloud(const hm_ros_message *message, hm_ros_cloud *cloud, hm_error *error);
hm_status hm_ros_read_transforms(const hm_ros_message *message, hm_frames *frames, hm_error *error);

#endif
