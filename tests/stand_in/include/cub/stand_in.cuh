// The CUB calls that the back end uses, as plain loops on a stream.
#ifndef HM_TESTS_STAND_IN_CUB_CUH
#define HM_TESTS_STAND_IN_CUB_CUH

#include <cuda_runtime.h>

#include <algorithm>
#include <cstring>
#include <numeric>
#include <vector>

namespace cub {

// Answers the question for the size of scratch memory, or queues the work and spoils that memory.
template <class work> cudaError_t two_phase(void *scratch, size_t &bytes, int count, cudaStream_t stream, work body) {
    const size_t needed = 256 + 8 * static_cast<size_t>(count);
    stand_in_detail::require(count >= 0, "CUB is given a count that fits an int");
    if (scratch == nullptr) {
        bytes = needed;
        return cudaSuccess;
    }
    stand_in_detail::require(bytes >= needed && stand_in_detail::is_device_range(scratch, bytes),
                             "CUB has its scratch memory");
    return stand_in_detail::enqueue_kernel(stream, [=] {
        memset(scratch, 0x5A, needed);
        body(static_cast<size_t>(count));
    });
}

struct DeviceRadixSort {
    // Stable, and by the given bits alone. The values may be null.
    template <class key, class value>
    static cudaError_t SortPairs(void *scratch, size_t &bytes, const key *keys, key *sorted_keys, const value *values,
                                 value *sorted_values, int items, int first_bit, int end_bit, cudaStream_t stream) {
        stand_in_detail::require(keys != sorted_keys && first_bit < end_bit &&
                                     end_bit <= 8 * static_cast<int>(sizeof(key)),
                                 "a sort is not in place, and has its bits");
        return two_phase(scratch, bytes, items, stream, [=](size_t count) {
            const auto digits = [=](size_t i) {
                return static_cast<uint64_t>(keys[i]) << (64 - end_bit) >> (64 - end_bit + first_bit);
            };
            std::vector<size_t> order(count);
            std::iota(order.begin(), order.end(), 0);
            std::stable_sort(order.begin(), order.end(), [&](size_t a, size_t b) { return digits(a) < digits(b); });
            for (size_t i = 0; i < count; i++) {
                sorted_keys[i] = keys[order[i]];
                if (values != nullptr) {
                    sorted_values[i] = values[order[i]];
                }
            }
        });
    }

    template <class key>
    static cudaError_t SortKeys(void *scratch, size_t &bytes, const key *keys, key *sorted, int items, int first_bit,
                                int end_bit, cudaStream_t stream) {
        return SortPairs<key, char>(scratch, bytes, keys, sorted, nullptr, nullptr, items, first_bit, end_bit, stream);
    }
};

struct DeviceScan {
    template <class item>
    static cudaError_t ExclusiveSum(void *scratch, size_t &bytes, const item *in, item *out, int items,
                                    cudaStream_t stream) {
        return two_phase(scratch, bytes, items, stream,
                         [=](size_t count) { std::exclusive_scan(in, in + count, out, item{0}); });
    }
};

struct DeviceSelect {
    template <class item, class flag>
    static cudaError_t Flagged(void *scratch, size_t &bytes, const item *in, const flag *flags, item *out,
                               uint32_t *selected, int items, cudaStream_t stream) {
        return two_phase(scratch, bytes, items, stream, [=](size_t count) {
            *selected = static_cast<uint32_t>(
                std::copy_if(in, in + count, out, [=](const item &each) { return flags[&each - in] != 0; }) - out);
        });
    }

    template <class item>
    static cudaError_t Unique(void *scratch, size_t &bytes, const item *in, item *out, uint32_t *selected, int items,
                              cudaStream_t stream) {
        return two_phase(scratch, bytes, items, stream, [=](size_t count) {
            *selected = static_cast<uint32_t>(std::unique_copy(in, in + count, out) - out);
        });
    }
};

// Calls `each(run, first, end)` for each run of equal keys, writes the runs' keys, and returns their number.
template <class key, class visitor> uint32_t for_each_run(const key *keys, size_t count, key *distinct, visitor each) {
    uint32_t runs = 0;
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && keys[end] == keys[first]) {
            end++;
        }
        distinct[runs] = keys[first];
        each(runs++, first, end);
    }
    return runs;
}

struct DeviceRunLengthEncode {
    template <class key>
    static cudaError_t Encode(void *scratch, size_t &bytes, const key *keys, key *distinct, uint32_t *lengths,
                              uint32_t *runs, int items, cudaStream_t stream) {
        return two_phase(scratch, bytes, items, stream, [=](size_t count) {
            *runs = for_each_run(keys, count, distinct, [=](uint32_t run, size_t first, size_t end) {
                lengths[run] = static_cast<uint32_t>(end - first);
            });
        });
    }
};

struct DeviceReduce {
    template <class key, class value, class merger>
    static cudaError_t ReduceByKey(void *scratch, size_t &bytes, const key *keys, key *distinct, const value *values,
                                   value *merged, uint32_t *runs, merger merge, int items, cudaStream_t stream) {
        return two_phase(scratch, bytes, items, stream, [=](size_t count) {
            *runs = for_each_run(keys, count, distinct, [=](uint32_t run, size_t first, size_t end) {
                merged[run] = std::accumulate(values + first + 1, values + end, values[first], merge);
            });
        });
    }
};

// Only thread 0 gets the result.
template <class item, unsigned threads> class BlockReduce {
  public:
    struct TempStorage {
        item items[threads];
    };

    explicit BlockReduce(TempStorage &shared) : storage(shared) {
    }

    template <class merger> item Reduce(const item &value_of_thread, merger merge) {
        stand_in_detail::require(blockDim.x == threads, "a block reduction is for the block's size");
        storage.items[threadIdx.x] = value_of_thread;
        __syncthreads();
        if (threadIdx.x != 0) {
            return value_of_thread;
        }
        return std::accumulate(storage.items + 1, storage.items + threads, value_of_thread, merge);
    }

  private:
    TempStorage &storage;
};

} // namespace cub

#endif
