// Whole cloud files as arrays.
#ifndef HM_TESTS_SUPPORT_CLOUDS_H
#define HM_TESTS_SUPPORT_CLOUDS_H

#include "tests/support/support.h"

typedef struct test_cloud {
    HM_ARRAY(double) xyz; // in hall coordinates, invalid points included
    size_t count, valid;
    uint64_t scans;
    hm_box bounds; // of the valid ones
} test_cloud;

hm_status try_cloud(const char *path, test_cloud *cloud);
test_cloud read_cloud(const char *path);
// The file must hold exactly these points.
void require_points(const char *path, const double (*expected)[3], size_t count, double tolerance);
// The file must be refused, by name, with these words.
void require_refusal(const char *path, const char *words);

#endif
