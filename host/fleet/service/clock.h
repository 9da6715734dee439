// Puts the stamps of robots' scans on the hall's clock, and measures how far each robot's clock is off. The rules are
// in docs/health.md. Nothing here reads a clock, and all times are in Unix seconds.
#ifndef HM_HOST_FLEET_SERVICE_CLOCK_H
#define HM_HOST_FLEET_SERVICE_CLOCK_H

#include <stdbool.h>

// Two times agree if they differ by no more than this many seconds, which allows for a sweep and its way over a WLAN.
#define HM_CLOCK_TOLERANCE 1.0

// It begins as zeros.
typedef struct hm_hall_clock {
    double latest; // of the times that scans have got
    bool is_live;  // it is the server's clock, and not that of some stamps from long ago
} hm_hall_clock;

// It begins as zeros.
typedef struct hm_robot_clock {
    bool is_measured;
    double offset; // by which it is ahead of the server's
    bool is_wrong; // that offset is more than a delay or a burst of buffered scans explains

    double shift;                       // from its stamps to the hall's clock
    double stamp, stamp_arrived;        // its latest stamp, and when that first came
    double window_began, window_offset; // the arrival and the offset of the scan that began the present window
    double steady_since, steady_offset; // the same for the run of scans whose offsets agree
} hm_robot_clock;

// Returns the time on the hall's clock of a scan with this stamp that arrived at this time of the server's. That is
// never more than the tolerance after its arrival.
double hm_clock_take_stamp(hm_hall_clock *hall, hm_robot_clock *robot, double stamp, double arrived);
// Notes a scan that had no stamp, and so has this time of the server's.
void hm_clock_take_unstamped(hm_hall_clock *hall, double time);

#endif
