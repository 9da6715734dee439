// The locate stage of a scan: decodes its points on the device, draws them into the depth cube, and marks their voxels
// in the table of hits.
#include <cub/block/block_reduce.cuh>

#include <algorithm>

#include "kernels/cuda/state.cuh"
#include "kernels/walk.h"

namespace hm {

constexpr unsigned points_per_thread = 4; // so that they share the cost of the block's reduction
// A quarter of a table's first entries, so that one doubling of the table always makes room for a launch.
constexpr size_t most_launch_points = size_t{1} << 18;

namespace {

// What one thread has counted. A block adds these up, so that it needs one atomic for each count.
struct thread_counts {
    uint32_t point_classes[HM_POINT_CLASSES];
    uint32_t hit_bricks;
};

struct add_counts {
    __device__ thread_counts operator()(const thread_counts &a, const thread_counts &b) const {
        thread_counts sum = {{}, a.hit_bricks + b.hit_bricks};
        HM_UNROLL
        for (int point_class = 0; point_class < HM_POINT_CLASSES; point_class++) {
            sum.point_classes[point_class] = a.point_classes[point_class] + b.point_classes[point_class];
        }
        return sum;
    }
};

} // namespace

// Records that are not aligned have to be read byte by byte.
template <bool is_aligned>
static __device__ __forceinline__ float coordinate(const hm_points &points, size_t index, int axis) {
    if constexpr (is_aligned) {
        return static_cast<const float *>(points.data)[(index * points.step + points.offsets[axis]) / sizeof(float)];
    } else {
        return hm_point_coordinate(&points, index, axis);
    }
}

// The host has made room in the table, so no insertion fails.
static __device__ __forceinline__ void draw_point(const hm_located_point &point, uint32_t *depths,
                                                  const hm_brick_table &hits, thread_counts &counted) {
    HM_UNROLL
    for (uint32_t point_class = 0; point_class < HM_POINT_CLASSES; point_class++) {
        counted.point_classes[point_class] += point.point_class == point_class ? 1 : 0;
    }

    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        if (point.texels[axis] != HM_NO_TEXEL) {
            atomicMin(&depths[point.texels[axis]], point.depths[axis]);
        }
    }

    if (point.point_class == HM_POINT_USED) {
        const uint32_t entry =
            hm_table_insert(&hits, hm_pack_brick(point.node, point.voxel >> HM_BRICK_VOXEL_BITS), &counted.hit_bricks);
        hm_table_mark(&hits, entry, point.voxel);
    }
}

// Neighbouring threads take neighbouring points.
template <bool is_aligned>
HM_GLOBAL draw_points(HM_GRID_CONSTANT hm_scan_frame frame, HM_GRID_CONSTANT hm_points points, uint32_t *depths,
                      HM_GRID_CONSTANT hm_brick_table hits, scan_counts *counts) {
    thread_counts counted = {};
    for (size_t i = thread_index(); i < points.count; i += thread_count()) {
        draw_point(hm_locate_point(&frame, coordinate<is_aligned>(points, i, 0), coordinate<is_aligned>(points, i, 1),
                                   coordinate<is_aligned>(points, i, 2)),
                   depths, hits, counted);
    }

    using reduction = cub::BlockReduce<thread_counts, block_threads>;
    __shared__ typename reduction::TempStorage storage;
    const thread_counts sum = reduction(storage).Reduce(counted, add_counts{});
    if (threadIdx.x == 0) {
        HM_UNROLL
        for (int point_class = 0; point_class < HM_POINT_CLASSES; point_class++) {
            atomicAdd(&counts->point_classes[point_class],
                      static_cast<unsigned long long>(sum.point_classes[point_class]));
        }
        atomicAdd(&counts->hit_bricks, static_cast<unsigned long long>(sum.hit_bricks));
    }
}

// One thread for each point. A ray may touch any number of bricks, so it counts an overflow where the table is too
// full.
HM_GLOBAL walk_points(HM_GRID_CONSTANT hm_scan_frame frame, HM_GRID_CONSTANT hm_points points,
                      HM_GRID_CONSTANT hm_brick_table passes, scan_counts *counts) {
    const size_t i = thread_index();
    if (i < points.count) {
        const hm_located_point point = hm_locate_point(
            &frame, coordinate<false>(points, i, 0), coordinate<false>(points, i, 1), coordinate<false>(points, i, 2));
        hm_marker marker = hm_marker_for(&passes);
        if (!hm_walk_point(&frame, &point, &marker)) {
            atomicAdd(&counts->overflows, 1U);
        }
        hm_marker_flush(&marker);
    }
}

// One thread for each tile of a triangle. It counts an overflow where the table is too full.
HM_GLOBAL mark_tiles(const hm_triangle_tile *tiles, size_t count, HM_GRID_CONSTANT hm_brick_table hits,
                     scan_counts *counts) {
    if (thread_index() < count) {
        const hm_triangle_tile tile = tiles[thread_index()];
        hm_marker marker = hm_marker_for(&hits);
        if (!hm_mark_tile(&tile, &marker)) {
            atomicAdd(&counts->overflows, 1U);
        }
        hm_marker_flush(&marker);
    }
}

// Marking twice does no harm, so a launch that overflows its table is simply made again with a larger one.
template <class launcher>
static hm_status fill_table(runtime &gpu, scan_state &scan, device_table &table, launcher fill) {
    for (;;) {
        HM_TRY(fill_bytes(gpu, &scan.counts.items()->overflows, 0, 1));
        HM_TRY(fill(with_probe_limit(table)));
        HM_TRY(fetch(gpu, scan.host_counts, scan.counts.items(), 1));
        if (scan.host_counts.items()->overflows == 0) {
            return HM_OK;
        }

        HM_TRY(grow_table(gpu, table, overflow_growth * entries_of(table), scan.view.frame.budget_bytes));
    }
}

