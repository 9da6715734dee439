// A priority queue of 64-bit values, least first. Callers pack a cost above an index.
#ifndef HM_BASE_HEAP_H
#define HM_BASE_HEAP_H

#include <stdint.h>

#include "base/array.h"

typedef HM_ARRAY(uint64_t) hm_heap;

// Adds a value. Where memory runs out, it returns false and leaves the heap as it was.
static inline bool hm_heap_push(hm_heap *heap, uint64_t value) {
    if (!hm_array_push(heap, value)) {
        return false;
    }

    // Sift up.
    size_t at = heap->count - 1;
    while (at > 0 && heap->items[(at - 1) / 2] > value) {
        const size_t parent = (at - 1) / 2;
        heap->items[at] = heap->items[parent];
        at = parent;
    }
    heap->items[at] = value;
    return true;
}

// Removes the least value and returns it. The heap must not be empty.
static inline uint64_t hm_heap_pop(hm_heap *heap) {
    const uint64_t least = heap->items[0];
    heap->count--;
    const uint64_t last = heap->items[heap->count];

    // Sift the last value down from the root. The lesser child is chosen without a branch, which would be mispredicted.
    size_t at = 0;
    for (size_t child = 1; child < heap->count; child = 2 * at + 1) {
        const bool is_right_lesser = child + 1 < heap->count && heap->items[child + 1] < heap->items[child];
        child += is_right_lesser;
        if (heap->items[child] >= last) {
            break;
        }

        heap->items[at] = heap->items[child];
        at = child;
    }
    heap->items[at] = last;
    return least;
}

#endif
