// The inside of a server, by the thread that each part belongs to.
#ifndef HM_HOST_FLEET_SERVER_SERVER_STATE_H
#define HM_HOST_FLEET_SERVER_SERVER_STATE_H

#include "host/fleet/server/backlog.h"
#include "host/fleet/server/metrics.h"
#include "host/fleet/server/server.h"

struct hm_server {
    hm_server_options options;

    // The dispatcher's, which is the thread that runs the server.
    hm_listener *listener;
    hm_service *halls[HM_MAX_HALLS];
    hm_metrics metrics;
    hm_backlog backlog;
    double quiet_until;     // in hm_seconds: refusals go unlogged until then
    uint64_t reviewed_keys; // the revision of the list of clients that the subscribers were last held against

    // Any thread's. Each has its own lock.
    hm_access access;
    hm_outbox outbox; // the requests of other threads come in through it too

    // Any thread's, under this lock.
    pthread_mutex_t shutdown_lock;
    bool is_shutting_down;     // so other threads can begin no more requests
    size_t requests_in_flight; // of other threads
};

// Reads the list of clients again if the server has keys and the file has changed. Any thread may call it.
void hm_server_refresh_keys(hm_server *server);

#endif
