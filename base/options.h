// Passing structs that begin with their own size, and so can grow between releases.
#ifndef HM_BASE_OPTIONS_H
#define HM_BASE_OPTIONS_H

#include <string.h>

// Copies the fields that both structs have, and keeps the size of the target. Nothing happens where either is null.
static inline void hm_copy_sized(void *target, const void *source) {
    if (!target || !source) {
        return;
    }

    const size_t target_size = *(const size_t *)target;
    const size_t source_size = *(const size_t *)source;
    memcpy(target, source, source_size < target_size ? source_size : target_size);
    *(size_t *)target = target_size;
}

#endif
