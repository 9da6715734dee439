// Streams that do their work as late as they may: only when the host, or an event that it waits for, needs it.
#include <algorithm>
#include <cstring>
#include <deque>
#include <set>

#include "tests/stand_in/machine.hpp"

using namespace stand_in_detail;

struct stand_in_stream {
    std::deque<std::function<void()>> queue;
    uint64_t queued = 0, done = 0;
    uint64_t last_kernel = 0; // its number among the queued
};

// It is complete once its stream has done this much.
struct stand_in_event {
    cudaStream_t stream = nullptr;
    uint64_t position = 0;
};

static std::set<cudaStream_t> &streams() {
    static auto *all = new std::set<cudaStream_t>();
    return *all;
}

// Runs a stream's work up to a mark. Work that waits for an event calls it again, so only the outermost call opens and
// closes device memory.
static void run_until(const stand_in_event &mark) {
    static int depth = 0;
    if (streams().count(mark.stream) == 0 || mark.stream->done >= mark.position) {
        return;
    }

    if (depth++ == 0) {
        open_device_memory(true);
    }
    while (mark.stream->done < mark.position) {
        const std::function<void()> work = std::move(mark.stream->queue.front());
        mark.stream->queue.pop_front();
        if (!stand_in.is_lost) {
            work();
        }
        mark.stream->done++;
    }
    if (--depth == 0) {
        open_device_memory(false);
    }
}

static cudaError_t enqueue(cudaStream_t stream, std::function<void()> work, bool can_fail = true) {
    const guard held(machine_lock());
    require(streams().count(stream) == 1, "work goes to an explicit stream");
    if (can_fail && fails_now()) {
        work = [] { stand_in.is_lost = true; };
    }
    stream->queue.push_back(std::move(work));
    stream->queued++;
    return health();
}

namespace stand_in_detail {

cudaError_t enqueue_kernel(cudaStream_t stream, std::function<void()> work) {
    const guard held(machine_lock());
    const cudaError_t result = enqueue(stream, std::move(work));
    stream->last_kernel = stream->queued;
    stand_in_count.launches++;
    return result;
}

void finish_all_streams() {
    for (cudaStream_t stream : streams()) {
        run_until({stream, stream->queued});
    }
}

} // namespace stand_in_detail

cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
    const guard held(machine_lock());
    const bool goes_up = kind == cudaMemcpyHostToDevice, goes_down = kind == cudaMemcpyDeviceToHost;
    require(goes_up ? is_pinned_range(from, bytes) : is_device_range(from, bytes),
            "a copy is from pinned or device memory, as it says");
    require(goes_down ? is_pinned_range(to, bytes) : is_device_range(to, bytes),
            "a copy is to pinned or device memory, as it says");

    if (goes_up) {
        stand_in_count.bytes_up += bytes;
    }
    if (goes_down) {
        stand_in_count.bytes_down += bytes;
    }
    const auto has_kernels = [=](cudaStream_t other) { return other != stream && other->done < other->last_kernel; };
    if (goes_up && std::any_of(streams().begin(), streams().end(), has_kernels)) {
        stand_in_count.overlapping_uploads++;
    }

    return enqueue(stream, [=] {
        memcpy(to, from, bytes);
        if (goes_down && bytes > 100000 && is_kind("wrong results")) {
            static_cast<char *>(to)[0] ^= 1;
        }
    });
}

cudaError_t cudaMemsetAsync(void *to, int byte, size_t bytes, cudaStream_t stream) {
    require(is_device_range(to, bytes), "what is filled is device memory");
    return enqueue(stream, [=] { memset(to, byte, bytes); });
}

template <class object> static cudaError_t create(object **made) {
    if (health() != cudaSuccess) {
        return health();
    }
    if (fails_now()) {
        return cudaErrorMemoryAllocation;
    }

    *made = new object();
    stand_in_count.live_objects++;
    return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned /*flags*/) {
    const guard held(machine_lock());
    const cudaError_t result = create(stream);
    if (result == cudaSuccess) {
        streams().insert(*stream);
    }
    return result;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
    const guard held(machine_lock());
    finish_all_streams();
    require(streams().erase(stream) == 1, "what is destroyed is a stream");
    delete stream;
    stand_in_count.live_objects--;
    return health();
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
    const guard held(machine_lock());
    stand_in_count.waits++;
    run_until({stream, stream->queued});
    return health();
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
    const guard held(machine_lock());
    return enqueue(
        stream, [mark = *event] { run_until(mark); }, false);
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t *event, unsigned /*flags*/) {
    const guard held(machine_lock());
    return create(event);
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
    const guard held(machine_lock());
    delete event;
    stand_in_count.live_objects--;
    return health();
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
    const guard held(machine_lock());
    *event = {stream, stream->queued};
    return health();
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
    const guard held(machine_lock());
    run_until(*event);
    return health();
}
