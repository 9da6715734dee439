// Growth and ordering for arrays.
#include "base/array.h"

#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    HUGE_PAGE_BYTES = 2 << 20,
    LEAST_GROWTH = 8 // items, so that a small array does not move with every push
};

void hm_ask_for_huge_pages(void *block, size_t size) {
    if (!block || size < HUGE_PAGE_BYTES) {
        return;
    }

    // The range is widened to whole pages, since a mapping that is split could no longer grow without a copy.
    const size_t offset_in_page = (uintptr_t)block % (size_t)sysconf(_SC_PAGESIZE);
    madvise((char *)block - offset_in_page, offset_in_page + size, MADV_HUGEPAGE);
}

void *hm_array_grow(void *items, size_t *capacity, size_t needed, size_t item_size) {
    const size_t grown = *capacity + *capacity / 2 + LEAST_GROWTH;
    const size_t wanted = needed > grown ? needed : grown;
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
