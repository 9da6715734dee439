// Asks Linux for cores, memory and time.
#include "base/machine.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

int hm_machine_cores(void) {
    cpu_set_t allowed;
    long cores = 0;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
        cores = CPU_COUNT(&allowed);
    } else {
        cores = sysconf(_SC_NPROCESSORS_ONLN);
    }
    return cores > 0 ? (int)cores : 1;
}

// Returns 0 where there is no limit, for which the file is absent or holds the word "max".
static uint64_t container_limit_bytes(void) {
    FILE *file = fopen("/sys/fs/cgroup/memory.max", "re");
    if (!file) {
        return 0;
    }

    char text[32];
    uint64_t limit = 0;
    if (fgets(text, sizeof text, file)) {
        limit = strtoull(text, NULL, 10);
    }
    fclose(file);
    return limit;
}

uint64_t hm_machine_memory_bytes(void) {
    const uint64_t physical = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    const uint64_t limit = container_limit_bytes();
    return limit > 0 && limit < physical ? limit : physical;
}

double hm_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
