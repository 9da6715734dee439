// Asks Linux for cores, memory and time.
#include "base/machine.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

int hm_machine_cores(void) {
    cpu_set_t allowed;
    const long cores =
        sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : sysconf(_SC_NPROCESSORS_ONLN);
    return cores > 0 ? (int)cores : 1;
}

uint64_t hm_machine_memory_bytes(void) {
    uint64_t bytes = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    FILE *limit_file = fopen("/sys/fs/cgroup/memory.max", "re");
    if (limit_file) {
        char text[32];
        const uint64_t limit = fgets(text, sizeof text, limit_file) ? strtoull(text, NULL, 10) : 0;
        bytes = limit > 0 && limit < bytes ? limit : bytes;
        fclose(limit_file);
    }
    return bytes;
}

double hm_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
