// Reads the fields of ROS messages.
//
// Both encodings list a message's fields in order. CDR also aligns each number to its size, and may be big-endian.
#include "formats/recordings/ros_messages.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <strings.h>

// A CDR message begins with two bytes that name its representation, here read as a little-endian number, and two bytes
// of options.
enum { CDR_BE = 0x0000, CDR_LE = 0x0100 };

// The datatypes of sensor_msgs/PointField. 0 is none.
enum { INT8 = 1, UINT8, INT16, UINT16, INT32, UINT32, FLOAT32, FLOAT64, DATATYPES };

static const hm_scalar_type datatypes[DATATYPES] = {
    [INT8] = {.kind = HM_SCALAR_SIGNED, .size = 1},   [UINT8] = {.kind = HM_SCALAR_UNSIGNED, .size = 1},
    [INT16] = {.kind = HM_SCALAR_SIGNED, .size = 2},  [UINT16] = {.kind = HM_SCALAR_UNSIGNED, .size = 2},
    [INT32] = {.kind = HM_SCALAR_SIGNED, .size = 4},  [UINT32] = {.kind = HM_SCALAR_UNSIGNED, .size = 4},
    [FLOAT32] = {.kind = HM_SCALAR_FLOAT, .size = 4}, [FLOAT64] = {.kind = HM_SCALAR_FLOAT, .size = 8},
};

// The names that drivers give to a point's time. Of several in one cloud, the first in this list counts.
static const char *const time_names[] = {"t",          "time",       "timestamp",         "offset_time", "time_offset",
                                         "time_stamp", "timestamps", "point_time_offset", "time_sec"};

// Luminar's driver divides a time between the last of those names and this one.
static const char nanoseconds_name[] = "time_nsec";

const hm_ros_time_field hm_ros_laser_time = {.name = "time_increment", .type = {.kind = HM_SCALAR_FLOAT, .size = 8}};

// Damage marks the cursor as overrun, and all later fields then read as zeros.
typedef struct decoder {
    hm_cursor bytes;
    const char *body; // What CDR's alignment is counted from.
    bool is_cdr, is_big_endian;
} decoder;

static decoder begin_message(const hm_ros_message *message) {
    decoder from = {.bytes = message->bytes, .is_cdr = message->channel->is_cdr};
    if (from.is_cdr) {
        const uint64_t representation = hm_take_uint(&from.bytes, sizeof(uint32_t)) & UINT16_MAX;
        from.is_big_endian = representation == CDR_BE;
        if (representation != CDR_BE && representation != CDR_LE) {
            from.bytes.overran = true;
        }
    }
    from.body = from.bytes.at;
    return from;
}

static double take_number(decoder *from, int datatype) {
    hm_scalar_type type = datatypes[datatype];
    type.is_big_endian = from->is_big_endian;
    if (from->is_cdr) {
        const size_t misalignment = (size_t)(from->bytes.at - from->body) % type.size;
        hm_skip(&from->bytes, (type.size - misalignment) % type.size);
    }

    const hm_cursor bytes = hm_take(&from->bytes, type.size);
    if (bytes.overran) {
        return 0;
    }
    return hm_scalar_read(type, bytes.at);
}

static uint8_t take_uint8(decoder *from) {
    return (uint8_t)take_number(from, UINT8);
}

static uint32_t take_uint32(decoder *from) {
    return (uint32_t)take_number(from, UINT32);
}

// Takes a string or a uint8[], which follow their length.
static hm_cursor take_bytes(decoder *from) {
    const uint32_t size = take_uint32(from);
    return hm_take(&from->bytes, size);
}

// Drops the slash that the names of frames used to begin with, and truncates a name that is too long.
static void take_name(decoder *from, char name[HM_ROS_NAME_BYTES]) {
    hm_cursor text = take_bytes(from);
    if (hm_starts_with(text.at, text.left, "/")) {
        hm_skip(&text, 1);
    }

    const int length = text.left < HM_ROS_NAME_BYTES ? (int)text.left : HM_ROS_NAME_BYTES - 1;
    snprintf(name, HM_ROS_NAME_BYTES, "%.*s", length, text.at);
}

// Takes a std_msgs/Header.
static void take_header(decoder *from, hm_ros_header *header) {
    if (!from->is_cdr) {
        take_uint32(from); // Only ROS 1 has a sequence number.
    }

    const int64_t seconds = take_uint32(from);
    const int64_t nanoseconds = take_uint32(from);
    header->time_ns = seconds * HM_NANOSECONDS_PER_SECOND + nanoseconds;
    take_name(from, header->frame);
}

