// A priority queue of 64-bit values, least first. Callers pack a cost above an index.
#ifndef HM_BASE_HEAP_H
#define HM_BASE_HEAP_H

#include <stdint.h>

#include "base/array.h"

typedef HM_ARRAY(uint64_t) hm_heap;

// False where memory runs out.
static inline bool hm_heap_push(hm_heap *heap, uint64_t value) {
    if (!hm_array_push(heap, value)) {
        return false;
    }
    size_t at = heap->count - 1;
    for (; at > 0 && heap->items[(at - 1) / 2] > value; at = (at - 1) / 2) {
        heap->items[at] = heap->items[(at - 1) / 2];
    }
    heap->items[at] = value;
    return true;
}

// The heap must not be empty.
static inline uint64_t hm_heap_pop(hm_heap *heap) {
    const uint64_t least = heap->items[0], value = heap->items[--heap->count];
    size_t at = 0;
    for (size_t child = 1; child < heap->count; at = child, child = 2 * at + 1) {
        child += child + 1 < heap->count && heap->items[child + 1] < heap->items[child];
        if (heap->items[child] >= value) {
            break;
        }
        heap->items[at] = heap->items[child];
    }
    heap->items[at] = value;
    return least;
}

#endif
