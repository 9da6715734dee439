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

// Returns the block, moved if it had to grow. Where memory runs out, the block and its capacity stay as they were.
void *hm_array_grow(void *items, size_t *capacity, size_t needed, size_t item_size);

// For a large block that is read in no order. Arrays ask by themselves.
void hm_ask_for_huge_pages(void *block, size_t size);

// After these, the items are never null. They are false where memory runs out, and then leave the array as it was. They
// evaluate arguments more than once.
#define hm_array_reserve(array, needed)                                                                                \
    (((array)->items && (size_t)(needed) <= (array)->capacity) ||                                                      \
     ((array)->items = hm_array_grow((array)->items, &(array)->capacity, (size_t)(needed), sizeof *(array)->items),    \
      (array)->items && (size_t)(needed) <= (array)->capacity))
#define hm_array_resize(array, size) (hm_array_reserve(array, size) && ((array)->count = (size_t)(size), true))
#define hm_array_push(array, item)                                                                                     \
    (hm_array_reserve(array, (array)->count + 1) && ((array)->items[(array)->count++] = (item), true))

// An empty array may be null, to which C17 does not allow adding even 0.
#define hm_array_end(array) ((array)->count > 0 ? (array)->items + (array)->count : (array)->items)

#define hm_array_free(array) (free((array)->items), (array)->items = NULL, (array)->count = (array)->capacity = 0)

#define hm_array_sort(array, compare)                                                                                  \
    ((array)->count > 1 ? qsort((array)->items, (array)->count, sizeof *(array)->items, compare) : (void)0)

// The sign of a - b, for comparison functions.
#define HM_ORDER(a, b) (((a) > (b)) - ((a) < (b)))

int hm_order_floats(const void *a, const void *b);
int hm_order_u64(const void *a, const void *b);

#endif
