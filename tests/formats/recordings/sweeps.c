// Reading recordings whose sensor moves during each sweep.
#include "host/core/survey/survey.h"
#include "tests/support/clouds.h"
#include "tests/support/recordings.h"

#define FLOAT32                                                                                                        \
    { .kind = HM_SCALAR_FLOAT, .size = 4 }
#define FLOAT64                                                                                                        \
    { .kind = HM_SCALAR_FLOAT, .size = 8 }
#define UINT32                                                                                                         \
    { .kind = HM_SCALAR_UNSIGNED, .size = 4 }
#define INT32                                                                                                          \
    { .kind = HM_SCALAR_SIGNED, .size = 4 }

// Without compensation the points of these drives are off by more than the first, in metres.
static const double skewed = 0.5, sharp = 0.001;

typedef struct reading {
    size_t scans, valid;
    double worst;  // The largest distance of a point from the room's surfaces.
    uint64_t hash; // Of all points' bits.
    double last_stamp;
    int warnings;
    const char *warning; // The first.
} reading;

static void note_warning(void *user, const char *message) {
    reading *read = user;
    if (read->warnings++ == 0) {
        read->warning = formatted("%s", message);
    }
}

static void note_point(reading *read, const hm_pose *pose, double point[3]) {
    for (int axis = 0; axis < 3; axis++) {
        uint64_t bits = 0;
        memcpy(&bits, &point[axis], sizeof bits);
        read->hash = (read->hash << 7 | read->hash >> 57) * 31 + bits;
    }
    if (!hm_is_valid_point(point)) {
        return;
    }

    hm_pose_apply(pose, point, point);
    double outside = -INFINITY;
    for (int axis = 0; axis < 3; axis++) {
        outside = fmax(outside, fmax(test_drive_room.min[axis] - point[axis], point[axis] - test_drive_room.max[axis]));
    }
    read->worst = fmax(read->worst, fabs(outside));
    read->valid++;
}

static reading read_file(const char *path, hm_cloud_options options) {
    reading read = {.warning = ""};
    options.warnings = (hm_warnings){note_warning, &read};
    hm_cloud *cloud = NULL;
    OK(hm_cloud_open(path, &options, &cloud, &test_error));

    hm_cloud_scan scan;
    for (OK(hm_cloud_next_scan(cloud, &scan, &test_error)); scan.found;
         OK(hm_cloud_next_scan(cloud, &scan, &test_error))) {
        read.scans++;
        read.last_stamp = hm_cloud_stamp(cloud).seconds;
        hm_cloud_batch batch;
        do {
            OK(hm_cloud_read(cloud, &batch, &test_error));
            for (size_t i = 0; i < batch.count; i++) {
                double point[3];
                hm_cloud_batch_point(&batch, i, point);
                note_point(&read, &scan.pose, point);
            }
        } while (batch.count > 0);
    }
    hm_cloud_close(cloud);
    return read;
}

static reading read_drive(const test_drive *drive, bool is_deskewed) {
    return read_file(record_drive("drive.mcap", drive), (hm_cloud_options){.is_deskewed = is_deskewed});
}

static test_drive drive_with(test_time_field field) {
    return (test_drive){.speed = 1.5, .turn_rate = 1, .sweeps = 4, .columns = 200, .rows = 4, .field = field};
}

static void require_untouched(const test_drive *drive, const char *warning) {
    const reading read = read_drive(drive, false);
    REQUIRE(read.hash == read_drive(drive, true).hash);
    REQUIRE(read.warnings == (warning != NULL), "%s", read.warning);
    CONTAINS(read.warning, warning ? warning : "");
}

