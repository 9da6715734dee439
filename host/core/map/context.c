// Starts the threads and chooses the back end.
#include "host/core/map/context.h"

#include "base/machine.h"
#include "base/options.h"
#include "kernels/cpu/cpu.h"
#include "kernels/cuda/cuda.h"

static void leave_gpu(hm_context *context) {
    if (context->backend != context->cpu) {
        context->backend->operations->destroy(context->backend);
        context->backend = context->cpu;
    }
}

static hm_status take_gpu(hm_context *context, int device, hm_error *error) {
    HM_TRY(hm_cuda_backend_new(device, &context->backend, error));
    HM_TRY_AT(hm_backend_self_test(context, context->backend, context->cpu, error), error,
              "GPU %d did not pass its self-test", device);
    return HM_OK;
}

static hm_status start(hm_context *context, const hm_context_options *options, hm_error *error) {
    const int threads = options->threads ? options->threads : hm_min(hm_machine_cores(), HM_MAX_THREADS);
    context->budget_bytes = options->memory_budget_bytes ? options->memory_budget_bytes : hm_machine_memory_bytes() / 2;
    HM_TRY(hm_pool_new(threads, &context->pool, error));
    HM_TRY(hm_cpu_backend_new(context->pool, options->instructions, &context->cpu, error));
    context->backend = context->cpu;
    if (options->backend == HM_BACKEND_CUDA) {
        HM_TRY_AT(take_gpu(context, options->device, error), error, "the back end cuda cannot run");
    } else if (options->backend == HM_BACKEND_AUTO &&
               take_gpu(context, options->device, &context->cpu_reason) != HM_OK) {
        leave_gpu(context);
    }
    context->falls_back = options->backend == HM_BACKEND_AUTO;
    return HM_OK;
}

hm_status hm_context_new(const hm_context_options *options, hm_context **context, hm_error *error) {
    hm_context_options chosen = hm_default_context_options();
    hm_copy_sized(&chosen, options);
    hm_context *made = calloc(1, sizeof *made);
    const hm_status status = made ? start(made, &chosen, error) : hm_fail_memory(error);
    if (status != HM_OK) {
        hm_context_destroy(made);
        return status;
    }
    *context = made;
    return HM_OK;
}

void hm_context_free_scratch(hm_context *context) {
    hm_array_free(&context->held_points);
    hm_array_free(&context->sifted_points);
    hm_array_free(&context->mixed_points);
    hm_array_free(&context->ray_sample.rays);
    hm_array_free(&context->scan_points.list);
    hm_array_free(&context->crossings);
}

void hm_context_destroy(hm_context *context) {
    if (!context) {
        return;
    }
    leave_gpu(context);
    if (context->cpu) {
        context->cpu->operations->destroy(context->cpu);
    }
    hm_pool_destroy(context->pool);
    hm_context_free_scratch(context);
    free(context);
}

const char *hm_context_cpu_reason(const hm_context *context) {
    return context->falls_back && context->backend == context->cpu ? context->cpu_reason.message : NULL;
}

hm_backend *hm_context_backend(hm_context *context) {
    if (context->backend->fault && context->falls_back) {
        hm_error_set(&context->cpu_reason, "%s", context->backend->fault);
        leave_gpu(context);
    }
    return context->backend;
}
