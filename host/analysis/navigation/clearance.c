// A bounded distance transform: first the distance along y, then the circle along x.
#include "host/analysis/navigation/clearance.h"

#include <stdlib.h>

#include "kernels/portable.h"

bool hm_flag_far_from(const int size[2], uint8_t *flags, uint8_t mask, uint8_t wanted, double least, uint8_t flag) {
    const size_t width = (size_t)size[0], count = width * (size_t)size[1];
    const int reach = (int)least + 1;
    uint16_t *along_y = calloc(count, sizeof *along_y);
    if (!along_y) {
        return false;
    }

    for (size_t i = 0; i < count; i++) {
        along_y[i] =
            (uint16_t)((flags[i] & mask) == wanted ? hm_min((i >= width ? along_y[i - width] : 0) + 1, reach) : 0);
    }
    for (size_t i = count; i-- > 0;) {
        along_y[i] = (uint16_t)hm_min(along_y[i], (i + width < count ? along_y[i + width] : 0) + 1);
    }

    for (size_t i = 0; i < count; i++) {
        bool is_far = along_y[i] >= least && i % width >= (size_t)reach && i % width + (size_t)reach < width;
        for (int dx = 1; dx < reach && is_far; dx++) {
            const int dy = hm_min(along_y[i - (size_t)dx], along_y[i + (size_t)dx]);
            is_far = dx * dx + dy * dy >= least * least;
        }
        if (is_far) {
            flags[i] |= flag;
        }
    }
    free(along_y);
    return true;
}
