// Growth and ordering for arrays.
#include "base/array.h"

#include <stdint.h>

void *hm_array_grow(void *items, size_t *capacity, size_t needed, size_t item_size) {
    const size_t roomy = *capacity + *capacity / 2 + 8;
    const size_t wanted = needed > roomy ? needed : roomy;
    void *moved = reallocarray(items, wanted, item_size);
    if (!moved) {
        return items;
    }
    *capacity = wanted;
    return moved;
}

int hm_order_floats(const void *a, const void *b) {
    return HM_ORDER(*(const float *)a, *(const float *)b);
}

int hm_order_u64(const void *a, const void *b) {
    return HM_ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}
