// A bounded distance transform in two passes: the distance along y, and then the circle along x.
#include "host/analysis/navigation/clearance.h"

#include <stdlib.h>

#include "kernels/portable.h"

// For each column, the distance along y to the nearest unwanted column or beyond the edge, up to `reach`.
static void measure_along_y(const int size[2], const uint8_t *flags, uint8_t mask, uint8_t wanted, int reach,
                            uint16_t *along_y) {
    const size_t width = (size_t)size[0], count = width * (size_t)size[1];
    for (size_t i = 0; i < count; i++) {
        const int in_row_before = i >= width ? along_y[i - width] : 0;
        const bool is_wanted = (flags[i] & mask) == wanted;
        along_y[i] = (uint16_t)(is_wanted ? hm_min(in_row_before + 1, reach) : 0);
    }

    for (size_t i = count; i-- > 0;) {
        const int in_row_after = i + width < count ? along_y[i + width] : 0;
        along_y[i] = (uint16_t)hm_min(along_y[i], in_row_after + 1);
    }
}

// `along_y` points at the column's own distance, and its row goes on for `reach` columns to both sides.
static bool is_far(const uint16_t *along_y, int reach, double least) {
    if (along_y[0] < least) {
        return false;
    }

    for (int dx = 1; dx < reach; dx++) {
        const int dy = hm_min(along_y[-dx], along_y[dx]);
        if (dx * dx + dy * dy < least * least) {
            return false;
        }
    }
    return true;
}

bool hm_flag_far_from(const int size[2], uint8_t *flags, uint8_t mask, uint8_t wanted, double least, uint8_t flag) {
    const size_t width = (size_t)size[0], count = width * (size_t)size[1];
    uint16_t *along_y = calloc(count, sizeof *along_y);
    if (!along_y) {
        return false;
    }

    const int reach = (int)least + 1;
    measure_along_y(size, flags, mask, wanted, reach, along_y);

    for (size_t row = 0; row < count; row += width) {
        for (size_t x = (size_t)reach; x + (size_t)reach < width; x++) {
            if (is_far(&along_y[row + x], reach, least)) {
                flags[row + x] |= flag;
            }
        }
    }
    free(along_y);
    return true;
}
