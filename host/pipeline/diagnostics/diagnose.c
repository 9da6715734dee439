// Runs the back ends' self-tests, and lists the devices and libraries.
#include "host/pipeline/diagnostics/diagnose.h"

#include <stdio.h>
#include <zmq.h>

#include "base/machine.h"
#include "formats/storage/hdf5_file.h"
#include "host/core/map/context.h"
#include "kernels/cpu/cpu.h"
#include "kernels/cuda/cuda.h"

enum { NO_PATCH_LEVEL = -1 };

// A major version of 0 stands for a library that is absent.
static bool add_version(cJSON *libraries, const char *name, int major, int minor, int patch) {
    if (major <= 0) {
        return hm_json_add_text(libraries, name, "none");
    }

    char text[48];
    if (patch == NO_PATCH_LEVEL) {
        snprintf(text, sizeof text, "%d.%d", major, minor);
    } else {
        snprintf(text, sizeof text, "%d.%d.%d", major, minor, patch);
    }
    return hm_json_add_text(libraries, name, text);
}

// CUDA gives a version as 1000 * major + 10 * minor.
static bool add_cuda_version(cJSON *libraries, const char *name, int version) {
    return add_version(libraries, name, version / 1000, version % 1000 / 10, NO_PATCH_LEVEL);
}

static bool add_libraries(cJSON *answer) {
    int zmq[3];
    unsigned hdf5[3];
    zmq_version(&zmq[0], &zmq[1], &zmq[2]);
    hm_hdf5_version(hdf5);
    const hm_cuda_versions cuda = hm_cuda_versions_found();

    cJSON *libraries = hm_json_add_object(answer, "libraries");
    return add_version(libraries, "zeromq", zmq[0], zmq[1], zmq[2]) &&
           add_version(libraries, "hdf5", (int)hdf5[0], (int)hdf5[1], (int)hdf5[2]) &&
           hm_json_add_text(libraries, "cjson", cJSON_Version()) &&
           add_cuda_version(libraries, "cuda_runtime", cuda.runtime) &&
           add_cuda_version(libraries, "cuda_driver", cuda.driver);
}

// The vector code must give the same results as the portable code.
static hm_status test_cpu(const hm_context *context, hm_error *error) {
    hm_backend *portable = NULL;
    HM_TRY(hm_cpu_backend_new(context->pool, HM_INSTRUCTIONS_PORTABLE, &portable, error));

    const hm_status status = hm_backend_self_test(context, context->cpu, portable, error);
    portable->operations->destroy(portable);
    return hm_placed(status, error, "%s did not pass its self-test", context->cpu->name);
}

// Making a context on a GPU runs its self-test.
static hm_status test_gpu(hm_context_options options, int index, hm_cuda_device *device, hm_error *error) {
    HM_TRY(hm_cuda_describe(index, device, error));

    options.backend = HM_BACKEND_CUDA;
    options.device = index;
    hm_context *context = NULL;
    const hm_status status = hm_context_new(&options, &context, error);
    hm_context_destroy(context);
    return status;
}

static bool add_gpu(cJSON *gpus, const hm_context_options *options, int index) {
    hm_cuda_device device = {0};
    hm_error cause;
    const bool passed = test_gpu(*options, index, &device, &cause) == HM_OK;

    cJSON *json = hm_json_add_object(gpus, NULL);
    return hm_json_add_number(json, "device", index) && hm_json_add_text(json, "name", device.name) &&
           hm_json_add_number(json, "architecture", device.architecture) &&
           hm_json_add_number(json, "memory_bytes", (double)device.memory_bytes) &&
           hm_json_add_text(json, "self_test", passed ? "passed" : cause.message);
}

static bool add_gpus(cJSON *answer, const hm_context_options *options) {
    int count = 0;
    hm_cuda_count_devices(&count, NULL); // without a driver there are none

    cJSON *gpus = hm_json_add_array(answer, "gpus");
    bool added = gpus != NULL;
    for (int index = 0; index < count && added; index++) {
        added = add_gpu(gpus, options, index);
    }
    return added;
}

static bool add_machine(cJSON *answer, const hm_context *context) {
    const char *cpu_reason = hm_context_cpu_reason(context);
    return hm_json_add_text(answer, "version", HM_VERSION) &&
           hm_json_add_text(answer, "backend", context->backend->name) &&
           (!cpu_reason || hm_json_add_text(answer, "cpu_reason", cpu_reason)) &&
           hm_json_add_text(answer, "cpu", context->cpu->name) && hm_json_add_text(answer, "cpu_self_test", "passed") &&
           hm_json_add_number(answer, "cores", hm_machine_cores()) &&
           hm_json_add_number(answer, "memory_bytes", (double)hm_machine_memory_bytes());
}

static hm_status diagnose(const hm_context *context, const hm_context_options *options, cJSON *answer,
                          hm_error *error) {
    HM_TRY(test_cpu(context, error));
    HM_TRY_ALLOC(add_machine(answer, context) && add_libraries(answer) && add_gpus(answer, options), error);
    return HM_OK;
}

hm_status hm_diagnose(const hm_context_options *options, cJSON *answer, hm_error *error) {
    hm_context *context = NULL;
    HM_TRY(hm_context_new(options, &context, error));

    const hm_status status = diagnose(context, options, answer, error);
    hm_context_destroy(context);
    return status;
}
