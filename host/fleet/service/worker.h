// One of a hall's two threads, with its own context and map.
#ifndef HM_HOST_FLEET_SERVICE_WORKER_H
#define HM_HOST_FLEET_SERVICE_WORKER_H

#include "host/core/map/map.h"
#include "host/fleet/service/queue.h"

// It begins as zeros with an initialised inbox, and owns its context and its map.
typedef struct hm_worker {
    hm_context *context;
    hm_map *map;
    hm_queue inbox;
    pthread_t thread;
    bool is_running;
} hm_worker;

// The thread must not be running.
void hm_worker_free(hm_worker *worker);

// Starts the thread. False where the system cannot.
bool hm_worker_start(hm_worker *worker, void *(*loop)(void *argument), void *argument);
// Closes the inbox, and waits until the thread, if it was started, has finished the jobs in it.
void hm_worker_stop(hm_worker *worker);
// Gives the worker some work of the server's own. Where memory runs out, it is left undone.
void hm_worker_assign(hm_worker *worker, const hm_operation *operation);

#endif
