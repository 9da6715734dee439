// Casts each ray from the pose at its own time, and encodes the messages.
#include "tests/support/recordings.h"

#include "base/geometry.h"
#include "tests/support/mcap.h"

enum { TF_CHANNEL = 1, SWEEP_CHANNEL = 2 };
enum { INT32 = 5, UINT32, FLOAT32, FLOAT64 };
enum { RAYS_PER_GAP = 50, POINT_STEP = 20 };

static const double first_stamp = 0.2, transform_interval = 0.02, half_view = 0.6, max_range = 60;

const hm_box test_drive_room = {{-6.03, -5.03, 0.03}, {14.03, 7.03, 4.03}};

static void put_float(FILE *to, double value) {
    put_bytes(to, &(float){(float)value}, sizeof(float));
}

static long begin_message(FILE *to, uint64_t channel) {
    static const char sequence_and_times[20];
    const long start = begin_record(to, MCAP_MESSAGE);
    put_whole(to, channel, 2);
    put_bytes(to, sequence_and_times, sizeof sequence_and_times);
    return start;
}

static void put_header(FILE *to, double time, const char *frame) {
    const uint64_t nanoseconds = (uint64_t)llround(time * 1e9);
    put_whole(to, 0, 4);
    put_whole(to, (uint64_t)TEST_EPOCH + nanoseconds / 1000000000, 4);
    put_whole(to, nanoseconds % 1000000000, 4);
    put_text(to, frame);
}

static hm_pose pose_of(const test_drive *drive, double time) {
    return hm_pose_from_angles((const double[3]){drive->speed * time, 0, 1}, 0, 0, 0.3 + drive->turn_rate * time);
}

static void put_transform(FILE *to, const test_drive *drive, double time, const char *parent, const char *child) {
    const hm_pose pose = pose_of(drive, time);
    double wxyz[4];
    hm_pose_quaternion(&pose, wxyz);

    const long start = begin_message(to, TF_CHANNEL);
    put_whole(to, 1, 4);
    put_header(to, time, parent);
    put_text(to, child);
    put_bytes(to, pose.position, sizeof pose.position);
    put_bytes(to, (const double[4]){wxyz[1], wxyz[2], wxyz[3], wxyz[0]}, sizeof wxyz);
    end_record(to, start);
}

// The distances at which a ray enters and leaves a box.
static void cross_box(const hm_box *box, const double origin[3], const double direction[3], double *in, double *out) {
    *in = -INFINITY;
    *out = INFINITY;
    for (int axis = 0; axis < 3; axis++) {
        if (direction[axis] == 0) {
            *in = origin[axis] < box->min[axis] || origin[axis] > box->max[axis] ? INFINITY : *in;
            continue;
        }
        const double a = (box->min[axis] - origin[axis]) / direction[axis];
        const double b = (box->max[axis] - origin[axis]) / direction[axis];
        *in = fmax(*in, fmin(a, b));
        *out = fmin(*out, fmax(a, b));
    }
}

static double range_of(const test_drive *drive, double time, const double own_direction[3], hm_random *random) {
    const hm_pose pose = pose_of(drive, time);
    double direction[3], in = 0, range = 0;
    hm_pose_rotate(&pose, own_direction, direction);
    cross_box(&test_drive_room, pose.position, direction, &in, &range);

    for (size_t i = 0; i < drive->box_count; i++) {
        double out = 0;
        cross_box(&drive->boxes[i], pose.position, direction, &in, &out);
        if (in > 0 && in < out) {
            range = fmin(range, in);
        }
    }
    return range + hm_random_normal(random, drive->noise);
}

static double azimuth_of(const test_drive *drive, int column) {
    return -HM_PI + 2 * HM_PI * column / drive->columns;
}

// The seconds after the stamp.
static double offset_of(const test_drive *drive, int column) {
    const int stamped_column = drive->is_stamped_last ? drive->columns - 1 : 0;
    return drive->is_instant ? 0 : TEST_SWEEP_SECONDS * (column - stamped_column) / drive->columns;
}

static void put_laser_scan(FILE *to, const test_drive *drive, double stamp, hm_random *random) {
    const double fields[] = {azimuth_of(drive, 0),
                             azimuth_of(drive, drive->columns - 1),
                             2 * HM_PI / drive->columns,
                             offset_of(drive, 1) - offset_of(drive, 0),
                             TEST_SWEEP_SECONDS,
                             0.1,
                             max_range};
    for (size_t i = 0; i < HM_COUNT_OF(fields); i++) {
        put_float(to, fields[i]);
    }

    static const double no_returns[] = {INFINITY, 0, max_range, NAN};
    put_whole(to, (uint64_t)drive->columns, 4);
    for (int column = 0; column < drive->columns; column++) {
        const double direction[3] = {cos(azimuth_of(drive, column)), sin(azimuth_of(drive, column)), 0};
        const double range = range_of(drive, stamp + offset_of(drive, column), direction, random);
        put_float(to, column % RAYS_PER_GAP == 1 ? no_returns[column / RAYS_PER_GAP % 4] : range);
    }
    put_whole(to, 0, 4); // no intensities
}

