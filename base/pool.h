// A thread pool, and the parallel loop that runs on it.
#ifndef HM_BASE_POOL_H
#define HM_BASE_POOL_H

#include "base/error.h"

enum { HM_MAX_THREADS = 1024 };

typedef struct hm_pool hm_pool;

// Does the items from `begin` to `end` - 1. No two calls with the same `worker`, which is below the pool's number of
// threads, run at once.
typedef void hm_range_task(void *user, size_t begin, size_t end, int worker);

// Starts a pool of 1 to HM_MAX_THREADS threads, of which the thread that runs a loop is one. The caller destroys the
// pool, which is set only on success.
hm_status hm_pool_new(int threads, hm_pool **pool, hm_error *error);

// Ends the threads and frees the pool, which may be null. No loop may be running.
void hm_pool_destroy(hm_pool *pool);

// The number of threads with which the pool was made.
int hm_pool_threads(const hm_pool *pool);

// Runs the task on the items from 0 to `count` - 1, and returns once all are done. Each range begins at a multiple of
// `grain` and is no longer than it. A pool runs one loop at a time, so a task must not start another on it.
void hm_parallel_for(hm_pool *pool, size_t count, size_t grain, hm_range_task *task, void *user);

#endif
