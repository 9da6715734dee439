// Starts the threads and chooses the back end.
#include "host/map/context.h"

#include "base/machine.h"
#include "base/options.h"
#include "kernels/cpu/cpu.h"

static hm_status start(hm_context *context, const hm_context_options *options, hm_error *error) {
    if (options->backend == HM_BACKEND_CUDA) {
        return hm_fail(error, HM_ERROR_DEVICE,
                       "this build of hallmap has no CUDA back end; use the back end cpu or auto");
    }
    context->budget_bytes = options->memory_budget_bytes ? options->memory_budget_bytes : hm_machine_memory_bytes() / 2;
    HM_TRY(hm_pool_new(options->threads ? options->threads : hm_min(hm_machine_cores(), HM_MAX_THREADS), &context->pool,
                       error));
    return hm_cpu_backend_new(context->pool, options->instructions, &context->backend, error);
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

void hm_context_destroy(hm_context *context) {
    if (!context) {
        return;
    }
    if (context->backend) {
        context->backend->operations->destroy(context->backend);
    }
    hm_pool_destroy(context->pool);
    hm_array_free(&context->held_points);
    free(context);
}