void hm_ros_read_header(const hm_ros_message *message, hm_ros_header *header) {
    decoder from = begin_message(message);
    take_header(&from, header);
}

// Keeps a field if it holds the points' times, and no field whose name counts for more has come before it.
static void note_time_field(hm_ros_cloud *cloud, const char *name, hm_scalar_type type, uint32_t offset) {
    if (strcmp(name, nanoseconds_name) == 0) {
        cloud->nanoseconds = (hm_ros_time_field){nanoseconds_name, type, offset};
    }

    for (size_t i = 0; i < HM_COUNT_OF(time_names) && time_names[i] != cloud->time.name; i++) {
        if (strcasecmp(name, time_names[i]) == 0) {
            cloud->time = (hm_ros_time_field){time_names[i], type, offset};
            return;
        }
    }
}

// Takes a sensor_msgs/PointField[], and keeps the fields x, y and z, and those of the time.
static void take_point_fields(decoder *from, hm_ros_cloud *cloud) {
    hm_record_layout *layout = &cloud->layout;
    const uint32_t count = take_uint32(from);
    for (uint32_t i = 0; i < count && !from->bytes.overran; i++) {
        char name[HM_ROS_NAME_BYTES];
        take_name(from, name);
        const uint32_t offset = take_uint32(from);
        const uint8_t datatype = take_uint8(from);
        take_uint32(from); // The field's number of elements.

        const bool is_coordinate = name[0] >= 'x' && name[0] <= 'z' && name[1] == '\0';
        if (is_coordinate && datatype < DATATYPES) {
            const int axis = name[0] - 'x';
            layout->types[axis] = datatypes[datatype];
            layout->offsets[axis] = offset;
        } else if (datatype < DATATYPES) {
            note_time_field(cloud, name, datatypes[datatype], offset);
        }
    }
}

// Whether x, y and z of every point lie inside the cloud's data.
static bool is_inside_data(const hm_ros_cloud *cloud, size_t data_size) {
    const hm_record_layout *layout = &cloud->layout;
    if (cloud->height == 0) {
        return true;
    }

    for (int axis = 0; axis < 3; axis++) {
        const size_t size = layout->types[axis].size;
        if (size == 0 || layout->offsets[axis] + size > layout->step) {
            return false;
        }
    }

    const size_t row_bytes = cloud->width * layout->step;
    return layout->step <= HM_MAX_RECORD_BYTES && row_bytes <= data_size &&
           (cloud->height - 1) * cloud->row_step <= data_size - row_bytes;
}

hm_status hm_ros_read_cloud(const hm_ros_message *message, hm_ros_cloud *cloud, hm_error *error) {
    decoder from = begin_message(message);
    *cloud = (hm_ros_cloud){0};
    hm_ros_header header;
    take_header(&from, &header);
    cloud->height = take_uint32(&from);
    cloud->width = take_uint32(&from);
    take_point_fields(&from, cloud);
    const bool is_big_endian = take_uint8(&from) != 0;
    cloud->layout.step = take_uint32(&from);
    cloud->row_step = take_uint32(&from);
    const hm_cursor data = take_bytes(&from);

    cloud->data = data.at;
    for (int axis = 0; axis < 3; axis++) {
        cloud->layout.types[axis].is_big_endian = is_big_endian;
    }
    cloud->time.type.is_big_endian = cloud->nanoseconds.type.is_big_endian = is_big_endian;
    if (cloud->time.name != time_names[HM_COUNT_OF(time_names) - 1]) {
        cloud->nanoseconds.name = NULL;
    }

    // Some drivers leave the row step 0.
    const size_t row_bytes = cloud->width * cloud->layout.step;
    if (cloud->height == 1 || cloud->row_step < row_bytes) {
        cloud->row_step = row_bytes;
    }
    if (cloud->width == 0) {
        cloud->height = 0;
    }

    if (data.overran || !is_inside_data(cloud, data.left)) {
        return hm_fail_input(error, "a cloud on %s is damaged, or has no fields x, y and z", message->channel->topic);
    }
    return HM_OK;
}

static bool is_inside_point(const hm_ros_time_field *field, size_t step) {
    return field->type.size > 0 && (size_t)field->offset + field->type.size <= step;
}

