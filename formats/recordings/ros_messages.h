// Decodes PointCloud2, LaserScan and TFMessage of ROS 1 and ROS 2. Error messages name the topic, and not the file.
#ifndef HM_FORMATS_RECORDINGS_ROS_MESSAGES_H
#define HM_FORMATS_RECORDINGS_ROS_MESSAGES_H

#include "formats/clouds/deskew.h"
#include "formats/clouds/records.h"
#include "formats/recordings/transforms.h"

enum { HM_NANOSECONDS_PER_SECOND = 1000000000 };

typedef struct hm_ros_header {
    int64_t time_ns;
    char frame[HM_ROS_NAME_BYTES];
} hm_ros_header;

// The field of a point that holds its time.
typedef struct hm_ros_time_field {
    const char *name; // Null if there is none.
    hm_scalar_type type;
    uint32_t offset;
} hm_ros_time_field;

typedef struct hm_ros_cloud {
    size_t width, height; // In points.
    size_t row_step;      // The bytes from the start of one row to the start of the next.
    hm_record_layout layout;
    hm_ros_time_field time;
    hm_ros_time_field nanoseconds; // That are added to a time in whole seconds.
    const char *data;              // Borrowed from the message.
} hm_ros_cloud;

// What stands for the time field of a LaserScan's points.
extern const hm_ros_time_field hm_ros_laser_time;

// A time or a duration in seconds.
static inline double hm_ros_seconds(int64_t time_ns) {
    return (double)time_ns / HM_NANOSECONDS_PER_SECOND;
}

// Decodes the header of a PointCloud2 or a LaserScan. Damage shows only when the rest is decoded.
void hm_ros_read_header(const hm_ros_message *message, hm_ros_header *header);

// Decodes a PointCloud2 without copying its points. Refuses one that lacks x, y or z, or has less data than its size
// declares. After a failure the cloud must not be used.
hm_status hm_ros_read_cloud(const hm_ros_message *message, hm_ros_cloud *cloud, hm_error *error);

// Copies the points of a cloud that has a time field, with their times as they are stored.
hm_status hm_ros_unpack_cloud(const hm_ros_cloud *cloud, hm_timed_points *points, hm_error *error);

// Decodes a LaserScan into points, with their times in seconds after its stamp. A range outside the scan's own limits
// becomes NaN, and so does its maximum, which many drivers give for a ray without a return.
hm_status hm_ros_read_laser_scan(const hm_ros_message *message, hm_timed_points *points, hm_error *error);

// The seconds from the first to the last ray of a LaserScan that has been decoded.
static inline double hm_ros_laser_duration(const hm_timed_points *points) {
    return points->times.count > 0 ? points->times.items[points->times.count - 1] : 0;
}

// Adds the transforms of a TFMessage to the frames. They are static if the topic's name contains "tf_static". After a
// failure, those before the damage have been added.
hm_status hm_ros_read_transforms(const hm_ros_message *message, hm_frames *frames, hm_error *error);

#endif
