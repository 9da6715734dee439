// Makes a context: starts its threads and chooses its back end. This lies above map/ and integrate/, because a GPU is
// tested by building maps on it.
#include "base/machine.h"
#include "base/options.h"
#include "host/core/map/context.h"
#include "kernels/cpu/cpu.h"
#include "kernels/cuda/cuda.h"

// After a failed self-test the GPU's back end is still the context's, and the caller releases it.
static hm_status start_gpu(hm_context *context, int device, hm_error *error) {
    HM_TRY(hm_cuda_backend_new(device, &context->backend, error));
    HM_TRY_AT(hm_backend_self_test(context, context->backend, context->cpu, error), error,
              "GPU %d did not pass its self-test", device);
    return HM_OK;
}

static hm_status start_context(hm_context *context, const hm_context_options *options, hm_error *error) {
    context->budget_bytes = options->memory_budget_bytes;
    if (context->budget_bytes == 0) {
        context->budget_bytes = hm_machine_memory_bytes() / 2;
    }

    const int threads = options->threads ? options->threads : hm_min(hm_machine_cores(), HM_MAX_THREADS);
    HM_TRY(hm_pool_new(threads, &context->pool, error));
    HM_TRY(hm_cpu_backend_new(context->pool, options->instructions, &context->cpu, error));
    context->backend = context->cpu;

    if (options->backend == HM_BACKEND_CUDA) {
        HM_TRY_AT(start_gpu(context, options->device, error), error, "the back end cuda cannot run");
    } else if (options->backend == HM_BACKEND_AUTO) {
        if (start_gpu(context, options->device, &context->cpu_reason) != HM_OK) {
            hm_context_release_gpu(context);
        }
        context->falls_back = true;
    }
    return HM_OK;
}

hm_status hm_context_new(const hm_context_options *options, hm_context **context, hm_error *error) {
    hm_context_options chosen = hm_default_context_options();
    hm_copy_sized(&chosen, options);

    hm_context *made = calloc(1, sizeof *made);
    HM_TRY_ALLOC(made, error);
    const hm_status status = start_context(made, &chosen, error);
    if (status != HM_OK) {
        hm_context_destroy(made);
        return status;
    }

    *context = made;
    return HM_OK;
}
