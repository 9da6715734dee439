// Tries each unit and origin of a sweep's times, and keeps those with which the sweep is plausible.
//
// Velodyne's `time` is float32 seconds from the stamp, and negative if the stamp is the last packet's. Ouster's `t` and
// Livox's `offset_time` are uint32 nanoseconds from it. `timestamp` is a float64 on the stamp's clock: in seconds from
// Hesai and RoboSense, and in nanoseconds from Livox. python/hallmap/_sweeps.py has the same rules for the bridges.
#include "formats/recordings/point_times.h"

#include <math.h>

typedef struct time_unit {
    double seconds;
    const char *name;
} time_unit;

enum { SECONDS, MILLISECONDS, MICROSECONDS, NANOSECONDS, UNITS };

static const time_unit units[UNITS] = {
    {1, "seconds"}, {1e-3, "milliseconds"}, {1e-6, "microseconds"}, {1e-9, "nanoseconds"}};

// A sweep lasts about one period of its sensor. Twice that allows for jitter, and for a stamp that was set on arrival.
static const double most_periods = 2;
// The longest sweep in seconds of a sensor whose period is unknown.
static const double longest_lone_sweep = 1;
// Lidars make 2 to 200 sweeps a second. Units are 1000 apart, so at most one puts a duration between these.
static const double shortest_usual_sweep = 0.005, longest_usual_sweep = 0.5;
// An offset this close to the stamp, in seconds, is the first packet's.
static const double packet_duration = 0.002;

// The seconds by which a time lies outside the sweep.
static double gap_to(const hm_time_range *range, double time, const time_unit *unit) {
    return fmax(0, fmax(range->first - time, time - range->last)) * unit->seconds;
}

// The unit in which the times lie around the stamp, or null. No two can, unless the clock has only just begun.
static const time_unit *unit_on_stamps_clock(const hm_time_evidence *evidence, double longest) {
    const hm_time_range *range = &evidence->range;
    for (const time_unit *unit = units; unit < units + UNITS; unit++) {
        const double gap = gap_to(range, evidence->stamp / unit->seconds, unit);
        const bool is_nearer_than_zero = gap + packet_duration < gap_to(range, 0, unit);
        if ((range->last - range->first) * unit->seconds <= longest && gap <= longest && is_nearer_than_zero) {
            return unit;
        }
    }
    return NULL;
}

// The unit in which the sweep has a usual duration, or else the drivers' own if that is possible, or else null.
static const time_unit *unit_by_duration(const hm_time_range *range, const time_unit *drivers_unit, double longest) {
    const double duration = range->last - range->first;
    const bool is_possible = duration * drivers_unit->seconds <= longest;
    for (const time_unit *unit = units; unit < units + UNITS; unit++) {
        const double seconds = duration * unit->seconds;
        const bool is_usual = seconds >= shortest_usual_sweep && seconds <= fmin(longest_usual_sweep, longest);
        if (is_usual && (!is_possible || unit->seconds >= drivers_unit->seconds)) {
            return unit;
        }
    }
    return is_possible ? drivers_unit : NULL;
}

hm_time_scale hm_time_scale_of(const hm_time_evidence *evidence) {
    const hm_time_range *range = &evidence->range;
    const double longest =
        evidence->period > 0 ? fmin(most_periods * evidence->period, HM_LONGEST_SWEEP) : longest_lone_sweep;

    const time_unit *unit = unit_on_stamps_clock(evidence, longest);
    if (unit) {
        return (hm_time_scale){.is_found = true,
                               .origin = evidence->stamp / unit->seconds,
                               .unit = unit->seconds,
                               .unit_name = unit->name};
    }

    const time_unit *drivers_unit = &units[evidence->is_integer ? NANOSECONDS : SECONDS];
    unit = unit_by_duration(range, drivers_unit, longest);
    if (!unit) {
        return (hm_time_scale){0};
    }

    const bool is_on_another_clock = gap_to(range, 0, unit) > longest;
    return (hm_time_scale){.is_found = true,
                           .origin = is_on_another_clock ? range->first : 0,
                           .unit = unit->seconds,
                           .unit_name = unit->name,
                           .is_unit_assumed = unit != drivers_unit,
                           .is_origin_assumed = is_on_another_clock};
}
