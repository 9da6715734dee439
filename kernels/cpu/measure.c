// The measure stage of a scan: probes the drawn depth cube for the gaps between its rays.
#include "kernels/cpu/state.h"

enum { PROBES_PER_TASK = 48 };

typedef struct gap_probing {
    const hm_cpu *cpu;
    float *gaps;
} gap_probing;

static void probe_gaps(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const gap_probing *probing = user;
    const hm_cube *cube = &probing->cpu->view.cube;
    for (size_t i = begin; i < end; i++) {
        probing->gaps[i] = probing->cpu->loops->probe_gap(cube->least, cube->size, (int)i);
    }
}

hm_status hm_cpu_measure_scan(hm_backend *backend, hm_scan_measurement *measurement, hm_error *error) {
    (void)error;
    hm_cpu *cpu = (hm_cpu *)backend;
    gap_probing probing = {cpu, measurement->gaps};
    hm_parallel_for(cpu->pool, HM_PROBES, PROBES_PER_TASK, probe_gaps, &probing);

    memcpy(measurement->point_classes, cpu->point_classes, sizeof measurement->point_classes);
    return HM_OK;
}
