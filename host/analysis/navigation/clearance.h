// Distances between the columns of a rectangle, each of which has a byte of flags.
#ifndef HM_HOST_ANALYSIS_NAVIGATION_CLEARANCE_H
#define HM_HOST_ANALYSIS_NAVIGATION_CLEARANCE_H

#include <stdbool.h>
#include <stdint.h>

// Adds `flag` to the columns that are at least `least` columns away from the rectangle's edge, and from every column
// whose flags under `mask` differ from `wanted`. The flags lie row by row. False, with nothing changed, where memory
// runs out.
bool hm_flag_far_from(const int size[2], uint8_t *flags, uint8_t mask, uint8_t wanted, double least, uint8_t flag);

#endif
