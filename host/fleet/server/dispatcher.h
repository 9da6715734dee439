// What the files of the server's front share. All but the last few fields belong to its own thread.
#ifndef HM_HOST_FLEET_SERVER_DISPATCHER_H
#define HM_HOST_FLEET_SERVER_DISPATCHER_H

#include "host/fleet/server/metrics.h"
#include "host/fleet/server/server.h"

// A connection that has requests open.
typedef struct hm_sender {
    uint64_t id;
    size_t jobs, bytes;
} hm_sender;

struct hm_server {
    hm_server_options options;
    hm_listener *listener;
    hm_service *halls[HM_MAX_HALLS];
    hm_metrics metrics;
    HM_ARRAY(hm_sender) senders;
    hm_sender all;
    uint64_t last_sender;
    double company_until; // more than one connection is in use until then
    double quiet_until;   // refusals go unlogged until then

    hm_access access;
    hm_outbox outbox; // and the requests of other threads come in through it
    pthread_mutex_t door;
    bool is_closed; // under that lock, to other threads
    size_t guests;  // likewise: their requests that are open
};

// admission.c
bool hm_server_has_room(const hm_server *server);
// Takes a job over whose sender, name and role are set, and whose request has been decoded with this outcome.
void hm_server_admit(hm_server *server, hm_job *job, hm_status status, hm_error *error);
void hm_server_release(hm_server *server, const hm_job *job);
void hm_server_log_refusal(hm_server *server, const char *who, const char *why);

// server.c: sends the reply and ends the job.
void hm_server_deliver(hm_server *server, hm_job *job);

#endif
