// Probes of a drawn cube for the angle to the nearest ray, from which a scan's ray spacing is estimated.
#ifndef HM_KERNELS_SPACING_H
#define HM_KERNELS_SPACING_H

#include "kernels/cube.h"

enum {
    HM_PROBE_GRID = 12, // probes each way on a face
    HM_PROBES = HM_FACES * HM_PROBE_GRID * HM_PROBE_GRID,
    HM_PROBE_REACH = 16 // texels
};

// A probe's column (way 0) or row (way 1), jittered so that the probes cannot fall into step with a scanner's rings.
HM_KERNEL float hm_probe_place(int size, int probe, int way) {
    const int cell = (way ? probe / HM_PROBE_GRID : probe) % HM_PROBE_GRID;
    const uint32_t jitter = (uint32_t)probe * (way ? 0x91E10DA5U : 0xC13FA9A9U) >> 16;
    const float place = ((float)cell + (float)jitter / 65536) * (2.0F / (float)HM_PROBE_GRID) - 1;
    return place * hm_cube_scale(size) + 0.5F * (float)size;
}

// The square of the small angle from a place on a face to the middle of a texel.
HM_KERNEL float hm_squared_angle(int size, float from_u, float from_v, int to_u, int to_v) {
    const float unit = 1 / hm_cube_scale(size);
    const float u = (from_u - 0.5F * (float)size) * unit, v = (from_v - 0.5F * (float)size) * unit;
    const float du = ((float)to_u + 0.5F - from_u) * unit, dv = ((float)to_v + 0.5F - from_v) * unit;
    const float twist = u * dv - v * du;
    const float length = 1 + u * u + v * v;
    return (du * du + dv * dv + twist * twist) / (length * length);
}

// The angle from a probe to the nearest ray, or infinity where there is none within HM_PROBE_REACH texels each way.
HM_KERNEL float hm_probe_gap(const uint16_t *drawn, int size, int probe) {
    const uint16_t *image = drawn + (size_t)(probe / (HM_PROBE_GRID * HM_PROBE_GRID) * size) * (size_t)size;
    const float at_u = hm_probe_place(size, probe, 0), at_v = hm_probe_place(size, probe, 1);
    float nearest = INFINITY;
    int reach = HM_PROBE_REACH;
    for (int ring = 0; ring <= reach; ring++) {
        for (int v = hm_max((int)at_v - ring, 0); v <= hm_min((int)at_v + ring, size - 1); v++) {
            const bool whole_row = v == (int)at_v - ring || v == (int)at_v + ring;
            for (int u = (int)at_u - ring; u <= (int)at_u + ring; u += whole_row ? 1 : 2 * ring) {
                if (u >= 0 && u < size && image[v * size + u] != HM_NO_RAY) {
                    nearest = hm_minf(nearest, hm_squared_angle(size, at_u, at_v, u, v));
                    // A ring's corner and the face's stretch can each make a texel further out the nearer one.
                    reach = hm_min(reach, (5 * ring + 7) / 2);
                }
            }
        }
    }
    return sqrtf(nearest);
}

#endif
