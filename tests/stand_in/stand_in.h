// Controls the stand-in for CUDA, which runs the back end's own .cu files on the CPU.
//
// It is as unhelpful as CUDA is allowed to be. Blocks and threads run in shuffled order. Work stays queued until
// something waits for it. Fresh memory holds garbage. Device memory faults when the host touches it, and ends at a
// guard page. It proves logic. It says nothing of speed, of CUB itself, or of memory ordering between threads that
// truly run at once.
//
// A program takes its machine from the environment: STAND_IN_MACHINE, STAND_IN_MEMORY_MB and STAND_IN_FAIL_AT.
#ifndef HM_TESTS_STAND_IN_STAND_IN_H
#define HM_TESTS_STAND_IN_STAND_IN_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct stand_in_machine {
    // "no driver", "old driver", "no device", "old device", "wrong results", or anything else for two good devices.
    const char *kind;
    uint64_t memory_bytes;
    // Allocations, copies, launches and CUB calls are numbered from 1 in `fallible_calls`. The one with this number
    // fails: an allocation for want of memory, and other work when its turn comes, with an error that stays.
    uint64_t fail_at;
    bool is_lost;
} stand_in_machine;

typedef struct stand_in_counts {
    uint64_t fallible_calls, allocations, launches, waits;
    uint64_t live_objects, device_bytes; // allocations, streams and events that have not been freed
    uint64_t bytes_up, bytes_down;
    uint64_t overlapping_uploads; // that were queued while another stream still had kernels to run
    int open_ranges;              // of NVTX
} stand_in_counts;

extern stand_in_machine stand_in;
extern stand_in_counts stand_in_count;

// Small CUDA programs that add one to each of some numbers, and say whether the result was right.
typedef enum planted_fault {
    NO_FAULT,
    WRITE_OUT_OF_BOUNDS,
    NO_STREAM_WAIT,
    NO_EVENT_WAIT,
    NO_BARRIER,
    HALF_A_BARRIER,
    HOST_READS_DEVICE
} planted_fault;

bool run_planted(planted_fault fault);

#ifdef __cplusplus
}
#endif
#endif
