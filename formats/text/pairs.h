// Reads tables of point pairs, from which a sensor is calibrated against its robot.
#ifndef HM_FORMATS_TEXT_PAIRS_H
#define HM_FORMATS_TEXT_PAIRS_H

#include "base/geometry.h"

enum { HM_PAIR_VALUES = 6 };

// One point in two frames.
typedef struct hm_pair {
    double at[HM_PAIR_VALUES]; // x, y and z in the sensor's frame, and then in that of the robot's base.
} hm_pair;

typedef HM_ARRAY(hm_pair) hm_pairs;

// Appends a pair for each row of a table, as table.h describes them. A header may name the columns "sensor x" to
// "base z", in any order. The caller frees the array, even after a failure. Messages name the file.
hm_status hm_pairs_read(const char *path, hm_pairs *pairs, hm_error *error);

#endif
