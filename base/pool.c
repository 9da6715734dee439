// Worker threads that share out ranges through one counter.
#include "base/pool.h"

#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

// A scan is a dozen short loops in a row, and waking a sleeping thread takes about as long as one of them. So a worker
// polls this many times, yielding its core in between, before it sleeps.
enum { POLLS = 400 };

typedef struct worker {
    hm_pool *pool;
    pthread_t thread;
    int index;
} worker;

struct hm_pool {
    pthread_mutex_t lock;
    pthread_cond_t wake; // `round` has changed
    pthread_cond_t idle; // `busy` has fallen to 0
    atomic_uint round;   // counts the loops; changes under the lock
    atomic_int busy;     // workers inside the loop; changes under the lock
    bool is_open;        // whether workers may still join the loop
    bool is_stopping;

    // The loop that is running.
    hm_range_task *task;
    void *user;
    size_t count, grain;
    atomic_size_t next; // the first item that no thread has taken yet

    int threads;
    worker workers[]; // the first is unused, since it stands for the calling thread
};

static void run_ranges(hm_pool *pool, int worker_index) {
    for (;;) {
        const size_t begin = atomic_fetch_add_explicit(&pool->next, pool->grain, memory_order_relaxed);
        if (begin >= pool->count) {
            return;
        }

        const size_t end = pool->count - begin > pool->grain ? begin + pool->grain : pool->count;
        pool->task(pool->user, begin, end, worker_index);
    }
}

// Helps with the running loop until no range is left. The lock is held before and after, but not during the work.
static void join_loop(hm_pool *pool, int worker_index) {
    pool->busy++;
    pthread_mutex_unlock(&pool->lock);

    run_ranges(pool, worker_index);

    pthread_mutex_lock(&pool->lock);
    pool->is_open = false;
    pool->busy--;
    if (pool->busy == 0) {
        pthread_cond_signal(&pool->idle);
    }
}

static void *run_worker(void *argument) {
    const worker *self = argument;
    hm_pool *pool = self->pool;

    unsigned seen_round = 0;
    bool is_stopping = false;
    while (!is_stopping) {
        for (int poll = 0; poll < POLLS && pool->round == seen_round; poll++) {
            sched_yield();
        }

        pthread_mutex_lock(&pool->lock);
        while (pool->round == seen_round) {
            pthread_cond_wait(&pool->wake, &pool->lock);
        }
        seen_round = pool->round;
        if (pool->is_open) {
            join_loop(pool, self->index);
        }
        is_stopping = pool->is_stopping;
        pthread_mutex_unlock(&pool->lock);
    }
    return NULL;
}

hm_status hm_pool_new(int threads, hm_pool **pool, hm_error *error) {
    if (threads < 1 || threads > HM_MAX_THREADS) {
        return hm_fail_input(error, "threads is %d; it must be from 1 to %d", threads, HM_MAX_THREADS);
    }

    hm_pool *made = calloc(1, sizeof *made + (size_t)threads * sizeof(worker));
    HM_TRY_ALLOC(made, error);
    pthread_mutex_init(&made->lock, NULL);
    pthread_cond_init(&made->wake, NULL);
    pthread_cond_init(&made->idle, NULL);

    // The count grows with each thread that has started, so that a failure ends exactly those.
    for (made->threads = 1; made->threads < threads; made->threads++) {
        worker *added = &made->workers[made->threads];
        *added = (worker){.pool = made, .index = made->threads};
        if (pthread_create(&added->thread, NULL, run_worker, added) != 0) {
            hm_pool_destroy(made);
            return hm_fail(error, HM_ERROR_LIMIT, "the system cannot start %d threads; ask for fewer", threads);
        }
    }

    *pool = made;
    return HM_OK;
}

void hm_pool_destroy(hm_pool *pool) {
    if (!pool) {
        return;
    }

    pthread_mutex_lock(&pool->lock);
    pool->is_stopping = true;
    pool->round++;
    pthread_cond_broadcast(&pool->wake);
    pthread_mutex_unlock(&pool->lock);
    for (int i = 1; i < pool->threads; i++) {
        pthread_join(pool->workers[i].thread, NULL);
    }

    pthread_cond_destroy(&pool->idle);
    pthread_cond_destroy(&pool->wake);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
}

int hm_pool_threads(const hm_pool *pool) {
    return pool->threads;
}

static void wake_workers(hm_pool *pool) {
    pthread_mutex_lock(&pool->lock);
    pool->is_open = true;
    pool->round++;
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_broadcast(&pool->wake);
}

// Waits only for the workers that have joined the loop. One that wakes later finds it closed.
static void wait_for_workers(hm_pool *pool) {
    for (int poll = 0; poll < POLLS && pool->busy > 0; poll++) {
        sched_yield();
    }

    pthread_mutex_lock(&pool->lock);
    pool->is_open = false;
    while (pool->busy > 0) {
        pthread_cond_wait(&pool->idle, &pool->lock);
    }
    pthread_mutex_unlock(&pool->lock);
}

void hm_parallel_for(hm_pool *pool, size_t count, size_t grain, hm_range_task *task, void *user) {
    assert(grain > 0 || count == 0);

    pool->task = task;
    pool->user = user;
    pool->count = count;
    pool->grain = grain;
    pool->next = 0;

    if (pool->threads == 1 || count <= grain) {
        run_ranges(pool, 0);
        return;
    }

    wake_workers(pool);
    run_ranges(pool, 0);
    wait_for_workers(pool);
}
