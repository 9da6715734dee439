// Writes MCAP recordings, in the encoding of ROS 1, of a sensor that moves through a room while it sweeps.
#ifndef HM_TESTS_SUPPORT_RECORDINGS_H
#define HM_TESTS_SUPPORT_RECORDINGS_H

#include "formats/io/scalar.h"
#include "tests/support/support.h"

// The Unix time at which the recordings begin. All other times here are seconds after it.
#define TEST_EPOCH 1700000000.0
#define TEST_SWEEP_SECONDS 0.1

// A point that is measured `offset` seconds after the stamp has this time: (offset + shift) / unit, with the stamp
// added to the shift if it is absolute.
typedef struct test_time_field {
    const char *name;
    hm_scalar_type type;
    double unit, shift;
    bool is_absolute;
} test_time_field;

// The sensor begins at (0, 0, 1), and drives along x while it turns.
typedef struct test_drive {
    double speed, turn_rate;
    int sweeps, columns, rows; // One sweep follows the other, from 0.2 s on. Each 50th ray has no return.
    const hm_box *boxes;       // Those that stand in the room.
    size_t box_count;
    double noise;

    bool is_laser_scan;    // It then has one row.
    bool is_instant;       // All rays of a sweep are measured at its stamp.
    bool is_stamped_last;  // The stamp is the last ray's time, and not the first's.
    bool lacks_margins;    // The transforms run from the first stamp to the last, and no further.
    const char *frame;     // Of the messages; null for "lidar".
    test_time_field field; // Of a cloud.
} test_drive;

extern const hm_box test_drive_room;

// Writes a scratch file with /tf and either /points or /scan, and returns its path.
const char *record_drive(const char *name, const test_drive *drive);

#endif
