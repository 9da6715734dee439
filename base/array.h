// Typed arrays that grow. A zeroed array is empty and valid.
#ifndef HM_BASE_ARRAY_H
#define HM_BASE_ARRAY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>

#define HM_COUNT_OF(fixed_array) (sizeof(fixed_array) / sizeof((fixed_array)[0]))

#define HM_ARRAY(type)                                                                                                 \
    struct {                                                                                                           \
        type *items;                                                                                                   \
        size_t count, capacity;                                                                                        \
    }

typedef HM_ARRAY(char) hm_bytes;
typedef HM_ARRAY(float) hm_coordinates; // x y z triples

// Enlarges a block to hold at least `needed` items, updates its capacity, and returns it, perhaps moved. Where memory
// runs out, it returns the block as it was and leaves the capacity alone. Use it through the macros below.
void *hm_array_grow(void *items, size_t *capacity, size_t needed, size_t item_size);

// Asks the system to back a block with huge pages, which speeds up random access. It ignores a null or small block.
// hm_array_grow calls it for every array.
void hm_ask_for_huge_pages(void *block, size_t size);

// hm_array_reserve makes room for a number of items, hm_array_resize also sets the count, and hm_array_push appends
// one item. Each is false where memory runs out, and then leaves the array as it was. After a success `items` is never
// null, and new items are not initialised. All macros in this file evaluate their arguments more than once.
#define hm_array_reserve(array, needed)                                                                                \
    (((array)->items && (size_t)(needed) <= (array)->capacity) ||                                                      \
     ((array)->items = hm_array_grow((array)->items, &(array)->capacity, (size_t)(needed), sizeof *(array)->items),    \
      (array)->items && (size_t)(needed) <= (array)->capacity))
#define hm_array_resize(array, size) (hm_array_reserve(array, size) && ((array)->count = (size_t)(size), true))
#define hm_array_push(array, item)                                                                                     \
    (hm_array_reserve(array, (array)->count + 1) && ((array)->items[(array)->count++] = (item), true))

// The address after the last item. An empty array may be null, to which C17 does not allow adding even 0.
#define hm_array_end(array) ((array)->count > 0 ? (array)->items + (array)->count : (array)->items)

// Frees the items, and leaves an empty array that can be used again.
#define hm_array_free(array) (free((array)->items), (array)->items = NULL, (array)->count = (array)->capacity = 0)

// Sorts with qsort, so equal items may end up in any order.
#define hm_array_sort(array, compare)                                                                                  \
    ((array)->count > 1 ? qsort((array)->items, (array)->count, sizeof *(array)->items, compare) : (void)0)

// The sign of a - b, for comparison functions.
#define HM_ORDER(a, b) (((a) > (b)) - ((a) < (b)))

// Compares two floats for qsort, to sort them in ascending order. Neither may be NaN.
int hm_order_floats(const void *a, const void *b);

// Compares two uint64_t, or two structs that begin with one, for qsort, to sort them in ascending order.
int hm_order_u64(const void *a, const void *b);

#endif
