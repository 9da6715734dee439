// The parallel-for and the heap.
#include <stdatomic.h>

#include "base/heap.h"
#include "tests/support/support.h"

enum { THREADS = 7, ITEMS = 300 };

typedef struct tally {
    int visits[ITEMS];
    atomic_int inside[THREADS];
    atomic_bool clashed;
} tally;

static void visit(void *user, size_t begin, size_t end, int worker) {
    tally *counts = user;
    if (counts->inside[worker]++ != 0) {
        counts->clashed = true;
    }
    for (size_t i = begin; i < end; i++) {
        counts->visits[i]++;
    }
    counts->inside[worker]--;
}

Test(pool, does_every_item_once_in_loop_after_loop) {
    hm_pool *pool = NULL;
    OK(hm_pool_new(THREADS, &pool, &test_error));
    for (size_t loop = 0; loop < 3000; loop++) {
        tally counts = {0};
        hm_parallel_for(pool, loop % ITEMS, 1 + loop % 11, visit, &counts);
        for (size_t i = 0; i < ITEMS; i++) {
            REQUIRE(counts.visits[i] == (i < loop % ITEMS) && !counts.clashed);
        }
    }
    hm_pool_destroy(pool);
    REFUSED(hm_pool_new(0, &pool, &test_error), "threads");
}

Test(heap, gives_its_values_in_order) {
    hm_random random = hm_random_stream(3, 0);
    hm_heap heap = {0};
    uint64_t values[ITEMS];
    for (size_t i = 0; i < ITEMS; i++) {
        values[i] = hm_random_below(&random, 200);
        REQUIRE(hm_heap_push(&heap, values[i]));
    }
    qsort(values, ITEMS, sizeof *values, hm_order_u64);
    for (size_t i = 0; i < ITEMS; i++) {
        REQUIRE(hm_heap_pop(&heap) == values[i]);
    }
    hm_array_free(&heap);
}
