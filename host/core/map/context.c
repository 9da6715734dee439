// A running context's back end and memory. startup/new_context.c makes it.
#include "host/core/map/context.h"

void hm_context_release_gpu(hm_context *context) {
    if (context->backend != context->cpu) {
        context->backend->operations->destroy(context->backend);
        context->backend = context->cpu;
    }
}

void hm_context_free_scratch(hm_context *context) {
    hm_array_free(&context->held_points);
    hm_array_free(&context->filtered_points);
    hm_array_free(&context->mixed_points);
    hm_array_free(&context->ray_sample.rays);
    hm_array_free(&context->scan_points.list);
    hm_array_free(&context->crossings);
}

void hm_context_destroy(hm_context *context) {
    if (!context) {
        return;
    }

    hm_context_release_gpu(context);
    if (context->cpu) {
        context->cpu->operations->destroy(context->cpu);
    }
    hm_pool_destroy(context->pool);
    hm_context_free_scratch(context);
    free(context);
}

const char *hm_context_cpu_reason(const hm_context *context) {
    const bool has_fallen_back = context->falls_back && context->backend == context->cpu;
    return has_fallen_back ? context->cpu_reason.message : NULL;
}

hm_backend *hm_context_backend(hm_context *context) {
    if (context->backend->fault && context->falls_back) {
        hm_error_set(&context->cpu_reason, "%s", context->backend->fault);
        hm_context_release_gpu(context);
    }
    return context->backend;
}
