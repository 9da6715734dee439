// Decodes a scan's points on the device, draws them into the depth cube and the table of hits, and probes the result.
#include <cub/block/block_reduce.cuh>

#include <algorithm>

#include "kernels/cuda/state.cuh"

namespace hm {

constexpr unsigned points_per_thread = 4;
// The table stays at most half full even if every point of a launch hits a brick of its own. With this many entries, a
// lidar frame never waits to learn how full it really is.
constexpr size_t first_hit_entries = size_t{1} << 20;
constexpr uint32_t impatient_probes = 64;       // after which a table counts as too full
constexpr size_t first_spans = size_t{1} << 16; // more than a lidar frame has
constexpr size_t most_launch_points = size_t{1} << 18;

namespace {

struct tally {
    uint32_t point_classes[HM_POINT_CLASSES];
    uint32_t hit_bricks;
};

struct add_tallies {
    __device__ tally operator()(const tally &a, const tally &b) const {
        tally sum = {{}, a.hit_bricks + b.hit_bricks};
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

static __device__ __forceinline__ void draw_point(const hm_located_point &point, uint32_t *depths, const hm_hits &hits,
                                                  tally &counted) {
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
        hm_hits_mark(&hits, hm_hits_insert(&hits, hm_pack_brick(point.node, point.voxel >> 9), &counted.hit_bricks),
                     point.voxel);
    }
}

// Neighbouring threads take neighbouring points.
template <bool is_aligned>
HM_GLOBAL draw_points(HM_IN_PLACE hm_scan_frame frame, HM_IN_PLACE hm_points points, uint32_t *depths,
                      HM_IN_PLACE hm_hits hits, draw_counts *counts) {
    tally counted = {};
    for (size_t i = thread_index(); i < points.count; i += thread_count()) {
        draw_point(hm_locate_point(&frame, coordinate<is_aligned>(points, i, 0), coordinate<is_aligned>(points, i, 1),
                                   coordinate<is_aligned>(points, i, 2)),
                   depths, hits, counted);
    }
    using reduction = cub::BlockReduce<tally, block_threads>;
    __shared__ typename reduction::TempStorage storage;
    const tally sum = reduction(storage).Reduce(counted, add_tallies{});
    if (threadIdx.x == 0) {
        HM_UNROLL
        for (int point_class = 0; point_class < HM_POINT_CLASSES; point_class++) {
            atomicAdd(&counts->point_classes[point_class],
                      static_cast<unsigned long long>(sum.point_classes[point_class]));
        }
        atomicAdd(&counts->hit_bricks, static_cast<unsigned long long>(sum.hit_bricks));
    }
}

// A ray or a triangle may touch any number of bricks, so these three say when their table is too full.
HM_GLOBAL walk_points(HM_IN_PLACE hm_scan_frame frame, HM_IN_PLACE hm_points points, HM_IN_PLACE hm_hits passes,
                      draw_counts *counts) {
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

HM_GLOBAL mark_spans(const hm_ray_span *spans, size_t count, HM_IN_PLACE hm_hits passes, draw_counts *counts) {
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

HM_GLOBAL mark_tiles(const hm_triangle_tile *tiles, size_t count, HM_IN_PLACE hm_hits hits, draw_counts *counts) {
    if (thread_index() < count) {
        const hm_triangle_tile tile = tiles[thread_index()];
        hm_marker marker = hm_marker_for(&hits);
        if (!hm_mark_tile(&tile, &marker)) {
            atomicAdd(&counts->overflows, 1U);
        }
        hm_marker_flush(&marker);
    }
}

HM_GLOBAL clear_hits(HM_IN_PLACE hm_hits hits) {
    hm_hits_clear(&hits, static_cast<uint32_t>(thread_index()));
}

HM_GLOBAL move_hits(HM_IN_PLACE hm_hits from, HM_IN_PLACE hm_hits to) {
    hm_hits_move(&from, static_cast<uint32_t>(thread_index()), &to);
}

// A texel that nothing drew into is all ones, and so becomes HM_NO_RAY.
HM_GLOBAL narrow_depths(const uint32_t *depths, uint16_t *least) {
    least[thread_index()] = static_cast<uint16_t>(depths[thread_index()]);
}

HM_GLOBAL probe_gaps(const uint16_t *drawn, int size, float *gaps) {
    if (thread_index() < HM_PROBES) {
        gaps[thread_index()] = hm_probe_gap(drawn, size, static_cast<int>(thread_index()));
    }
}

static size_t entries_of(const brick_table &table) {
    return table.view.bricks != nullptr ? size_t{table.view.mask} + 1 : 0;
}

static hm_status grow_table(runtime &gpu, brick_table &table, size_t entries, uint64_t budget_bytes) {
    HM_TRY(hm_grid_check_table(entries, budget_bytes, gpu.error));
    buffer<uint64_t> &words = table.words[1 - table.side];
    HM_TRY(words.reserve(gpu, 9 * entries));
    HM_TRY(fill_bytes(gpu, words.items(), 0, 9 * entries));
    const hm_hits grown = {words.items(), words.items() + entries, static_cast<uint32_t>(entries - 1),
                           static_cast<uint32_t>(entries)};
    HM_TRY(launch(gpu, move_hits, entries_of(table), table.view, grown));
    table.words[table.side].release();
    table.side = 1 - table.side;
    table.view = grown;
    return HM_OK;
}

static hm_status clear_table(runtime &gpu, brick_table &table) {
    return entries_of(table) == 0 ? grow_table(gpu, table, first_hit_entries, UINT64_MAX)
                                  : launch(gpu, clear_hits, entries_of(table), table.view);
}

// Marking twice does no harm, so a launch that overflows its table is simply made again with a larger one.
template <class launcher> static hm_status fill_table(runtime &gpu, drawing &draw, brick_table &table, launcher fill) {
    for (;;) {
        hm_hits impatient = table.view;
        impatient.probes = impatient_probes;
        HM_TRY(fill_bytes(gpu, &draw.counts.items()->overflows, 0, 1));
        HM_TRY(fill(impatient));
        HM_TRY(fetch(gpu, draw.host_counts, draw.counts.items(), 1));
        if (draw.host_counts.items()->overflows == 0) {
            return HM_OK;
        }
        HM_TRY(grow_table(gpu, table, 4 * entries_of(table), draw.view.frame.budget_bytes));
    }
}

static hm_status make_room_for_hits(runtime &gpu, drawing &draw, size_t points) {
    if (2 * (draw.most_hit_bricks + points) > entries_of(draw.hits)) {
        HM_TRY(fetch(gpu, draw.host_counts, draw.counts.items(), 1));
        draw.most_hit_bricks = draw.host_counts.items()->hit_bricks;
    }
    draw.most_hit_bricks += points;
    return 2 * draw.most_hit_bricks > entries_of(draw.hits)
               ? grow_table(gpu, draw.hits, 2 * entries_of(draw.hits), UINT64_MAX)
               : HM_OK;
}

hm_status begin_scan(cuda_state &state, const hm_scan_frame *frame) {
    runtime &gpu = state.gpu;
    drawing &draw = state.draw;
    hm_cube cube = hm_cube_layout(frame->cube_size);
    HM_TRY(draw.depths.reserve(gpu, cube.starts[1]));
    for (buffer<uint16_t> *pyramid : {&draw.least, &draw.most, &draw.window}) {
        HM_TRY(pyramid->reserve(gpu, cube.starts[HM_CUBE_LEVELS]));
    }
    HM_TRY(draw.counts.reserve(gpu, 1));
    HM_TRY(draw.gaps.reserve(gpu, HM_PROBES));
    cube.least = draw.least.items();
    cube.most = draw.most.items();
    cube.window = draw.window.items();
    draw.view.frame = *frame;
    draw.view.cube = cube;
    draw.view.has_crossings = false;
    draw.most_hit_bricks = 0;
    HM_TRY(fill_bytes(gpu, draw.depths.items(), 0xFF, cube.starts[1]));
    HM_TRY(fill_bytes(gpu, draw.counts.items(), 0, 1));
    HM_TRY(clear_table(gpu, draw.hits));
    return frame->way == HM_BY_RAYS ? clear_table(gpu, draw.passes) : HM_OK;
}

// The points are those in the stage, in the layout given.
static hm_status draw_stage(runtime &gpu, drawing &draw, stage &sent, const hm_points &layout, size_t count) {
    const bool is_aligned =
        (layout.step | layout.offsets[0] | layout.offsets[1] | layout.offsets[2]) % sizeof(float) == 0;
    for (size_t first = 0; first < count; first += most_launch_points) {
        hm_points part = layout;
        part.data = sent.device.items() + first * layout.step;
        part.count = std::min(count - first, most_launch_points);
        HM_TRY(make_room_for_hits(gpu, draw, part.count));
        HM_TRY(begin_use(gpu, sent));
        HM_TRY(launch(gpu, is_aligned ? draw_points<true> : draw_points<false>,
                      (part.count + points_per_thread - 1) / points_per_thread, draw.view.frame, part,
                      draw.depths.items(), draw.hits.view, draw.counts.items()));
        if (draw.view.frame.way == HM_BY_RAYS) {
            HM_TRY(fill_table(gpu, draw, draw.passes, [&](const hm_hits &table) {
                return launch(gpu, walk_points, part.count, draw.view.frame, part, table, draw.counts.items());
            }));
        }
        HM_TRY(end_use(gpu, sent));
    }
    return HM_OK;
}

hm_status send_ahead(cuda_state &state, const void *bytes, size_t size, uint64_t *ticket) {
    if (size > 0 && size <= stage_bytes) {
        stage *sent = nullptr;
        HM_TRY(send_copy(state.gpu, state.ring, bytes, size, &sent));
        *ticket = sent->ticket;
    }
    return HM_OK;
}

hm_status add_points(cuda_state &state, const hm_points *points, uint64_t ticket) {
    stage *sent = find_stage(state.ring, ticket);
    if (sent != nullptr) {
        return draw_stage(state.gpu, state.draw, *sent, *points, points->count);
    }
    const size_t most = std::min(stage_bytes / points->step, most_launch_points);
    for (size_t first = 0; first < points->count; first += most) {
        const size_t count = std::min(points->count - first, most);
        HM_TRY(send_copy(state.gpu, state.ring, static_cast<const char *>(points->data) + first * points->step,
                         count * points->step, &sent));
        HM_TRY(draw_stage(state.gpu, state.draw, *sent, *points, count));
    }
    return HM_OK;
}

// They go into the table of passes, which a scan that clears by depth has no other use for. The host does not wait to
// learn whether that was too full, as the sweep will tell it.
static hm_status mark_crossings(runtime &gpu, drawing &draw) {
    hm_hits impatient = draw.passes.view;
    impatient.probes = impatient_probes;
    HM_TRY(fill_bytes(gpu, &draw.counts.items()->overflows, 0, 1));
    return launch(gpu, mark_spans, draw.span_count, draw.spans.items(), draw.span_count, impatient,
                  draw.counts.items());
}

hm_status add_crossings(cuda_state &state, const hm_ray_span *spans, size_t count) {
    runtime &gpu = state.gpu;
    drawing &draw = state.draw;
    HM_TRY(clear_table(gpu, draw.passes));
    HM_TRY(draw.spans.reserve(gpu, std::max(count, first_spans)));
    HM_TRY(send(state, draw.spans, spans, count));

    draw.view.has_crossings = true;
    draw.span_count = count;
    return mark_crossings(gpu, draw);
}

hm_status retry_crossings(runtime &gpu, drawing &draw) {
    HM_TRY(grow_table(gpu, draw.passes, 4 * entries_of(draw.passes), draw.view.frame.budget_bytes));
    return mark_crossings(gpu, draw);
}

hm_status add_triangles(cuda_state &state, const hm_triangle_tile *tiles, size_t count) {
    constexpr size_t most = stage_bytes / sizeof *tiles;
    runtime &gpu = state.gpu;
    for (size_t first = 0; first < count; first += most) {
        const size_t part = std::min(count - first, most);
        stage *sent = nullptr;
        HM_TRY(send_copy(gpu, state.ring, tiles + first, part * sizeof *tiles, &sent));
        const auto *staged = reinterpret_cast<const hm_triangle_tile *>(sent->device.items());
        HM_TRY(begin_use(gpu, *sent));
        HM_TRY(fill_table(gpu, state.draw, state.draw.hits, [&](const hm_hits &table) {
            return launch(gpu, mark_tiles, part, staged, part, table, state.draw.counts.items());
        }));
        HM_TRY(end_use(gpu, *sent));
    }
    return HM_OK;
}

hm_status measure_scan(cuda_state &state, hm_scan_measurement *survey) {
    runtime &gpu = state.gpu;
    drawing &draw = state.draw;
    const hm_cube &cube = draw.view.cube;
    static_assert(HM_CUBE_STEP * HM_CUBE_STEP % block_threads == 0, "a cube is whole blocks of texels");
    HM_TRY(launch(gpu, narrow_depths, cube.starts[1], draw.depths.items(), cube.least));
    HM_TRY(launch(gpu, probe_gaps, HM_PROBES, cube.least, cube.size, draw.gaps.items()));
    HM_TRY(download(gpu, draw.host_counts, draw.counts.items(), 1));
    HM_TRY(fetch(gpu, draw.host_gaps, draw.gaps.items(), HM_PROBES));
    std::copy_n(draw.host_counts.items()->point_classes, HM_POINT_CLASSES, survey->point_classes);
    std::copy_n(draw.host_gaps.items(), HM_PROBES, survey->gaps);
    return HM_OK;
}

} // namespace hm
