// Queues of jobs between the server's threads.
#ifndef HM_HOST_FLEET_SERVICE_QUEUE_H
#define HM_HOST_FLEET_SERVICE_QUEUE_H

#include <pthread.h>
#include <stdatomic.h>

#include "host/fleet/service/job.h"

typedef struct hm_queue {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    hm_job *first;
    uint64_t turn; // the latest of any job that has been taken
    bool closed;
} hm_queue;

void hm_queue_init(hm_queue *queue);
// Destroys the jobs that are left.
void hm_queue_free(hm_queue *queue);

// Takes the job over. Senders take turns, and the jobs of each stay in order.
void hm_queue_push(hm_queue *queue, hm_job *job);
// Hands the next job to the caller. Null where the queue is empty: at once, or with `waits` only once it is closed too.
hm_job *hm_queue_pop(hm_queue *queue, bool waits);
// The job that is next, left in the queue, or null. Only for the one thread that pops.
hm_job *hm_queue_peek(hm_queue *queue);
// Lets those who wait go on once the queue is empty.
void hm_queue_close(hm_queue *queue);

// The queue to the dispatcher, which waits for it together with its sockets. The halls leave their replies and events
// in it.
typedef struct hm_outbox {
    hm_queue queue;
    int signal;                  // an eventfd
    atomic_bool is_stop_overdue; // the dispatcher's word to the halls that they are to refuse what they have not begun
} hm_outbox;

// Takes the job over, and wakes the dispatcher.
void hm_outbox_post(hm_outbox *outbox, hm_job *job);

#endif