static void unpack_row(const hm_ros_cloud *cloud, const char *records, float *xyz, double *times) {
    const hm_record_layout layout = cloud->layout;
    for (size_t axis = 0; axis < 3; axis++) {
        const hm_scalar_type type = layout.types[axis];
        const char *column = records + layout.offsets[axis];
        if (hm_is_native_float(type)) {
            for (size_t i = 0; i < cloud->width; i++) {
                memcpy(&xyz[3 * i + axis], column + i * layout.step, sizeof *xyz);
            }
            continue;
        }

        for (size_t i = 0; i < cloud->width; i++) {
            const double value = hm_scalar_read(type, column + i * layout.step);
            xyz[3 * i + axis] = fabs(value) <= FLT_MAX ? (float)value : NAN;
        }
    }

    // A field that lies outside its point gives times that are not finite, and does not spoil the points.
    const hm_ros_time_field time = cloud->time, nanoseconds = cloud->nanoseconds;
    const bool is_readable =
        is_inside_point(&time, layout.step) && (!nanoseconds.name || is_inside_point(&nanoseconds, layout.step));
    for (size_t i = 0; i < cloud->width; i++) {
        const char *record = records + i * layout.step;
        times[i] = is_readable ? hm_scalar_read(time.type, record + time.offset) : NAN;
        if (is_readable && nanoseconds.name) {
            times[i] += hm_scalar_read(nanoseconds.type, record + nanoseconds.offset) / HM_NANOSECONDS_PER_SECOND;
        }
    }
}

hm_status hm_ros_unpack_cloud(const hm_ros_cloud *cloud, hm_timed_points *points, hm_error *error) {
    HM_TRY_ALLOC(hm_timed_points_resize(points, cloud->width * cloud->height), error);
    for (size_t row = 0; row < cloud->height; row++) {
        const size_t first = row * cloud->width;
        unpack_row(cloud, cloud->data + row * cloud->row_step, points->xyz.items + 3 * first,
                   points->times.items + first);
    }
    return HM_OK;
}

hm_status hm_ros_read_laser_scan(const hm_ros_message *message, hm_timed_points *points, hm_error *error) {
    decoder from = begin_message(message);
    hm_ros_header header;
    take_header(&from, &header);
    const double angle_min = take_number(&from, FLOAT32);
    take_number(&from, FLOAT32); // angle_max follows from the others.
    const double angle_increment = take_number(&from, FLOAT32);
    const double time_increment = take_number(&from, FLOAT32);
    take_number(&from, FLOAT32); // scan_time, which many drivers leave 0.
    const double range_min = take_number(&from, FLOAT32);
    const double range_max = take_number(&from, FLOAT32);
    const size_t count = take_uint32(&from);

    const bool has_angles = isfinite(angle_min) && isfinite(angle_increment) && (angle_increment != 0 || count < 2);
    const bool has_limits = range_min < range_max || count == 0;
    if (from.bytes.overran || count > from.bytes.left / sizeof(float) || !has_angles || !has_limits) {
        return hm_fail_input(error, "a laser scan on %s is damaged, or lacks its angles or the limits of its range",
                             message->channel->topic);
    }

    HM_TRY_ALLOC(hm_timed_points_resize(points, count), error);
    for (size_t i = 0; i < count; i++) {
        const double stored = take_number(&from, FLOAT32), angle = angle_min + (double)i * angle_increment;
        const double range = stored > 0 && stored >= range_min && stored < range_max ? stored : NAN;
        float *point = &points->xyz.items[3 * i];
        point[0] = (float)(range * cos(angle));
        point[1] = (float)(range * sin(angle));
        point[2] = 0;
        points->times.items[i] = (double)i * time_increment;
    }
    return HM_OK;
}

// Takes a geometry_msgs/Transform, whose quaternion has w last.
static void take_transform(decoder *from, hm_transform *transform) {
    for (int axis = 0; axis < 3; axis++) {
        transform->position[axis] = take_number(from, FLOAT64);
    }
    for (int axis = 0; axis < 3; axis++) {
        transform->wxyz[1 + axis] = take_number(from, FLOAT64);
    }
    transform->wxyz[0] = take_number(from, FLOAT64);
}

hm_status hm_ros_read_transforms(const hm_ros_message *message, hm_frames *frames, hm_error *error) {
    const bool is_static = strstr(message->channel->topic, "tf_static") != NULL;
    decoder from = begin_message(message);

    const uint32_t count = take_uint32(&from);
    for (uint32_t i = 0; i < count; i++) {
        hm_ros_header parent;
        take_header(&from, &parent);
        char child[HM_ROS_NAME_BYTES];
        hm_transform sample = {.time_ns = parent.time_ns};
        take_name(&from, child);
        take_transform(&from, &sample);
        if (from.bytes.overran) {
            break;
        }
        HM_TRY(hm_frames_add(frames, parent.frame, child, is_static, &sample, error));
    }

    if (from.bytes.overran) {
        return hm_fail_input(error, "a message on %s is damaged", message->channel->topic);
    }
    return HM_OK;
}
