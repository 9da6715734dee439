// Motion compensation: moves each point of a sweep from the sensor's frame at its own time into one reference frame.
#ifndef HM_FORMATS_CLOUDS_DESKEW_H
#define HM_FORMATS_CLOUDS_DESKEW_H

#include "base/geometry.h"

// A sweep's points, each with its time. The times may have any unit and any origin. A zeroed struct is empty.
typedef struct hm_timed_points {
    hm_coordinates xyz;
    HM_ARRAY(double) times;
} hm_timed_points;

// The times of a sweep's valid points. Those of the others are ignored, since drivers leave them unset.
typedef struct hm_time_range {
    double first, last; // Both are 0 if no point is valid.
    bool is_finite;     // If not, ignore the range.
} hm_time_range;

// Poses are blended linearly within a step. For a sweep that turns by 1 rad, that is wrong by 3 mm at 100 m.
enum { HM_MOTION_STEPS = 64 };

// The sensor's motion at evenly spaced times.
typedef struct hm_motion_table {
    hm_time_range range;
    bool moves; // Some pose differs from the reference by more than its rounding.
    // For each time, the four columns of reference_from_sensor less the identity. Each is padded to four floats.
    float columns[HM_MOTION_STEPS + 1][4][4];
} hm_motion_table;

// Makes room for a number of points, which are not initialised. Returns false where memory runs out.
bool hm_timed_points_resize(hm_timed_points *points, size_t count);

// Frees the arrays, and leaves the points empty.
void hm_timed_points_free(hm_timed_points *points);

// Finds the earliest and the latest time of a valid point.
hm_time_range hm_time_range_of(const hm_timed_points *points);

// The time of one of a table's poses, whose index runs from 0 to HM_MOTION_STEPS.
double hm_motion_table_time(const hm_motion_table *table, int index);

// Sets one pose of a table that began as zeros with a range. Both poses may be in any one fixed frame.
void hm_motion_table_set(hm_motion_table *table, int index, const hm_pose *fixed_from_reference,
                         const hm_pose *fixed_from_sensor);

// Moves the valid points into the reference frame. The table must be full, and have the points' range, which must be
// finite and not empty. If the table does not move, no bit changes.
void hm_deskew(const hm_motion_table *table, hm_timed_points *points);

#endif