Test(sweeps, are_compensated_with_each_drivers_times) {
    static const struct {
        test_time_field field;
        bool is_stamped_last;
    } drivers[] = {
        {{"time", FLOAT32, 1, 0, false}, false},          // Velodyne, stamped at the first packet
        {{"time", FLOAT32, 1, 0, false}, true},           // and at the last
        {{"t", UINT32, 1e-9, 0, false}, false},           // Ouster
        {{"offset_time", UINT32, 1e-9, 0, false}, false}, // Livox
        {{"timestamp", FLOAT64, 1e-9, 0, true}, false},   // Livox
        {{"timestamp", FLOAT64, 1, 0, true}, false},      // Hesai
        {{"timestamp", FLOAT64, 1, 0, true}, true},       // RoboSense
        {{"Time_Stamp", INT32, 1e-9, 0, false}, true},    {{"timestamp", FLOAT64, 1e-6, 0, true}, false},
    };
    for (size_t i = 0; i < HM_COUNT_OF(drivers); i++) {
        test_drive drive = drive_with(drivers[i].field);
        drive.is_stamped_last = drivers[i].is_stamped_last;
        const reading read = read_drive(&drive, false), raw = read_drive(&drive, true);
        REQUIRE(read.worst < sharp && raw.worst > skewed, "%zu: %g and %g", i, read.worst, raw.worst);
        REQUIRE(read.valid == (size_t)4 * 784 && read.warnings == 0, "%zu: %s", i, read.warning);
        NEAR(read.last_stamp, TEST_EPOCH + 0.5, 1e-6);
    }
}

Test(sweeps, of_more_than_one_batch_are_compensated_whole) {
    test_drive drive = drive_with((test_time_field){"t", UINT32, 1e-9, 0, false});
    drive.sweeps = 1;
    drive.rows = 700;
    const reading read = read_drive(&drive, false);
    REQUIRE(read.worst < sharp && read.valid == 137200);
}

Test(sweeps, with_unusual_times_are_compensated_with_one_warning_of_what_was_assumed) {
    static const struct {
        test_time_field field;
        const char *words;
    } cases[] = {
        {{"time", FLOAT32, 1e-3, 0, false}, "taken to be milliseconds from the message's stamp"},
        {{"t", UINT32, 1e-6, 0, false}, "taken to be microseconds from the message's stamp"},
        {{"timestamp", FLOAT64, 1e-9, 0, false}, "taken to be nanoseconds from the message's stamp"},
        {{"timestamp", FLOAT64, 1, -37, true}, "taken to be seconds on another clock"},
        {{"timestamp", FLOAT64, 1e-9, 4321, false}, "taken to be nanoseconds on another clock"},
    };
    for (size_t i = 0; i < HM_COUNT_OF(cases); i++) {
        const test_drive drive = drive_with(cases[i].field);
        const reading read = read_drive(&drive, false);
        REQUIRE(read.worst < sharp && read.warnings == 1, "%zu: %g", i, read.worst);
        CONTAINS(read.warning, cases[i].words);
    }
}

Test(sweeps, with_senseless_times_are_left_alone_with_one_warning) {
    const test_drive shares = drive_with((test_time_field){"time", FLOAT32, TEST_SWEEP_SECONDS, 0, false});
    require_untouched(&shares, "(\"time\" on /points) run from 0 to 0.99");

    const test_drive rounded = drive_with((test_time_field){"timestamp", FLOAT32, 1, 0, true});
    require_untouched(&rounded, "fits no sweep; such scans are not compensated");

    const test_drive wrapped = drive_with((test_time_field){"t", UINT32, 1e-9, -0.05, false});
    require_untouched(&wrapped, "fits no sweep");

    const test_drive missing = drive_with((test_time_field){"time", FLOAT32, 1, NAN, false});
    require_untouched(&missing, "are not all finite");
}

Test(sweeps, keep_every_bit_where_there_is_nothing_to_compensate) {
    const test_drive moving = drive_with((test_time_field){"time", FLOAT32, 1, 0, false});
    test_drive still = moving, instant = moving, fixed = moving, untimed = moving;
    still.speed = still.turn_rate = 0;
    instant.is_instant = true;
    fixed.frame = "odom";
    untimed.field.name = "intensity";

    require_untouched(&still, NULL);
    require_untouched(&instant, NULL);
    require_untouched(&fixed, NULL);
    require_untouched(&untimed, NULL);
}

