// The threads, back end and scratch memory that do the work.
#ifndef HALLMAP_CONTEXT_H
#define HALLMAP_CONTEXT_H

#include "hallmap/base.h"

#ifdef __cplusplus
extern "C" {
#endif

// No choice here changes a result, only the time that it takes.
typedef enum hm_backend_choice { HM_BACKEND_AUTO, HM_BACKEND_CPU, HM_BACKEND_CUDA } hm_backend_choice;
typedef enum hm_instructions {
    HM_INSTRUCTIONS_AUTO,
    HM_INSTRUCTIONS_PORTABLE,
    HM_INSTRUCTIONS_AVX2,
    HM_INSTRUCTIONS_AVX512
} hm_instructions;

typedef struct hm_context_options {
    size_t size;
    int threads; // 0: one for each core that the process may use
    hm_backend_choice backend;
    hm_instructions instructions;
    uint64_t memory_budget_bytes; // the most that one map may take; 0: half of the machine's memory
    int device;                   // which GPU
} hm_context_options;

static inline hm_context_options hm_default_context_options(void) {
    hm_context_options options = {sizeof options, 0, HM_BACKEND_AUTO, HM_INSTRUCTIONS_AUTO, 0, 0};
    return options;
}

// One thread at a time may use a context. Any context can work on any map.
typedef struct hm_context hm_context;

// Null options mean the defaults. Fails where the chosen back end or instruction set is not available. A GPU is used
// only after a quick self-test there has matched the CPU. If it fails later, that call fails and leaves its map whole;
// with HM_BACKEND_AUTO the calls after it run on the CPU.
HM_API hm_status hm_context_new(const hm_context_options *options, hm_context **context, hm_error *error);
// Ends the context's threads and frees it. The maps that it worked on stay valid. Null is allowed.
HM_API void hm_context_destroy(hm_context *context);

// Why HM_BACKEND_AUTO runs on the CPU, or null where it does not or was not chosen.
HM_API const char *hm_context_cpu_reason(const hm_context *context);

#ifdef __cplusplus
}
#endif
#endif
