// The one parallel-for.
#ifndef HM_BASE_POOL_H
#define HM_BASE_POOL_H

#include "base/error.h"

enum { HM_MAX_THREADS = 1024 };

typedef struct hm_pool hm_pool;

// Does the items from `begin` to `end` - 1. No two calls with the same `worker`, which is below the pool's number of
// threads, run at once.
typedef void hm_range_task(void *user, size_t begin, size_t end, int worker);

// The calling thread counts as one of the threads.
hm_status hm_pool_new(int threads, hm_pool **pool, hm_error *error);
void hm_pool_destroy(hm_pool *pool);
int hm_pool_threads(const hm_pool *pool);

// Returns once all the items are done. Each range begins at a multiple of `grain` and is no longer than it.
void hm_parallel_for(hm_pool *pool, size_t count, size_t grain, hm_range_task *task, void *user);

#endif
