// Growth and ordering for arrays.
#include "base/array.h"

#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

// The range is widened to whole pages, since a mapping that is split could no longer grow without a copy.
void hm_ask_for_huge_pages(void *block, size_t size) {
    if (block && size >= 2 << 20) {
        const size_t before = (uintptr_t)block % (size_t)sysconf(_SC_PAGESIZE);
        madvise((char *)block - before, before + size, MADV_HUGEPAGE);
    }
}

void *hm_array_grow(void *items, size_t *capacity, size_t needed, size_t item_size) {
    const size_t roomy = *capacity + *capacity / 2 + 8;
    const size_t wanted = needed > roomy ? needed : roomy;
    void *moved = reallocarray(items, wanted, item_size);
    if (!moved) {
        return items;
    }
    *capacity = wanted;
    hm_ask_for_huge_pages(moved, wanted * item_size);
    return moved;
}

int hm_order_floats(const void *a, const void *b) {
    return HM_ORDER(*(const float *)a, *(const float *)b);
}

int hm_order_u64(const void *a, const void *b) {
    return HM_ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}
