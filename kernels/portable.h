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

#ifdef __CUDACC__
#define HM_KERNEL static __host__ __device__ __forceinline__
#else
#define HM_KERNEL static inline __attribute__((always_inline))
#endif

// Unrolled loops over axes and planes keep their small arrays in registers.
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

HM_KERNEL int hm_min(int a, int b) {
    return a < b ? a : b;
}

HM_KERNEL int hm_max(int a, int b) {
    return a > b ? a : b;
}

HM_KERNEL int hm_clamp(int value, int low, int high) {
    return hm_min(hm_max(value, low), high);
}

// Where `a` is NaN these give `b`, as the vector instructions do.
HM_KERNEL float hm_minf(float a, float b) {
    return a < b ? a : b;
}

HM_KERNEL float hm_maxf(float a, float b) {
    return a > b ? a : b;
}

// Takes NaN to `low`, so the result can always be converted to an integer.
HM_KERNEL float hm_clampf(float value, float low, float high) {
    return hm_minf(hm_maxf(value, low), high);
}

// For values that fit an int. Unlike floorf, it vectorises on every instruction set.
HM_KERNEL int hm_floor(float value) {
    const int truncated = (int)value;
    return (float)truncated > value ? truncated - 1 : truncated;
}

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
#define hm_atomic_load(place) (*(const volatile decltype(+*(place)) *)(place))
#else
#define hm_atomic_load(place) __atomic_load_n(place, __ATOMIC_RELAXED)
#endif

// NOLINTBEGIN(readability-non-const-parameter): the builtins write through `place`.

// These return the value that was there before.
HM_KERNEL uint32_t hm_atomic_swap_if_32(uint32_t *place, uint32_t expected, uint32_t value) {
#ifdef __CUDA_ARCH__
    return atomicCAS(place, expected, value);
#else
    __atomic_compare_exchange_n(place, &expected, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return expected;
#endif
}

HM_KERNEL uint64_t hm_atomic_swap_if_64(uint64_t *place, uint64_t expected, uint64_t value) {
#ifdef __CUDA_ARCH__
    return atomicCAS((unsigned long long *)place, expected, value);
#else
    __atomic_compare_exchange_n(place, &expected, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return expected;
#endif
}

HM_KERNEL void hm_atomic_or(uint64_t *place, uint64_t bits) {
#ifdef __CUDA_ARCH__
    atomicOr((unsigned long long *)place, bits);
#else
    __atomic_fetch_or(place, bits, __ATOMIC_RELAXED);
#endif
}

HM_KERNEL void hm_atomic_add(int64_t *place, int64_t value) {
#ifdef __CUDA_ARCH__
    atomicAdd((unsigned long long *)place, (unsigned long long)value);
#else
    __atomic_fetch_add(place, value, __ATOMIC_RELAXED);
#endif
}

// NOLINTEND(readability-non-const-parameter)

#endif
