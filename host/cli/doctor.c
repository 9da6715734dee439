// hallmap doctor
#include <stdio.h>
#include <zmq.h>

#include "base/machine.h"
#include "formats/storage/hdf5_file.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "kernels/cpu/cpu.h"
#include "kernels/cuda/cuda.h"

static bool add_version(cJSON *libraries, const char *name, int major, int minor, int patch) {
    char text[48];
    snprintf(text, sizeof text, patch < 0 ? "%d.%d" : "%d.%d.%d", major, minor, patch);
    return hm_json_add_text(libraries, name, major > 0 ? text : "none");
}

static bool add_libraries(cJSON *answer) {
    cJSON *libraries = hm_json_add_object(answer, "libraries");
    const hm_cuda_versions cuda = hm_cuda_versions_found();
    int zmq[3];
    unsigned hdf5[3];
    zmq_version(&zmq[0], &zmq[1], &zmq[2]);
    hm_hdf5_version(hdf5);
    return add_version(libraries, "zeromq", zmq[0], zmq[1], zmq[2]) &&
           add_version(libraries, "hdf5", (int)hdf5[0], (int)hdf5[1], (int)hdf5[2]) &&
           hm_json_add_text(libraries, "cjson", cJSON_Version()) &&
           add_version(libraries, "cuda_runtime", cuda.runtime / 1000, cuda.runtime % 1000 / 10, -1) &&
           add_version(libraries, "cuda_driver", cuda.driver / 1000, cuda.driver % 1000 / 10, -1);
}

// The vector code is held against the portable code.
static hm_status test_cpu(const hm_context *context, hm_error *error) {
    hm_backend *portable = NULL;
    HM_TRY(hm_cpu_backend_new(context->pool, HM_INSTRUCTIONS_PORTABLE, &portable, error));
    const hm_status status = hm_backend_self_test(context, context->cpu, portable, error);
    portable->operations->destroy(portable);
    return hm_placed(status, error, "%s did not pass its self-test", context->cpu->name);
}

static bool add_gpu(cJSON *gpus, hm_context_options options, int index) {
    cJSON *json = hm_json_add_object(gpus, NULL);
    hm_cuda_device device = {0};
    hm_error cause;
    hm_context *context = NULL;
    options.backend = HM_BACKEND_CUDA;
    options.device = index;
    const bool passed =
        hm_cuda_describe(index, &device, &cause) == HM_OK && hm_context_new(&options, &context, &cause) == HM_OK;
    hm_context_destroy(context);
    return hm_json_add_number(json, "device", index) && hm_json_add_text(json, "name", device.name) &&
           hm_json_add_number(json, "architecture", device.architecture) &&
           hm_json_add_number(json, "memory_bytes", (double)device.memory_bytes) &&
           hm_json_add_text(json, "self_test", passed ? "passed" : cause.message);
}

static hm_status run(hm_call *call, hm_error *error) {
    const hm_context_options options = hm_context_options_from(call->settings);
    HM_TRY(hm_context_new(&options, &call->context, error));
    HM_TRY(test_cpu(call->context, error));
    cJSON *answer = call->answer;
    const char *cpu_reason = hm_context_cpu_reason(call->context);
    bool added = hm_json_add_text(answer, "version", HM_VERSION) &&
                 hm_json_add_text(answer, "backend", call->context->backend->name) &&
                 (!cpu_reason || hm_json_add_text(answer, "cpu_reason", cpu_reason)) &&
                 hm_json_add_text(answer, "cpu", call->context->cpu->name) &&
                 hm_json_add_text(answer, "cpu_self_test", "passed") &&
                 hm_json_add_number(answer, "cores", hm_machine_cores()) &&
                 hm_json_add_number(answer, "memory_bytes", (double)hm_machine_memory_bytes()) && add_libraries(answer);
    cJSON *gpus = hm_json_add_array(answer, "gpus");
    int count = 0;
    hm_cuda_count_devices(&count, NULL);
    for (int index = 0; index < count; index++) {
        added = added && add_gpu(gpus, options, index);
    }
    return added && gpus ? HM_OK : hm_fail_memory(error);
}

static void print(const cJSON *answer) {
    hm_print_members(answer);
    const cJSON *gpu = NULL;
    cJSON_ArrayForEach(gpu, hm_json_member(answer, "gpus")) {
        putchar('\n');
        hm_print_members(gpu);
    }
}

const hm_command hm_doctor_command = {
    "doctor",         HM_FOR_DOCTOR, "",  0,    0, "Show the machine's devices and libraries, and test each back end",
    "--backend cuda", NULL,          run, print};
