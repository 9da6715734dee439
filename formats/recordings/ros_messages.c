// Reads the fields of ROS messages.
//
// Both encodings list a message's fields in order. CDR also aligns each number to its size, and may be big-endian.
#include "formats/recordings/ros_messages.h"

#include <stdio.h>

// A CDR message begins with two bytes that name its representation, here read as a little-endian number, and two bytes
// of options.
enum { CDR_BE = 0x0000, CDR_LE = 0x0100 };

enum { NANOSECONDS_PER_SECOND = 1000000000 };

// The datatypes of sensor_msgs/PointField. 0 is none.
enum { INT8 = 1, UINT8, INT16, UINT16, INT32, UINT32, FLOAT32, FLOAT64, DATATYPES };

static const hm_scalar_type datatypes[DATATYPES] = {
    [INT8] = {.kind = HM_SCALAR_SIGNED, .size = 1},   [UINT8] = {.kind = HM_SCALAR_UNSIGNED, .size = 1},
    [INT16] = {.kind = HM_SCALAR_SIGNED, .size = 2},  [UINT16] = {.kind = HM_SCALAR_UNSIGNED, .size = 2},
    [INT32] = {.kind = HM_SCALAR_SIGNED, .size = 4},  [UINT32] = {.kind = HM_SCALAR_UNSIGNED, .size = 4},
    [FLOAT32] = {.kind = HM_SCALAR_FLOAT, .size = 4}, [FLOAT64] = {.kind = HM_SCALAR_FLOAT, .size = 8},
};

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
static void take_header(decoder *from, int64_t *time_ns, char frame[HM_ROS_NAME_BYTES]) {
    if (!from->is_cdr) {
        take_uint32(from); // Only ROS 1 has a sequence number.
    }

    const int64_t seconds = take_uint32(from);
    const int64_t nanoseconds = take_uint32(from);
    *time_ns = seconds * NANOSECONDS_PER_SECOND + nanoseconds;
    take_name(from, frame);
}

// Takes a sensor_msgs/PointField[], and keeps the fields x, y and z.
static void take_point_fields(decoder *from, hm_record_layout *layout) {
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
    take_header(&from, &cloud->time_ns, cloud->frame);
    cloud->height = take_uint32(&from);
    cloud->width = take_uint32(&from);
    take_point_fields(&from, &cloud->layout);
    const bool is_big_endian = take_uint8(&from) != 0;
    cloud->layout.step = take_uint32(&from);
    cloud->row_step = take_uint32(&from);
    const hm_cursor data = take_bytes(&from);

    cloud->data = data.at;
    for (int axis = 0; axis < 3; axis++) {
        cloud->layout.types[axis].is_big_endian = is_big_endian;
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
        char parent[HM_ROS_NAME_BYTES], child[HM_ROS_NAME_BYTES];
        hm_transform sample;
        take_header(&from, &sample.time_ns, parent);
        take_name(&from, child);
        take_transform(&from, &sample);
        if (from.bytes.overran) {
            break;
        }
        HM_TRY(hm_frames_add(frames, parent, child, is_static, &sample, error));
    }

    if (from.bytes.overran) {
        return hm_fail_input(error, "a message on %s is damaged", message->channel->topic);
    }
    return HM_OK;
}
