// The vector operations that lanes.h describes, in AVX2.
#ifndef HM_KERNELS_CPU_LANES_AVX2_H
#define HM_KERNELS_CPU_LANES_AVX2_H

#include <immintrin.h>

#include "kernels/clearing.h"

#define HM_LOOPS hm_loops_avx2
#define HM_LOOPS_NAME "cpu (avx2)"

typedef uint16_t hm_depths __attribute__((vector_size(32)));
typedef int32_t hm_ints __attribute__((vector_size(32)));
typedef float hm_floats __attribute__((vector_size(32)));

HM_KERNEL hm_ints hm_gather(const void *words, hm_ints indices) {
    return (hm_ints)_mm256_i32gather_epi32(words, (__m256i)indices, 4);
}

HM_KERNEL hm_floats hm_least_floats(hm_floats a, hm_floats b) {
    return _mm256_min_ps(a, b);
}

HM_KERNEL hm_ints hm_most_ints(hm_ints a, hm_ints b) {
    return (hm_ints)_mm256_max_epi32((__m256i)a, (__m256i)b);
}

HM_KERNEL bool hm_any_lane(hm_depths lanes) {
    return !_mm256_testz_si256((__m256i)lanes, (__m256i)lanes);
}

// hm_slice_texel for eight offsets. Returns the bits of those that belong to the slice's face.
HM_KERNEL uint32_t hm_slice_texels(const hm_slice *slice, const float offsets[8], __m256i *texels) {
    const __m256 offset = _mm256_loadu_ps(offsets);
    const __m256 place = offset * slice->texels_per_voxel + slice->middle;
    *texels = _mm256_cvttps_epi32(
        _mm256_min_ps(_mm256_max_ps(place, _mm256_setzero_ps()), _mm256_set1_ps((float)(slice->edge - 1))));

    const __m256 distance = _mm256_andnot_ps(_mm256_set1_ps(-0.0F), offset);
    return (uint32_t)_mm256_movemask_ps(_mm256_cmp_ps(distance, _mm256_set1_ps(slice->depth), _CMP_LE_OQ));
}

// Eight texels from each of two rows.
HM_KERNEL __m256i hm_load_rows(const uint16_t *texels, int32_t low_row, int32_t high_row) {
    return _mm256_loadu2_m128i((const __m128i *)(texels + high_row), (const __m128i *)(texels + low_row));
}

// The usual case, in which each half of a row of voxels reads at most 8 neighbouring texels: from `left` on and from
// `right` on. `wanted` has each voxel's place among those. A byte shuffle picks them, for two rows at a time.
HM_KERNEL uint64_t hm_test_narrow_rows(const uint16_t *left, const uint16_t *right, __m256i wanted,
                                       const int32_t starts[8], __m256i threshold) {
    const __m128i words = _mm_packs_epi32(_mm256_castsi256_si128(wanted), _mm256_extracti128_si256(wanted, 1));

    // Texel i is bytes 2 i and 2 i + 1.
    const __m128i pairs = _mm_add_epi16(_mm_mullo_epi16(words, _mm_set1_epi16(0x0202)), _mm_set1_epi16(0x0100));
    const __m256i picks = _mm256_broadcastsi128_si256(pairs);

    uint64_t blocked = 0;
    HM_UNROLL
    for (int j = 0; j < 8; j += 4) {
        // AVX2 cannot compare unsigned lanes, but a depth is at most the threshold where it is the lesser of the two.
        __m256i is_blocked[2];
        HM_UNROLL
        for (int i = 0; i < 2; i++) {
            const __m256i lefts = _mm256_shuffle_epi8(hm_load_rows(left, starts[j + i], starts[j + i + 2]), picks);
            const __m256i rights = _mm256_shuffle_epi8(hm_load_rows(right, starts[j + i], starts[j + i + 2]), picks);
            const __m256i depths = _mm256_blend_epi32(lefts, rights, 0xCC);
            is_blocked[i] = _mm256_cmpeq_epi16(_mm256_min_epu16(depths, threshold), depths);
        }
        blocked |= (uint64_t)(uint32_t)_mm256_movemask_epi8(_mm256_packs_epi16(is_blocked[0], is_blocked[1])) << 8 * j;
    }
    return ~blocked;
}