// Keeps the table of hits at most half full after this many more points. It waits for the true count of bricks only
// where the bound on it is too high.
static hm_status make_room_for_hits(runtime &gpu, scan_state &scan, size_t points) {
    if (2 * (scan.most_hit_bricks + points) > entries_of(scan.hits)) {
        HM_TRY(fetch(gpu, scan.host_counts, scan.counts.items(), 1));
        scan.most_hit_bricks = scan.host_counts.items()->hit_bricks;
    }

    scan.most_hit_bricks += points;
    if (2 * scan.most_hit_bricks > entries_of(scan.hits)) {
        HM_TRY(grow_table(gpu, scan.hits, 2 * entries_of(scan.hits), UINT64_MAX));
    }
    return HM_OK;
}

hm_status begin_scan(cuda_state &state, const hm_scan_frame *frame) {
    runtime &gpu = state.gpu;
    scan_state &scan = state.scan;
    hm_cube cube = hm_cube_layout(frame->cube_size);
    HM_TRY(scan.depths.reserve(gpu, cube.starts[1]));
    for (buffer<uint16_t> *pyramid : {&scan.least, &scan.most, &scan.window}) {
        HM_TRY(pyramid->reserve(gpu, cube.starts[HM_CUBE_LEVELS]));
    }

    HM_TRY(scan.counts.reserve(gpu, 1));
    HM_TRY(scan.gaps.reserve(gpu, HM_PROBES));

    cube.least = scan.least.items();
    cube.most = scan.most.items();
    cube.window = scan.window.items();
    scan.view.frame = *frame;
    scan.view.cube = cube;
    scan.view.has_crossings = false;
    scan.most_hit_bricks = 0;

    HM_TRY(fill_bytes(gpu, scan.depths.items(), 0xFF, cube.starts[1]));
    HM_TRY(fill_bytes(gpu, scan.counts.items(), 0, 1));
    HM_TRY(clear_table(gpu, scan.hits));
    if (frame->clearing == HM_BY_RAYS) {
        HM_TRY(clear_table(gpu, scan.passes));
    }
    return HM_OK;
}

// Draws the `count` points in a staging buffer. Only the step and the offsets of `layout` are read.
static hm_status draw_staged_points(runtime &gpu, scan_state &scan, staging_buffer &sent, const hm_points &layout,
                                    size_t count) {
    const bool is_aligned =
        (layout.step | layout.offsets[0] | layout.offsets[1] | layout.offsets[2]) % sizeof(float) == 0;

    for (size_t first = 0; first < count; first += most_launch_points) {
        hm_points part = layout;
        part.data = sent.device.items() + first * layout.step;
        part.count = std::min(count - first, most_launch_points);

        HM_TRY(make_room_for_hits(gpu, scan, part.count));
        HM_TRY(begin_use(gpu, sent));
        HM_TRY(launch(gpu, is_aligned ? draw_points<true> : draw_points<false>,
                      (part.count + points_per_thread - 1) / points_per_thread, scan.view.frame, part,
                      scan.depths.items(), scan.hits.view, scan.counts.items()));
        if (scan.view.frame.clearing == HM_BY_RAYS) {
            HM_TRY(fill_table(gpu, scan, scan.passes, [&](const hm_brick_table &table) {
                return launch(gpu, walk_points, part.count, scan.view.frame, part, table, scan.counts.items());
            }));
        }
        HM_TRY(end_use(gpu, sent));
    }
    return HM_OK;
}

hm_status send_ahead(cuda_state &state, const void *bytes, size_t size, uint64_t *ticket) {
    if (size > 0 && size <= staging_bytes) {
        staging_buffer *sent = nullptr;
        HM_TRY(send_copy(state.gpu, state.ring, bytes, size, &sent));
        *ticket = sent->ticket;
    }
    return HM_OK;
}

hm_status add_points(cuda_state &state, const hm_points *points, uint64_t ticket) {
    staging_buffer *sent = find_staged(state.ring, ticket);
    if (sent != nullptr) {
        return draw_staged_points(state.gpu, state.scan, *sent, *points, points->count);
    }

    // The points were not sent ahead, or the ring has moved on since.
    const size_t most = std::min(staging_bytes / points->step, most_launch_points);
    for (size_t first = 0; first < points->count; first += most) {
        const size_t count = std::min(points->count - first, most);
        HM_TRY(send_copy(state.gpu, state.ring, static_cast<const char *>(points->data) + first * points->step,
                         count * points->step, &sent));
        HM_TRY(draw_staged_points(state.gpu, state.scan, *sent, *points, count));
    }
    return HM_OK;
}

hm_status add_triangles(cuda_state &state, const hm_triangle_tile *tiles, size_t count) {
    constexpr size_t most = staging_bytes / sizeof *tiles;
    runtime &gpu = state.gpu;
    for (size_t first = 0; first < count; first += most) {
        const size_t part = std::min(count - first, most);
        staging_buffer *sent = nullptr;
        HM_TRY(send_copy(gpu, state.ring, tiles + first, part * sizeof *tiles, &sent));
        const auto *staged = reinterpret_cast<const hm_triangle_tile *>(sent->device.items());

        HM_TRY(begin_use(gpu, *sent));
        HM_TRY(fill_table(gpu, state.scan, state.scan.hits, [&](const hm_brick_table &table) {
            return launch(gpu, mark_tiles, part, staged, part, table, state.scan.counts.items());
        }));
        HM_TRY(end_use(gpu, *sent));
    }
    return HM_OK;
}

} // namespace hm
