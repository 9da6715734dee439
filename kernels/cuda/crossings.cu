// The walk stage of a scan: marks the voxels that its spans cross. They go into the table of passes, which a scan that
// clears by depth has no other use for.
#include <algorithm>

#include "kernels/cuda/state.cuh"

namespace hm {

constexpr size_t first_spans = size_t{1} << 16; // more than a lidar frame has

// One thread for each span. It counts an overflow where the table is too full.
HM_GLOBAL mark_spans(const hm_ray_span *spans, size_t count, HM_GRID_CONSTANT hm_brick_table passes,
                     scan_counts *counts) {
    if (thread_index() >= count) {
        return;
    }

    const hm_ray_span span = spans[thread_index()];
    hm_marker marker = hm_marker_for(&passes);
    for (int slice = 0; slice < span.slices; slice++) {
        const int voxel[3] = {hm_span_voxel(&span, slice, 0), hm_span_voxel(&span, slice, 1),
                              hm_span_voxel(&span, slice, 2)};
        if (!hm_marker_visit(&marker, voxel, true)) {
            atomicAdd(&counts->overflows, 1U);
            return;
        }
    }
    hm_marker_flush(&marker);
}

// The host does not wait to learn whether the table was too full, as the sweep will tell it.
static hm_status mark_crossings(runtime &gpu, scan_state &scan) {
    HM_TRY(fill_bytes(gpu, &scan.counts.items()->overflows, 0, 1));
    return launch(gpu, mark_spans, scan.span_count, scan.spans.items(), scan.span_count, with_probe_limit(scan.passes),
                  scan.counts.items());
}

hm_status add_crossings(cuda_state &state, const hm_ray_span *spans, size_t count) {
    runtime &gpu = state.gpu;
    scan_state &scan = state.scan;
    HM_TRY(clear_table(gpu, scan.passes));
    HM_TRY(scan.spans.reserve(gpu, std::max(count, first_spans)));
    HM_TRY(copy_to_device(state, scan.spans, spans, count));

    scan.view.has_crossings = true;
    scan.span_count = count;
    return mark_crossings(gpu, scan);
}

hm_status retry_crossings(runtime &gpu, scan_state &scan) {
    HM_TRY(grow_table(gpu, scan.passes, overflow_growth * entries_of(scan.passes), scan.view.frame.budget_bytes));
    return mark_crossings(gpu, scan);
}

} // namespace hm
