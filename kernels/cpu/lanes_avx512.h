// The vector operations that lanes.h describes, in AVX-512 (F, BW, DQ and VL).
#ifndef HM_KERNELS_CPU_LANES_AVX512_H
#define HM_KERNELS_CPU_LANES_AVX512_H

#include <immintrin.h>

#include "kernels/clearing.h"

#define HM_LOOPS hm_loops_avx512
#define HM_LOOPS_NAME "cpu (avx512)"

typedef uint16_t hm_depths __attribute__((vector_size(64)));
typedef int32_t hm_ints __attribute__((vector_size(64)));
typedef float hm_floats __attribute__((vector_size(64)));

// Without optimisation, GCC's macro for this intrinsic warns about its half_starts mask.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wsign-conversion"
HM_KERNEL hm_ints hm_gather(const void *words, hm_ints indices) {
    return (hm_ints)_mm512_i32gather_epi32((__m512i)indices, words, 4);
}
#pragma GCC diagnostic pop

HM_KERNEL hm_floats hm_least_floats(hm_floats a, hm_floats b) {
    return _mm512_min_ps(a, b);
}

HM_KERNEL hm_ints hm_most_ints(hm_ints a, hm_ints b) {
    return (hm_ints)_mm512_max_epi32((__m512i)a, (__m512i)b);
}

HM_KERNEL bool hm_any_lane(hm_depths lanes) {
    return _mm512_test_epi16_mask((__m512i)lanes, (__m512i)lanes) != 0;
}

// Sixteen texels from each of two rows.
HM_KERNEL __m512i hm_two_rows(const void *first, const void *second) {
    return _mm512_inserti64x4(_mm512_castsi256_si512(_mm256_loadu_si256(first)), _mm256_loadu_si256(second), 1);
}

// A row of voxels reads fewer than 32 neighbouring texels, so a load and a permutation take the place of a gather.
HM_KERNEL uint64_t hm_test_slice(const hm_slice *slice, const uint16_t *window, const float u[8], const float v[8]) {
    // hm_slice_texel for the columns in the low eight lanes, and for the rows in the high eight.
    const __m512 offsets = _mm512_insertf32x8(_mm512_castps256_ps512(_mm256_loadu_ps(u)), _mm256_loadu_ps(v), 1);
    const __m512 places = offsets * slice->texels_per_voxel + slice->middle;
    const __m512i texels = _mm512_cvttps_epi32(
        _mm512_min_ps(_mm512_max_ps(places, _mm512_setzero_ps()), _mm512_set1_ps((float)(slice->edge - 1))));
    const uint32_t on_face = _mm512_cmp_ps_mask(_mm512_abs_ps(offsets), _mm512_set1_ps(slice->depth), _CMP_LE_OQ);

    // Each row of texels is loaded from the first voxel's column on, and `picks` counts from there.
    const __m128i columns = _mm256_cvtepi32_epi16(_mm512_castsi512_si256(texels));
    const __m512i picks = _mm512_broadcast_i32x4(_mm_sub_epi16(columns, _mm_broadcastw_epi16(columns)));
    const uint16_t *image = window + slice->start + _mm_extract_epi16(columns, 0);
    int32_t starts[8];
    _mm256_storeu_si256((__m256i *)starts,
                        _mm256_mullo_epi32(_mm512_extracti64x4_epi64(texels, 1), _mm256_set1_epi32(slice->edge)));

    // Nearly always 16 are enough, and loads of half the width cross fewer cache lines.
    const bool is_narrow = _mm_extract_epi16(columns, 7) - _mm_extract_epi16(columns, 0) < 16;

    // Narrow row j lies 16 j lanes into the pair of vectors that is permuted.
    const __m512i rows = _mm512_setr_epi64(0, 0, 0x0010001000100010, 0x0010001000100010, 0x0020002000200020,
                                           0x0020002000200020, 0x0030003000300030, 0x0030003000300030);

    uint64_t passed = 0;
    HM_UNROLL
    for (int half = 0; half < 2; half++) {
        const int32_t *half_starts = starts + (ptrdiff_t)4 * half;
        __m512i depths = _mm512_setzero_si512();
        if (is_narrow) {
            depths =
                _mm512_permutex2var_epi16(hm_two_rows(image + half_starts[0], image + half_starts[1]), picks | rows,
                                          hm_two_rows(image + half_starts[2], image + half_starts[3]));
        } else {
            for (int j = 0; j < 4; j++) {
                depths = _mm512_mask_permutexvar_epi16(depths, 0xFFU << 8 * j, picks,
                                                       _mm512_loadu_si512(image + half_starts[j]));
            }
        }
        passed |= (uint64_t)_mm512_cmpgt_epu16_mask(depths, _mm512_set1_epi16((short)slice->threshold)) << 32 * half;
    }

    // The product repeats the columns' bits in each row that is on the face.
    return passed & _pdep_u64(on_face >> 8, 0x0101010101010101U) * (on_face & 0xFF);
}

HM_KERNEL uint64_t hm_lanes_within(int squared_range, int x, int y, int z) {
    const __m512i lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    const __m512i xs = _mm512_add_epi32(_mm512_set1_epi32(x), lanes & _mm512_set1_epi32(7));
    uint64_t within = 0;
    HM_UNROLL
    for (int j = 0; j < 8; j += 2) {
        const __m512i ys = _mm512_add_epi32(_mm512_set1_epi32(y + j), _mm512_srli_epi32(lanes, 3));
        const __m512i squares = _mm512_add_epi32(_mm512_mullo_epi32(xs, xs), _mm512_mullo_epi32(ys, ys));
        within |= (uint64_t)_mm512_cmple_epi32_mask(squares, _mm512_set1_epi32(squared_range - z * z)) << 8 * j;
    }
    return within;
}

#endif
