// Tables of point pairs: x, y and z in the sensor's frame, then in the robot's. A header may name them "sensor x" to
// "base z", in any order.
#ifndef HM_FORMATS_TEXT_PAIRS_H
#define HM_FORMATS_TEXT_PAIRS_H

#include "base/geometry.h"

typedef struct hm_pair {
    double at[6];
} hm_pair;

typedef HM_ARRAY(hm_pair) hm_pairs;

// Appends to the array, which the caller frees. Messages name the file.
hm_status hm_pairs_read(const char *path, hm_pairs *pairs, hm_error *error);

#endif
