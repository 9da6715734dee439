// Probes of a drawn cube for the angle to the nearest ray, from which a scan's ray spacing is estimated.
#ifndef HM_KERNELS_SPACING_H
#define HM_KERNELS_SPACING_H

#include "kernels/cube.h"

enum {
    HM_PROBE_GRID = 12, // probes each way on a face
    HM_PROBES = HM_FACES * HM_PROBE_GRID * HM_PROBE_GRID,
    HM_PROBE_REACH = 16,     // texels each way, beyond which a probe finds no ray
    HM_PROBE_FIRST_REACH = 2 // of a first, cheap search, which is enough where rays are dense
};

// A probe's column (axis 0) or row (axis 1) on its face. It is jittered within its square of the grid, so that the
// probes cannot fall into step with a scanner's rings.
HM_KERNEL float hm_probe_position(int size, int probe, int axis) {
    const int cell = (axis ? probe / HM_PROBE_GRID : probe) % HM_PROBE_GRID;

    // The factors are those of the low-discrepancy sequence R2, in 32 bits.
    const uint32_t jitter = (uint32_t)probe * (axis ? 0x91E10DA5U : 0xC13FA9A9U) >> 16;
    const float slope = ((float)cell + (float)jitter / 65536) * (2.0F / (float)HM_PROBE_GRID) - 1;
    return slope * hm_cube_scale(size) + 0.5F * (float)size;
}

// The square of the small angle from a position on a face to the middle of a texel.
HM_KERNEL float hm_squared_angle(int size, float from_u, float from_v, int to_u, int to_v) {
    const float unit = 1 / hm_cube_scale(size);
    const float u = (from_u - 0.5F * (float)size) * unit, v = (from_v - 0.5F * (float)size) * unit;
    const float du = ((float)to_u + 0.5F - from_u) * unit, dv = ((float)to_v + 0.5F - from_v) * unit;

    // The cross product of the directions (u, v, 1) and (u + du, v + dv, 1), over their lengths, which are taken as
    // equal.
    const float twist = u * dv - v * du;
    const float length = 1 + u * u + v * v;
    return (du * du + dv * dv + twist * twist) / (length * length);
}

// Finds the nearest ray within `reach` texels each way of a position. Returns its ring, which is its distance in texels
// along the longer axis, or with `of_angles` the bits of its squared angle, which sort as the angles do. It is
// UINT32_MAX where there is no ray.
//
// Rows are read in runs of fixed length and without branches, so that they become vectors.
HM_KERNEL uint32_t hm_least_in_square(const uint16_t *image, int size, float at_u, float at_v, int reach,
                                      bool of_angles) {
    enum { RUN = 16 };
    const int middle_u = (int)at_u, middle_v = (int)at_v;

    uint32_t least = UINT32_MAX;
    for (int start = hm_max(middle_u - reach, 0); start <= hm_min(middle_u + reach, size - 1); start += RUN) {
        const int first = hm_min(start, size - RUN);
        for (int v = hm_max(middle_v - reach, 0); v <= hm_min(middle_v + reach, size - 1); v++) {
            const uint16_t *row = image + (ptrdiff_t)v * size + first;
            HM_ROLLED
            for (int i = 0; i < RUN; i++) {
                const int ring =
                    hm_max(hm_max(first + i - middle_u, middle_u - first - i), hm_max(v - middle_v, middle_v - v));
                uint32_t value = (uint32_t)ring;
                if (of_angles) {
                    const float angle = hm_squared_angle(size, at_u, at_v, first + i, v);
                    memcpy(&value, &angle, sizeof value);
                }

                value |= (row[i] == HM_NO_RAY ? UINT32_MAX : 0) | (ring > reach ? UINT32_MAX : 0);
                least = value < least ? value : least;
            }
        }
    }
    return least;
}

// The angle from a probe to the nearest ray, or infinity where there is none within HM_PROBE_REACH texels each way.
HM_KERNEL float hm_probe_gap(const uint16_t *drawn, int size, int probe) {
    const int face = probe / (HM_PROBE_GRID * HM_PROBE_GRID);
    const uint16_t *image = drawn + (size_t)(face * size) * (size_t)size;
    const float at_u = hm_probe_position(size, probe, 0);
    const float at_v = hm_probe_position(size, probe, 1);

    uint32_t ring = hm_least_in_square(image, size, at_u, at_v, HM_PROBE_FIRST_REACH, false);
    if (ring == UINT32_MAX) {
        ring = hm_least_in_square(image, size, at_u, at_v, HM_PROBE_REACH, false);
    }
    if (ring == UINT32_MAX) {
        return INFINITY;
    }

    // A ring's corner and the face's stretch can each make a texel further out the nearer one.
    const int reach = hm_min(HM_PROBE_REACH, (5 * (int)ring + 7) / 2);
    const uint32_t bits = hm_least_in_square(image, size, at_u, at_v, reach, true);
    float squared_angle;
    memcpy(&squared_angle, &bits, sizeof squared_angle);
    return sqrtf(squared_angle);
}

#endif