// It takes eight bytes whatever its type.
static void put_time(FILE *to, const test_time_field *field, double stamp, double offset) {
    const double time = (offset + field->shift + (field->is_absolute ? TEST_EPOCH + stamp : 0)) / field->unit;
    if (field->type.kind != HM_SCALAR_FLOAT) {
        put_whole(to, (uint64_t)llround(time), 8);
    } else if (field->type.size == sizeof time) {
        put_bytes(to, &time, sizeof time);
    } else {
        put_float(to, time);
        put_whole(to, 0, 4);
    }
}

static void put_cloud_layout(FILE *to, const test_drive *drive) {
    const hm_scalar_type type = drive->field.type;
    const int float_type = type.size == sizeof(float) ? FLOAT32 : FLOAT64;
    const int whole_type = type.kind == HM_SCALAR_SIGNED ? INT32 : UINT32;
    const int time_type = type.kind == HM_SCALAR_FLOAT ? float_type : whole_type;
    const char *const names[] = {"x", "y", "z", drive->field.name};

    put_whole(to, (uint64_t)drive->rows, 4);
    put_whole(to, (uint64_t)drive->columns, 4);
    put_whole(to, HM_COUNT_OF(names), 4);
    for (size_t i = 0; i < HM_COUNT_OF(names); i++) {
        put_text(to, names[i]);
        put_whole(to, 4 * i, 4);
        put_whole(to, (uint64_t)(i < 3 ? FLOAT32 : time_type), 1);
        put_whole(to, 1, 4);
    }

    put_whole(to, 0, 1); // little-endian
    put_whole(to, POINT_STEP, 4);
    put_whole(to, POINT_STEP * (uint64_t)drive->columns, 4);
    put_whole(to, POINT_STEP * (uint64_t)drive->columns * (uint64_t)drive->rows, 4);
}

static void put_cloud(FILE *to, const test_drive *drive, double stamp, hm_random *random) {
    put_cloud_layout(to, drive);
    for (int ray = 0; ray < drive->rows * drive->columns; ray++) {
        if (ray % RAYS_PER_GAP == 1) {
            put_bytes(to, (const char[POINT_STEP]){0}, POINT_STEP); // Its time is unset too.
            continue;
        }

        const int row = ray / drive->columns, column = ray % drive->columns;
        const double up = half_view * ((2.0 * row + 1) / drive->rows - 1), around = azimuth_of(drive, column);
        const double direction[3] = {cos(up) * cos(around), cos(up) * sin(around), sin(up)};
        const double range = range_of(drive, stamp + offset_of(drive, column), direction, random);
        for (int axis = 0; axis < 3; axis++) {
            put_float(to, range * direction[axis]);
        }
        put_time(to, &drive->field, stamp, offset_of(drive, column));
    }
    put_whole(to, 0, 1); // not dense
}

const char *record_drive(const char *name, const test_drive *drive) {
    const char *path = scratch(name), *frame = drive->frame ? drive->frame : "lidar";
    FILE *to = fopen(path, "wb");
    REQUIRE(to);
    put_bytes(to, "\x89MCAP0\r\n", 8);
    put_channel(to, TF_CHANNEL, "/tf", "tf2_msgs/TFMessage");
    put_channel(to, SWEEP_CHANNEL, drive->is_laser_scan ? "/scan" : "/points",
                drive->is_laser_scan ? "sensor_msgs/LaserScan" : "sensor_msgs/PointCloud2");

    hm_random random = {1};
    for (int sweep = 0; sweep < drive->sweeps; sweep++) {
        const double stamp = first_stamp + sweep * TEST_SWEEP_SECONDS;
        const long start = begin_message(to, SWEEP_CHANNEL);
        put_header(to, stamp, frame);
        if (drive->is_laser_scan) {
            put_laser_scan(to, drive, stamp, &random);
        } else {
            put_cloud(to, drive, stamp, &random);
        }
        end_record(to, start);
    }

    const double margin = drive->lacks_margins ? 0 : first_stamp;
    const long intervals = lround(((drive->sweeps - 1) * TEST_SWEEP_SECONDS + 2 * margin) / transform_interval);
    for (long i = 0; i <= intervals; i++) {
        put_transform(to, drive, first_stamp - margin + (double)i * transform_interval, "map", frame);
    }

    end_record(to, begin_record(to, MCAP_DATA_END));
    REQUIRE(fclose(to) == 0);
    return path;
}
