// Casts batches of visibility and gain rays, one thread for each. A warp takes neighbouring rays, which meet the same
// bricks.
#include <cub/device/device_radix_sort.cuh>
#include <cub/device/device_select.cuh>

#include <algorithm>

#include "kernels/cuda/state.cuh"

namespace hm {

// A gain ray's key has its station above its target. One that gains nothing has a station beyond the last.
constexpr int target_bits = 3 * HM_TARGET_AXIS_BITS;

HM_GLOBAL cast_to_surfaces(HM_GRID_CONSTANT hm_tree tree, const hm_ray *rays, uint32_t count, float *distances) {
    if (thread_index() < count) {
        const hm_ray ray = rays[thread_index()];
        distances[thread_index()] = hm_cast_ray(&tree, &ray);
    }
}

// One thread for each direction of each station, which writes its ray's key.
HM_GLOBAL cast_gain(HM_GRID_CONSTANT hm_tree tree, HM_GRID_CONSTANT hm_gain_batch batch, uint64_t *keys) {
    const auto ray = static_cast<uint32_t>(thread_index());
    const uint64_t station = ray / static_cast<uint32_t>(batch.direction_count);
    if (station < batch.station_count) {
        const uint64_t target = hm_gain_ray(&tree, &batch.rule, &batch.stations[station],
                                            batch.directions[ray - station * batch.direction_count]);
        keys[ray] =
            target == HM_NO_TARGET ? uint64_t{batch.station_count} << target_bits : station << target_bits | target;
    }
}

// Finds each station's first key among the sorted ones, by a search that selects and does not branch. One thread for
// each station, and one for the end.
HM_GLOBAL find_starts(const uint64_t *keys, const uint32_t *count, uint32_t stations, uint64_t *starts) {
    if (thread_index() > stations) {
        return;
    }

    uint32_t low = 0, high = *count;
    while (low < high) {
        const uint32_t middle = low + (high - low) / 2;
        const bool is_before = keys[middle] >> target_bits < thread_index();
        low = is_before ? middle + 1 : low;
        high = is_before ? high : middle;
    }
    starts[thread_index()] = low;
}

// Leaves only the targets in the keys.
HM_GLOBAL drop_stations(uint64_t *keys, const uint32_t *count) {
    if (thread_index() < *count) {
        keys[thread_index()] &= (uint64_t{1} << target_bits) - 1;
    }
}

// Each staging buffer of rays is cast while the next goes up.
hm_status cast_rays(cuda_state &state, const hm_grid *grid, const hm_ray *rays, size_t count, float *distances) {
    constexpr size_t most = staging_bytes / sizeof(hm_ray);
    runtime &gpu = state.gpu;
    ray_arrays &work = state.cast;
    replica *map = nullptr;
    HM_TRY(replicate(gpu, state.ring, state.maps, *grid, &map));
    HM_TRY(work.distances.reserve(gpu, count));

    for (size_t first = 0; first < count; first += most) {
        const auto part = static_cast<uint32_t>(std::min(count - first, most));
        staging_buffer *sent = nullptr;
        HM_TRY(send_copy(gpu, state.ring, rays + first, part * sizeof(hm_ray), &sent));
        HM_TRY(begin_use(gpu, *sent));
        HM_TRY(launch(gpu, cast_to_surfaces, part, tree_of(*map),
                      reinterpret_cast<const hm_ray *>(sent->device.items()), part, work.distances.items() + first));
        HM_TRY(end_use(gpu, *sent));
    }

    HM_TRY(fetch(gpu, work.host_distances, work.distances.items(), count));
    std::copy_n(work.host_distances.items(), count, distances);
    return HM_OK;
}

// Points a batch's arrays at their copies on the device.
static hm_status upload_batch(cuda_state &state, hm_gain_batch &batch) {
    ray_arrays &work = state.cast;
    HM_TRY(work.stations.reserve(state.gpu, batch.station_count));
    HM_TRY(work.directions.reserve(state.gpu, 3 * batch.direction_count));

    HM_TRY(upload(state.gpu, state.ring, work.stations.items(), batch.stations,
                  batch.station_count * sizeof *batch.stations));
    HM_TRY(upload(state.gpu, state.ring, work.directions.items(), batch.directions,
                  batch.direction_count * sizeof *batch.directions));

    batch.stations = work.stations.items();
    batch.directions = reinterpret_cast<const float(*)[3]>(work.directions.items());
    return HM_OK;
}

hm_status cast_gain_rays(cuda_state &state, const hm_grid *grid, const hm_gain_batch *batch, hm_gain_targets *targets) {
    runtime &gpu = state.gpu;
    ray_arrays &work = state.cast;
    const size_t rays = batch->station_count * batch->direction_count;
    const auto stations = static_cast<uint32_t>(batch->station_count);

    hm_gain_batch on_device = *batch;
    replica *map = nullptr;
    HM_TRY(replicate(gpu, state.ring, state.maps, *grid, &map));
    HM_TRY(upload_batch(state, on_device));
    HM_TRY(work.targets.reserve(gpu, rays));
    HM_TRY(work.sorted_targets.reserve(gpu, rays));
    HM_TRY(work.starts.reserve(gpu, stations + 1));
    HM_TRY(work.count.reserve(gpu, 1));

    HM_TRY(launch(gpu, cast_gain, rays, tree_of(*map), on_device, work.targets.items()));

    // Sorting brings each station's targets together, and the repeated ones next to each other.
    HM_CUB(gpu, cub::DeviceRadixSort::SortKeys, work.targets.items(), work.sorted_targets.items(),
           static_cast<int>(rays), 0, target_bits + hm_bit_width(stations));
    HM_CUB(gpu, cub::DeviceSelect::Unique, work.sorted_targets.items(), work.targets.items(), work.count.items(),
           static_cast<int>(rays));
    HM_TRY(launch(gpu, find_starts, stations + 1, work.targets.items(), work.count.items(), stations,
                  work.starts.items()));
    HM_TRY(launch(gpu, drop_stations, rays, work.targets.items(), work.count.items()));

    HM_TRY(fetch(gpu, work.host_starts, work.starts.items(), stations + 1));
    HM_TRY(fetch(gpu, work.host_targets, work.targets.items(), work.host_starts.items()[stations]));
    *targets = {work.host_targets.items(), work.host_starts.items()};
    return HM_OK;
}

// One thread for each pair of a target and a station. A warp takes one target and neighbouring stations.
HM_GLOBAL test_targets(HM_GRID_CONSTANT hm_tree tree, HM_GRID_CONSTANT hm_visibility_batch batch, size_t first_target,
                       size_t count, uint64_t *rows) {
    const size_t station = thread_index() % batch.station_count;
    const size_t target = first_target + thread_index() / batch.station_count;
    if (target < first_target + count &&
        hm_visibility_target_is_seen(&tree, &batch.rule, &batch.targets[target], batch.stations[station])) {
        hm_atomic_or(&rows[station * batch.words + target / 64], uint64_t{1} << target % 64);
    }
}

hm_status test_visibility(cuda_state &state, const hm_grid *grid, const hm_visibility_batch *batch, uint64_t *rows) {
    constexpr size_t most_threads = size_t{1} << 26; // so that no launch runs into a display's watchdog
    runtime &gpu = state.gpu;
    ray_arrays &work = state.cast;
    const size_t target_count = 64 * batch->words;
    const size_t words = batch->station_count * batch->words;
    replica *map = nullptr;
    HM_TRY(replicate(gpu, state.ring, state.maps, *grid, &map));

    // The buffers of gain rays are borrowed for the stations and the rows.
    buffer<float> &stations = work.directions;
    buffer<uint64_t> &device_rows = work.targets;
    HM_TRY(work.visibility_targets.reserve(gpu, target_count));
    HM_TRY(stations.reserve(gpu, 3 * batch->station_count));
    HM_TRY(device_rows.reserve(gpu, words));

    HM_TRY(upload(gpu, state.ring, work.visibility_targets.items(), batch->targets,
                  target_count * sizeof(hm_visibility_target)));
    HM_TRY(upload(gpu, state.ring, stations.items(), batch->stations, batch->station_count * sizeof *batch->stations));
    HM_TRY(fill_bytes(gpu, device_rows.items(), 0, words));
    hm_visibility_batch on_device = *batch;
    on_device.targets = work.visibility_targets.items();
    on_device.stations = reinterpret_cast<const float(*)[3]>(stations.items());

    const size_t most = most_threads / (batch->station_count + 1) + 1;
    for (size_t first = 0; first < target_count; first += most) {
        const size_t part = std::min(target_count - first, most);
        HM_TRY(launch(gpu, test_targets, part * batch->station_count, tree_of(*map), on_device, first, part,
                      device_rows.items()));
    }

    HM_TRY(fetch(gpu, work.host_targets, device_rows.items(), words));
    std::copy_n(work.host_targets.items(), words, rows);
    return HM_OK;
}

} // namespace hm
