// Starts, feeds and stops a worker's thread.
#include "host/fleet/service/worker.h"

#include <assert.h>

void hm_worker_free(hm_worker *worker) {
    assert(!worker->is_running);
    hm_queue_free(&worker->inbox);
    hm_map_destroy(worker->map);
    hm_context_destroy(worker->context);
}

bool hm_worker_start(hm_worker *worker, void *(*loop)(void *argument), void *argument) {
    worker->is_running = pthread_create(&worker->thread, NULL, loop, argument) == 0;
    return worker->is_running;
}

void hm_worker_stop(hm_worker *worker) {
    hm_queue_close(&worker->inbox);
    if (worker->is_running) {
        pthread_join(worker->thread, NULL);
        worker->is_running = false;
    }
}

void hm_worker_assign(hm_worker *worker, const hm_operation *operation) {
    hm_job *job = calloc(1, sizeof *job);
    if (job) {
        job->sender = HM_SENDER_SERVER;
        job->operation = operation;
        hm_queue_push(&worker->inbox, job);
    }
}
