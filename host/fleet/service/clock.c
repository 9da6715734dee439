// A robot's own intervals count, as far as they fit into the time that has passed. Its stamps are shifted onto the
// hall's clock when they are in the future, go back, stand still, or stay behind.
#include "host/fleet/service/clock.h"

#include <math.h>

#include "host/fleet/state/robots.h"

// In seconds.
static const double window = 1;       // of arrivals, over which a robot shows whether it is catching up
static const double long_ago = 86400; // stamps older than this may be a recording's
static const double steady_run = 30;  // after which stamps that keep pace with the server's clock are no recording
static const double wrong_offset = 2; // from which a clock is wrong, until it is within the tolerance again

// A robot that sends its buffer gains at least this many seconds on the server's clock in each second.
static const double least_gain = 0.1;

// Returns whether a window has just ended in which the robot has not been catching up.
static bool measure_offset(hm_robot_clock *robot, double offset, double arrived) {
    const double elapsed = arrived - robot->window_began;
    const bool ends_window = robot->is_measured && fabs(elapsed) >= window;
    const double gain = offset - robot->window_offset;

    // The first scan after a gap has lost all of that gap, and may be the first of a burst.
    const bool is_settled = ends_window && gain < least_gain * elapsed &&
                            (gain > -HM_CLOCK_TOLERANCE || robot->window_offset < robot->offset - HM_CLOCK_TOLERANCE);
    if (!robot->is_measured || ends_window) {
        robot->window_began = arrived;
        robot->window_offset = offset;
    }
    if (!robot->is_measured || fabs(offset - robot->steady_offset) > HM_CLOCK_TOLERANCE) {
        robot->steady_since = arrived;
        robot->steady_offset = offset;
    }

    // A delay can only make a clock seem further behind.
    const double delay = robot->offset - offset;
    if (!robot->is_measured || is_settled || delay < 0 || delay > HM_LONGEST_SCAN_DELAY) {
        robot->offset = offset;
    }

    const bool is_certain = is_settled || offset > 0 || offset < -HM_LONGEST_SCAN_DELAY;
    if (fabs(robot->offset) <= HM_CLOCK_TOLERANCE) {
        robot->is_wrong = false;
    } else if (is_certain && fabs(offset) > wrong_offset) {
        robot->is_wrong = true;
    }
    return is_settled;
}

// Whether the robot's clock has been set back, or stands still.
static bool has_broken_off(const hm_robot_clock *robot, double stamp, double arrived) {
    if (stamp < robot->stamp - HM_CLOCK_TOLERANCE) {
        return true;
    }
    return stamp == robot->stamp && arrived - robot->stamp_arrived > HM_CLOCK_TOLERANCE;
}

double hm_clock_take_stamp(hm_hall_clock *hall, hm_robot_clock *robot, double stamp, double arrived) {
    const bool is_first = !robot->is_measured;
    const bool is_broken = !is_first && has_broken_off(robot, stamp, arrived);
    const bool is_settled = measure_offset(robot, stamp - arrived, arrived);
    if (is_first || stamp != robot->stamp) {
        robot->stamp = stamp;
        robot->stamp_arrived = arrived;
    }
    robot->is_measured = true;

    double time = stamp + robot->shift;
    hall->is_live |= time > arrived - long_ago || arrived - robot->steady_since >= steady_run;
    const double lag = (hall->is_live ? arrived : hall->latest) - time;
    const bool is_behind = (is_settled && lag > HM_CLOCK_TOLERANCE) || lag > HM_LONGEST_SCAN_DELAY ||
                           (is_first && time < hall->latest - HM_CLOCK_TOLERANCE);

    if (fabs(stamp - arrived) <= HM_CLOCK_TOLERANCE) {
        robot->shift = 0;
        time = stamp;
    } else if (time > arrived || is_broken || is_behind) {
        robot->shift = arrived - stamp;
        time = arrived;
    }

    hall->is_live |= time > arrived - long_ago;
    hall->latest = fmax(hall->latest, time);
    return time;
}

void hm_clock_take_unstamped(hm_hall_clock *hall, double time) {
    hall->is_live = true;
    hall->latest = fmax(hall->latest, time);
}
