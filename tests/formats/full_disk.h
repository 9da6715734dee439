// Stands in for a full disk.
#ifndef HM_TESTS_FORMATS_FULL_DISK_H
#define HM_TESTS_FORMATS_FULL_DISK_H

#include <signal.h>
#include <sys/resource.h>

#include "tests/support/support.h"

// Makes writes beyond this size of a file fail. RLIM_INFINITY lifts the limit again.
static inline void limit_files_to(rlim_t bytes) {
    struct rlimit limit;
    signal(SIGXFSZ, SIG_IGN);
    REQUIRE(getrlimit(RLIMIT_FSIZE, &limit) == 0);
    limit.rlim_cur = bytes < limit.rlim_max ? bytes : limit.rlim_max;
    REQUIRE(setrlimit(RLIMIT_FSIZE, &limit) == 0);
}

#endif
