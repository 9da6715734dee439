// Runs a kernel's blocks, and each block's threads, in shuffled order.
//
// Threads run one after another on a fibre until one has to wait at a barrier or a shuffle. That fibre is then parked,
// and another takes the next thread. So a kernel that never waits costs one switch a block.
#include <sanitizer/common_interface_defs.h>
#include <ucontext.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <vector>

#include "tests/stand_in/machine.hpp"

using namespace stand_in_detail;

dim3 threadIdx, blockIdx, blockDim, gridDim;

namespace {

constexpr size_t stack_bytes = size_t{1} << 16;

struct fibre {
    void *resume[5] = {}; // for __builtin_setjmp, which unlike swapcontext makes no system call
    const void *stack = nullptr;
    size_t stack_size = 0;
};

struct thread_state {
    fibre *parked = nullptr;
    unsigned mask = 0, source_lane = 0; // of the shuffle that it waits in
    uint32_t offered = 0, received = 0;
};

struct block_run {
    const std::function<void()> *body = nullptr;
    std::vector<thread_state> threads;
    std::vector<unsigned> unstarted, ready, at_barrier;
    size_t finished = 0;
    std::vector<fibre *> idle;
    fibre scheduler;
    fibre *current = nullptr;
    std::minstd_rand random;
};

block_run &run() {
    static auto *one = new block_run();
    return *one;
}

// AddressSanitizer must be told of a change of stack.
void leave_for([[maybe_unused]] const fibre &to) {
#ifdef __SANITIZE_ADDRESS__
    __sanitizer_start_switch_fiber(nullptr, to.stack, to.stack_size);
#endif
}

void arrive([[maybe_unused]] const fibre &at) {
#ifdef __SANITIZE_ADDRESS__
    fibre ignored;
    fibre &left = &at == &run().scheduler ? ignored : run().scheduler;
    __sanitizer_finish_switch_fiber(nullptr, &left.stack, &left.stack_size);
#endif
}

[[noreturn]] __attribute__((noinline, no_sanitize("address"))) void jump_to(fibre &to) {
    __builtin_longjmp(to.resume, 1);
}

__attribute__((noinline, no_sanitize("address"))) void switch_fibres(fibre &from, fibre &to) {
    leave_for(to);
    if (__builtin_setjmp(from.resume) == 0) {
        jump_to(to);
    }
    arrive(from);
}

// A fibre's whole life: it runs threads until none is left to start, and then idles until it is needed again.
void run_threads() {
    block_run &block = run();
    fibre &self = *block.current;
    arrive(self);
    for (;;) {
        while (!block.unstarted.empty()) {
            threadIdx.x = block.unstarted.back();
            block.unstarted.pop_back();
            (*block.body)();
            block.finished++;
        }
        block.idle.push_back(&self);
        switch_fibres(self, block.scheduler);
    }
}

__attribute__((noinline, no_sanitize("address"))) void start_fibre(block_run &block) {
    static ucontext_t context;
    block.current = new fibre{{}, new char[stack_bytes], stack_bytes};
    getcontext(&context);
    context.uc_stack = {const_cast<void *>(block.current->stack), 0, stack_bytes};
    makecontext(&context, run_threads, 0);
    leave_for(*block.current);
    if (__builtin_setjmp(block.scheduler.resume) == 0) {
        setcontext(&context);
    }
    arrive(run().scheduler);
}

// Suspends this thread until another puts it among the ready ones.
void park() {
    block_run &block = run();
    const unsigned thread = threadIdx.x;
    fibre &self = *block.current;
    block.threads[thread].parked = &self;
    switch_fibres(self, block.scheduler);
    threadIdx.x = thread;
}

// Resumes a ready thread at random where there is one, and otherwise gives the unstarted threads a fibre.
void run_block(block_run &block) {
    block.unstarted.resize(blockDim.x);
    std::iota(block.unstarted.begin(), block.unstarted.end(), 0U);
    std::shuffle(block.unstarted.begin(), block.unstarted.end(), block.random);

    for (block.finished = 0; block.finished < blockDim.x;) {
        if (!block.ready.empty()) {
            std::swap(block.ready[block.random() % block.ready.size()], block.ready.back());
            block.current = block.threads[block.ready.back()].parked;
            block.ready.pop_back();
        } else if (block.idle.empty() || block.unstarted.empty()) {
            require(!block.unstarted.empty(), "every thread reaches the barrier or shuffle that others wait in");
            start_fibre(block);
            continue;
        } else {
            block.current = block.idle.back();
            block.idle.pop_back();
        }
        switch_fibres(block.scheduler, *block.current);
    }
}

} // namespace

namespace stand_in_detail {

void run_grid(unsigned blocks, unsigned threads, const std::function<void()> &thread) {
    block_run &block = run();
    std::vector<unsigned> order(blocks);
    std::iota(order.begin(), order.end(), 0U);
    std::shuffle(order.begin(), order.end(), block.random);

    gridDim.x = blocks;
    blockDim.x = threads;
    block.body = &thread;
    block.threads.assign(threads, {});
    for (const unsigned index : order) {
        blockIdx.x = index;
        run_block(block);
    }
}

uint32_t shuffle(unsigned mask, uint32_t value, unsigned source_lane) {
    block_run &block = run();
    const unsigned first = threadIdx.x / 32 * 32;
    thread_state *warp = &block.threads[first], &self = block.threads[threadIdx.x];
    require((mask >> threadIdx.x % 32 & mask >> source_lane & 1) != 0,
            "a shuffle's mask has the thread and its source");

    self.mask = mask;
    self.source_lane = source_lane;
    self.offered = value;

    // The last thread of the mask to arrive hands out the values, and wakes them all.
    bool is_last = true;
    for (unsigned lanes = mask; lanes != 0; lanes &= lanes - 1) {
        is_last = is_last && warp[__builtin_ctz(lanes)].mask == mask;
    }
    if (is_last) {
        for (unsigned lanes = mask; lanes != 0; lanes &= lanes - 1) {
            const auto lane = static_cast<unsigned>(__builtin_ctz(lanes));
            warp[lane].received = warp[warp[lane].source_lane].offered;
            warp[lane].mask = 0;
            block.ready.push_back(first + lane);
        }
    }

    park();
    return self.received;
}

} // namespace stand_in_detail

void __syncthreads() { // NOLINT(bugprone-reserved-identifier)
    block_run &block = run();
    block.at_barrier.push_back(threadIdx.x);
    if (block.at_barrier.size() == blockDim.x) {
        block.ready.swap(block.at_barrier);
    }
    park();
}
