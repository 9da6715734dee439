// Both encodings list a message's fields in order. CDR also aligns each to its size, and may be big-endian.
#include "formats/recordings/ros_messages.h"

#include <stdio.h>

enum { MOST_POINT_STEP = 1 << 20 };

typedef struct reader {
    hm_cursor bytes;
    const char *origin; // of the alignment
    bool is_cdr, is_big_endian;
} reader;

static reader begin(const hm_ros_message *message) {
    reader from = {.bytes = message->bytes, .is_cdr = message->channel->is_cdr};
    if (from.is_cdr) {
        const uint64_t kind = hm_take_whole(&from.bytes, 4) & 0xFFFF;
        from.is_big_endian = kind == 0;
        from.bytes.overran = from.bytes.overran || (kind != 0 && kind != 0x100);
    }
    from.origin = from.bytes.at;
    return from;
}

static double take_number(reader *from, char kind, uint32_t size) {
    hm_take(&from->bytes, from->is_cdr ? (size - (size_t)(from->bytes.at - from->origin) % size) % size : 0);
    const hm_cursor bytes = hm_take(&from->bytes, size);
    return bytes.overran ? 0 : hm_scalar_read((hm_scalar_type){kind, size, from->is_big_endian}, bytes.at);
}

static size_t take_whole(reader *from, uint32_t size) {
    return (size_t)take_number(from, 'U', size);
}

// Without the slash that frames used to begin with.
static void take_name(reader *from, char name[HM_ROS_NAME_BYTES]) {
    hm_cursor text = hm_take(&from->bytes, take_whole(from, 4));
    hm_take(&text, text.left > 0 && *text.at == '/');
    snprintf(name, HM_ROS_NAME_BYTES, "%.*s", text.left < HM_ROS_NAME_BYTES ? (int)text.left : HM_ROS_NAME_BYTES - 1,
             text.at);
}

static int64_t take_header(reader *from, char frame[HM_ROS_NAME_BYTES]) {
    hm_take(&from->bytes, from->is_cdr ? 0 : 4); // a sequence number
    const int64_t seconds = (int64_t)take_whole(from, 4), nanoseconds = (int64_t)take_whole(from, 4);
    take_name(from, frame);
    return seconds * 1000000000 + nanoseconds;
}

static void take_fields(reader *from, hm_record_layout *layout) {
    static const hm_scalar_type types[] = {{0, 0, false},   {'I', 1, false}, {'U', 1, false},
                                           {'I', 2, false}, {'U', 2, false}, {'I', 4, false},
                                           {'U', 4, false}, {'F', 4, false}, {'F', 8, false}};
    for (size_t left = take_whole(from, 4); left > 0 && !from->bytes.overran; left--) {
        char name[HM_ROS_NAME_BYTES];
        take_name(from, name);
        const size_t offset = take_whole(from, 4), type = take_whole(from, 1);
        take_whole(from, 4); // its count
        if (name[0] >= 'x' && name[0] <= 'z' && !name[1] && type < HM_COUNT_OF(types)) {
            layout->types[name[0] - 'x'] = types[type];
            layout->offsets[name[0] - 'x'] = (uint32_t)offset;
        }
    }
}

hm_status hm_ros_read_cloud(const hm_ros_message *message, hm_ros_cloud *cloud, hm_error *error) {
    reader from = begin(message);
    *cloud = (hm_ros_cloud){0};
    cloud->time = take_header(&from, cloud->frame);
    cloud->height = take_whole(&from, 4);
    cloud->width = take_whole(&from, 4);
    take_fields(&from, &cloud->layout);
    const bool is_big_endian = take_whole(&from, 1) != 0;
    cloud->layout.step = take_whole(&from, 4);
    const size_t row_step = take_whole(&from, 4), row_bytes = cloud->width * cloud->layout.step;
    const hm_cursor data = hm_take(&from.bytes, take_whole(&from, 4));
    cloud->data = data.at;
    cloud->row_step = cloud->height == 1 || row_step < row_bytes ? row_bytes : row_step; // some drivers leave it 0
    cloud->height = cloud->width > 0 ? cloud->height : 0;
    bool fits = cloud->layout.step <= MOST_POINT_STEP && row_bytes <= data.left;
    for (int axis = 0; axis < 3; axis++) {
        hm_scalar_type *type = &cloud->layout.types[axis];
        type->is_big_endian = is_big_endian;
        fits = fits && type->size > 0 && (size_t)cloud->layout.offsets[axis] + type->size <= cloud->layout.step;
    }
    if (data.overran ||
        (cloud->height > 0 && !(fits && (cloud->height - 1) * cloud->row_step <= data.left - row_bytes))) {
        return hm_fail_input(error, "a cloud on %s is damaged, or has no fields x, y and z", message->channel->topic);
    }
    return HM_OK;
}

hm_status hm_ros_read_transforms(const hm_ros_message *message, hm_frames *frames, hm_error *error) {
    reader from = begin(message);
    const bool is_static = strstr(message->channel->topic, "tf_static") != NULL;
    for (size_t left = take_whole(&from, 4); left > 0 && !from.bytes.overran; left--) {
        char parent[HM_ROS_NAME_BYTES], child[HM_ROS_NAME_BYTES];
        hm_transform sample = {.time = take_header(&from, parent)};
        take_name(&from, child);
        for (int i = 0; i < 7; i++) {
            *(i < 3 ? &sample.position[i] : &sample.wxyz[(i - 2) % 4]) = take_number(&from, 'F', 8); // w comes last
        }
        if (!from.bytes.overran) {
            HM_TRY(hm_frames_add(frames, parent, child, is_static, &sample, error));
        }
    }
    return from.bytes.overran ? hm_fail_input(error, "a message on %s is damaged", message->channel->topic) : HM_OK;
}
