// The kitting supermarket of configs/, as it is modelled and as it may really be.
#ifndef HM_TESTS_SUPPORT_SUPERMARKET_H
#define HM_TESTS_SUPPORT_SUPERMARKET_H

#include "tests/support/scenes.h"

// In a hall, after an edit with `put` and `remove` in which ' stands for ".
const hm_scene *supermarket_scene(const char *edit);
// Down its aisle, from x = 0 to `length`.
test_scan *drive_down_aisle(const hm_scene *scene, size_t count, double length, uint64_t seed);

#endif
