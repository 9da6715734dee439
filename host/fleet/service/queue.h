// Requests on their way between the server's threads.
#ifndef HM_HOST_FLEET_SERVICE_QUEUE_H
#define HM_HOST_FLEET_SERVICE_QUEUE_H

#include <pthread.h>

#include "host/fleet/service/access.h"
#include "ipc/listener.h"

typedef struct hm_job {
    struct hm_job *next;
    hm_message *message; // from the socket
    struct hm_queue
        *mailbox; // in place of that, for a thread that waits for the reply; both are null for the server's own work
    uint64_t sender, turn; // 0 for the server itself
    size_t bytes, backlog; // the second: its sender's requests that were open when it came
    double arrived;
    hm_role role;
    char name[HM_MAX_WIRE_NAME_BYTES + 1]; // that the sender's key has
    const char *hall;
    hm_status status; // of the reply
    char *topic;      // of an event, which is then the reply
    cJSON *request;
    const struct hm_operation *operation;
    uint64_t ticket;                 // if its points were sent ahead
    const struct hm_operation *then; // an operation may set it, to hand the job on in place of replying
    cJSON *result;                   // and this, for the next
    char *reply;
} hm_job;

void hm_job_destroy(hm_job *job);

typedef struct hm_queue {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    hm_job *first;
    uint64_t turn; // of the last job that was taken
    bool closed;
} hm_queue;

void hm_queue_init(hm_queue *queue);
// Destroys the jobs that are left.
void hm_queue_free(hm_queue *queue);

// Takes the job over. Senders take turns, and the jobs of each stay in order.
void hm_queue_push(hm_queue *queue, hm_job *job);
// Null where the queue is empty: at once, or with `waits` only once it is closed too.
hm_job *hm_queue_pop(hm_queue *queue, bool waits);
// The job that is next, left in the queue, or null. Only for the one thread that pops.
hm_job *hm_queue_peek(hm_queue *queue);
void hm_queue_close(hm_queue *queue);

#endif
