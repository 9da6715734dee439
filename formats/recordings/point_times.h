// Works out what the times of a cloud's points mean. A PointCloud2 names neither their unit nor their origin.
#ifndef HM_FORMATS_RECORDINGS_POINT_TIMES_H
#define HM_FORMATS_RECORDINGS_POINT_TIMES_H

#include "formats/clouds/deskew.h"

// In seconds. A tilting scanner may take so long.
#define HM_LONGEST_SWEEP 10.0

// What is known of a sweep's times.
typedef struct hm_time_evidence {
    hm_time_range range; // As they are stored. It must be finite and not empty.
    bool is_integer;     // The type of their field.
    double stamp;        // The message's, in seconds.
    double period;       // The mean seconds between this sensor's messages, or 0 if that is unknown.
} hm_time_evidence;

// A point was measured (time - `origin`) * `unit` seconds after the stamp.
typedef struct hm_time_scale {
    bool is_found; // If not, the times fit no sweep in any unit.
    double origin, unit;
    const char *unit_name;
    bool is_unit_assumed;   // It is not the one that drivers use, and only the sweep's duration speaks for it.
    bool is_origin_assumed; // The times are on another clock than the stamp, which is taken to be the first point's.
} hm_time_scale;

// Recognises times on the stamp's clock in s, ms, us or ns, and offsets of either sign from the stamp, as floats in
// seconds or integers in nanoseconds. For all others it says what it has assumed.
hm_time_scale hm_time_scale_of(const hm_time_evidence *evidence);

#endif
