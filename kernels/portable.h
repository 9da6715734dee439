// What lets a kernel body compile as C and as CUDA, and give the same bits in both.
//
// Bodies use integers and the float operations that IEEE 754 defines exactly: + - * /, square roots, comparisons and
// conversions of values that are known to fit. The build turns contraction into fused multiply-adds off.
#ifndef HM_KERNELS_PORTABLE_H
#define HM_KERNELS_PORTABLE_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

// Marks a kernel body: a function that is always inlined, on the host and on the device.
#ifdef __CUDACC__
#define HM_KERNEL static __host__ __device__ __forceinline__
#else
#define HM_KERNEL static inline __attribute__((always_inline))
#endif

// Unrolled loops over axes and bitplanes keep their small arrays in registers.
#if defined(__CUDA_ARCH__) || defined(__clang__)
#define HM_UNROLL _Pragma("unroll")
#elif defined(__CUDACC__)
#define HM_UNROLL
#else
#define HM_UNROLL _Pragma("GCC unroll 8")
#endif

// A short loop that is to become vector code must outlast the unroller.
#if defined(__CUDACC__) || defined(__clang__)
#define HM_ROLLED
#else
#define HM_ROLLED _Pragma("GCC unroll 1")
#endif

// The lesser of two integers.
HM_KERNEL int hm_min(int a, int b) {
    return a < b ? a : b;
}

// The greater of two integers.
HM_KERNEL int hm_max(int a, int b) {
    return a > b ? a : b;
}

// The nearest integer from `low` to `high`, inclusive.
HM_KERNEL int hm_clamp(int value, int low, int high) {
    return hm_min(hm_max(value, low), high);
}

// The lesser of two floats. Where either is NaN it gives `b`, as the vector instruction does.
HM_KERNEL float hm_minf(float a, float b) {
    return a < b ? a : b;
}

// The greater of two floats. Where either is NaN it gives `b`, as the vector instruction does.
HM_KERNEL float hm_maxf(float a, float b) {
    return a > b ? a : b;
}

// The nearest float from `low` to `high`. It takes NaN to `low`, so the result can be converted to an integer.
HM_KERNEL float hm_clampf(float value, float low, float high) {
    return hm_minf(hm_maxf(value, low), high);
}

// Rounds down a value that fits an int. Unlike floorf, it vectorises on every instruction set.
HM_KERNEL int hm_floor(float value) {
    const int truncated = (int)value;
    return (float)truncated > value ? truncated - 1 : truncated;
}

// The dot product of two vectors, summed from x to z.
HM_KERNEL float hm_dotf(const float a[3], const float b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

// The number of set bits.
HM_KERNEL int hm_count_bits(uint64_t bits) {
#ifdef __CUDA_ARCH__
    return __popcll(bits);
#else
    return __builtin_popcountll(bits);
#endif
}

// The index of the lowest set bit, of which there must be one.
HM_KERNEL int hm_lowest_bit(uint64_t bits) {
#ifdef __CUDA_ARCH__
    return __ffsll((long long)bits) - 1;
#else
    return __builtin_ctzll(bits);
#endif
}

// The least n for which value >> n is 0.
HM_KERNEL int hm_bit_width(uint32_t value) {
#ifdef __CUDA_ARCH__
    return 32 - __clz((int)value);
#else
    return value ? 32 - __builtin_clz(value) : 0;
#endif
}

// The atomics are relaxed: a kernel orders nothing by them, and its results are read only after it has ended.
#ifdef __CUDA_ARCH__
#define hm_atomic_load(word) (*(const volatile decltype(+*(word)) *)(word))
#else
#define hm_atomic_load(word) __atomic_load_n(word, __ATOMIC_RELAXED)
#endif

// NOLINTBEGIN(readability-non-const-parameter): the builtins write through `word`.

// Compare and swap: stores `value` if the word holds `expected`. Returns what it held before.
HM_KERNEL uint32_t hm_atomic_cas_32(uint32_t *word, uint32_t expected, uint32_t value) {
#ifdef __CUDA_ARCH__
    return atomicCAS(word, expected, value);
#else
    __atomic_compare_exchange_n(word, &expected, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return expected;
#endif
}

// Compare and swap on 64 bits: stores `value` if the word holds `expected`. Returns what it held before.
HM_KERNEL uint64_t hm_atomic_cas_64(uint64_t *word, uint64_t expected, uint64_t value) {
#ifdef __CUDA_ARCH__
    return atomicCAS((unsigned long long *)word, expected, value);
#else
    __atomic_compare_exchange_n(word, &expected, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return expected;
#endif
}

// Sets these bits of a word that other threads may be writing too.
HM_KERNEL void hm_atomic_or(uint64_t *word, uint64_t bits) {
#ifdef __CUDA_ARCH__
    atomicOr((unsigned long long *)word, bits);
#else
    __atomic_fetch_or(word, bits, __ATOMIC_RELAXED);
#endif
}

// Adds to a sum that other threads may be adding to as well.
HM_KERNEL void hm_atomic_add(int64_t *word, int64_t value) {
#ifdef __CUDA_ARCH__
    atomicAdd((unsigned long long *)word, (unsigned long long)value);
#else
    __atomic_fetch_add(word, value, __ATOMIC_RELAXED);
#endif
}

// NOLINTEND(readability-non-const-parameter)

#endif
