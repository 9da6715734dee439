// Tells what the scan that was last swept observed of single voxels.
#include <algorithm>

#include "kernels/cuda/state.cuh"

namespace hm {

HM_GLOBAL probe_voxels(HM_GRID_CONSTANT hm_view view, HM_GRID_CONSTANT hm_brick_table hits,
                       HM_GRID_CONSTANT hm_brick_table passes, const hm_probe *probes, size_t count,
                       uint8_t *observations) {
    if (thread_index() < count) {
        const hm_probe probe = probes[thread_index()];
        const bool is_crossed =
            view.has_crossings && hm_table_has_voxel(&passes, probe.offsets[0], probe.offsets[1], probe.offsets[2]);
        observations[thread_index()] = static_cast<uint8_t>(hm_probe_voxel(&view, &hits, &passes, is_crossed, probe));
    }
}

hm_status probe_scan(cuda_state &state, const hm_probe *probes, size_t count, uint8_t *observations) {
    runtime &gpu = state.gpu;
    sweep_lists &work = state.sweep;
    HM_TRY(work.probes.reserve(gpu, count));
    HM_TRY(work.observations.reserve(gpu, count));

    HM_TRY(upload(gpu, state.ring, work.probes.items(), probes, count * sizeof *probes));
    HM_TRY(launch(gpu, probe_voxels, count, state.scan.view, state.scan.hits.view, state.scan.passes.view,
                  work.probes.items(), count, work.observations.items()));

    HM_TRY(fetch(gpu, work.host_observations, work.observations.items(), count));
    std::copy_n(work.host_observations.items(), count, observations);
    return HM_OK;
}

} // namespace hm
