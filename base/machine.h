// What the machine offers this process.
#ifndef HM_BASE_MACHINE_H
#define HM_BASE_MACHINE_H

#include <stdint.h>

// The number of cores on which this process may run, which is at least 1.
int hm_machine_cores(void);

// The physical memory, or the container's limit where that is lower.
uint64_t hm_machine_memory_bytes(void);

// Seconds on a clock that never jumps. Only the difference between two readings has a meaning.
double hm_seconds(void);

#endif