// A row of voxels always reads fewer than 32 neighbouring texels. So the texels are compared as they lie, and a byte
// shuffle then picks each voxel's answer.
HM_KERNEL uint64_t hm_test_wide_rows(const uint16_t *texels, __m256i wanted, const int32_t starts[8],
                                     __m256i threshold) {
    // Packing leaves texels 0-7 and 16-23 in the low half of a vector, and 8-15 and 24-31 in the high half.
    const __m128i words = _mm_packs_epi32(_mm256_castsi256_si128(wanted), _mm256_extracti128_si256(wanted, 1));
    const __m128i bytes = _mm_packs_epi16(words, words);
    const __m256i picks =
        _mm256_broadcastsi128_si256((bytes & _mm_set1_epi8(7)) | (_mm_srli_epi16(bytes, 1) & _mm_set1_epi8(8)));
    const uint32_t in_high_half = (uint32_t)_mm_movemask_epi8(_mm_slli_epi16(bytes, 4)) & 0xFF;

    const __m256i zero = _mm256_setzero_si256();
    uint64_t passed = 0;
    HM_UNROLL
    for (int j = 0; j < 8; j++) {
        const __m256i *row = (const __m256i *)(texels + starts[j]);
        const __m256i low = _mm256_cmpeq_epi16(_mm256_subs_epu16(_mm256_loadu_si256(row), threshold), zero);
        const __m256i high = _mm256_cmpeq_epi16(_mm256_subs_epu16(_mm256_loadu_si256(row + 1), threshold), zero);
        const uint32_t blocked =
            (uint32_t)_mm256_movemask_epi8(_mm256_shuffle_epi8(_mm256_packs_epi16(low, high), picks));

        const uint32_t picked = (blocked & ~in_high_half) | (blocked >> 16 & in_high_half);
        passed |= (uint64_t)(~picked & 0xFF) << 8 * j;
    }
    return passed;
}

HM_KERNEL uint64_t hm_test_slice(const hm_slice *slice, const uint16_t *window, const float u[8], const float v[8]) {
    __m256i columns, rows;
    const uint32_t columns_on_face = hm_slice_texels(slice, u, &columns);
    const uint32_t rows_on_face = hm_slice_texels(slice, v, &rows);

    // The product repeats the columns' bits in each row that is on the face.
    const uint64_t on_face = _pdep_u64(rows_on_face, 0x0101010101010101U) * columns_on_face;
    if (on_face == 0) {
        return 0;
    }

    int32_t starts[8];
    _mm256_storeu_si256((__m256i *)starts, _mm256_mullo_epi32(rows, _mm256_set1_epi32(slice->edge)));
    const __m256i threshold = _mm256_set1_epi16((short)slice->threshold);
    const uint16_t *left = window + slice->start + _mm256_cvtsi256_si32(columns);

    const __m256i in_half = _mm256_sub_epi32(columns, _mm256_shuffle_epi32(columns, 0));
    if (_mm256_testz_si256(in_half, _mm256_set1_epi32(~7))) {
        const uint16_t *right = window + slice->start + _mm256_extract_epi32(columns, 4);
        return on_face & hm_test_narrow_rows(left, right, in_half, starts, threshold);
    }

    const __m256i in_row = _mm256_sub_epi32(columns, _mm256_broadcastd_epi32(_mm256_castsi256_si128(columns)));
    return on_face & hm_test_wide_rows(left, in_row, starts, threshold);
}

HM_KERNEL uint64_t hm_lanes_within(int squared_range, int x, int y, int z) {
    const __m256i xs = _mm256_add_epi32(_mm256_set1_epi32(x), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
    const __m256i squares = _mm256_mullo_epi32(xs, xs);
    uint64_t beyond = 0;
    HM_UNROLL
    for (int j = 0; j < 8; j++) {
        const __m256i left = _mm256_set1_epi32(squared_range - z * z - (y + j) * (y + j));
        beyond |= (uint64_t)_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpgt_epi32(squares, left))) << 8 * j;
    }
    return ~beyond;
}

#endif
