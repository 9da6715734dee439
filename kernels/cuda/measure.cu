// The measure stage of a scan: probes the drawn depth cube for the gaps between its rays.
#include <algorithm>

#include "kernels/cuda/state.cuh"

namespace hm {

// Copies the drawn depths into 16 bits. A texel that nothing drew into is all ones, and so becomes HM_NO_RAY.
HM_GLOBAL narrow_depths(const uint32_t *depths, uint16_t *least) {
    least[thread_index()] = static_cast<uint16_t>(depths[thread_index()]);
}

HM_GLOBAL probe_gaps(const uint16_t *drawn, int size, float *gaps) {
    if (thread_index() < HM_PROBES) {
        gaps[thread_index()] = hm_probe_gap(drawn, size, static_cast<int>(thread_index()));
    }
}

hm_status measure_scan(cuda_state &state, hm_scan_measurement *measurement) {
    runtime &gpu = state.gpu;
    scan_state &scan = state.scan;
    const hm_cube &cube = scan.view.cube;

    static_assert(HM_CUBE_STEP * HM_CUBE_STEP % block_threads == 0, "a cube is whole blocks of texels");
    HM_TRY(launch(gpu, narrow_depths, cube.starts[1], scan.depths.items(), cube.least));
    HM_TRY(launch(gpu, probe_gaps, HM_PROBES, cube.least, cube.size, scan.gaps.items()));

    HM_TRY(download(gpu, scan.host_counts, scan.counts.items(), 1));
    HM_TRY(fetch(gpu, scan.host_gaps, scan.gaps.items(), HM_PROBES));
    std::copy_n(scan.host_counts.items()->point_classes, HM_POINT_CLASSES, measurement->point_classes);
    std::copy_n(scan.host_gaps.items(), HM_PROBES, measurement->gaps);
    return HM_OK;
}

} // namespace hm