Test(sweeps, beyond_the_transforms_keep_their_velocity) {
    for (int is_stamped_last = 0; is_stamped_last < 2; is_stamped_last++) {
        test_drive drive = drive_with((test_time_field){"time", FLOAT32, 1, 0, false});
        drive.lacks_margins = true;
        drive.is_stamped_last = is_stamped_last;

        // The sensor's own velocity turns with it, which this drive's does not: 0.15 m by 0.1 rad.
        const reading read = read_drive(&drive, false);
        REQUIRE(read.scans == 4 && read.worst < 0.016 && read.warnings == 1, "%g", read.worst);
        CONTAINS(read.warning, "beyond the transforms");
    }
}

Test(sweeps, of_a_laser_scanner_are_compensated_whichever_ray_has_the_stamp) {
    for (int is_stamped_last = 0; is_stamped_last < 2; is_stamped_last++) {
        const test_drive drive = {.speed = 0.3,
                                  .turn_rate = 1,
                                  .sweeps = 300,
                                  .columns = 200,
                                  .is_laser_scan = true,
                                  .is_stamped_last = is_stamped_last};
        const reading read = read_drive(&drive, false);
        REQUIRE(read.worst < sharp && read.valid == (size_t)300 * 196, "%g", read.worst);
        REQUIRE(read_drive(&drive, true).worst > skewed);
        REQUIRE(read.warnings == is_stamped_last);
        CONTAINS(read.warning, is_stamped_last ? "stamped at their last ray" : "");
    }
}

Test(sweeps, a_cloud_is_chosen_before_a_laser_scan_unless_that_is_named) {
    const char *path = shared_data("recordings/luminar.bag");
    REQUIRE(read_file(path, (hm_cloud_options){0}).valid > 10000);

    const reading laser = read_file(path, (hm_cloud_options){.topics = "base_scan"});
    REQUIRE(laser.scans == 5 && laser.valid == 290);
}

enum { SIDE_CELLS = 1600, CELLS = SIDE_CELLS * SIDE_CELLS };

static hm_status fill_cell(void *is_filled, const double point[3], bool is_valid, hm_error *error) {
    (void)error;
    if (is_valid) {
        const long x = lround(point[0] / 0.05) + SIDE_CELLS / 2, y = lround(point[1] / 0.05) + SIDE_CELLS / 2;
        REQUIRE(x >= 0 && x < SIDE_CELLS && y >= 0 && y < SIDE_CELLS);
        ((bool *)is_filled)[x * SIDE_CELLS + y] = true;
    }
    return HM_OK;
}

// The number of squares of 5 cm that hold points of the real drive's navigation scanner.
static size_t cells_of_real_drive(bool is_deskewed) {
    const hm_cloud_options options = {.topics = "/driver_laser_navigation/laser_scan", .is_deskewed = is_deskewed};
    const char *path = shared_data("recordings/agv_laserscan.bag");
    bool *is_filled = test_memory(CELLS);
    uint64_t scans = 0;
    OK(hm_survey_visit_points(&(hm_survey){.paths = &path, .path_count = 1, .options = options}, fill_cell, is_filled,
                              &scans, &test_error));
    REQUIRE(scans == 590);

    size_t cells = 0;
    for (size_t i = 0; i < CELLS; i++) {
        cells += is_filled[i];
    }
    return cells;
}

// This driver stamps a scan when it arrives.
Test(sweeps, of_a_real_laser_scanner_come_out_sharper) {
    require_refusal(shared_data("recordings/agv_laserscan.bag"), "laser scans on several topics");
    REQUIRE((double)cells_of_real_drive(false) < 0.6 * (double)cells_of_real_drive(true));
}

Test(sweeps, with_poses_from_elsewhere_and_no_transforms_are_said_to_be_left_alone) {
    const char *path = shared_data("recordings/ouster.mcap");
    const reading plain = read_file(path, (hm_cloud_options){0});
    const reading posed = read_file(path, (hm_cloud_options){.has_other_poses = true});
    REQUIRE(plain.warnings == 0 && posed.warnings == 1 && posed.hash == plain.hash);
    CONTAINS(posed.warning, "no transforms say how the sensor moved");
}
