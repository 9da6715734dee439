// A linked list under a mutex, sorted by turn.
#include "host/fleet/service/queue.h"

#include <sys/eventfd.h>

void hm_queue_init(hm_queue *queue) {
    *queue = (hm_queue){0};
    pthread_mutex_init(&queue->lock, NULL);
    pthread_cond_init(&queue->changed, NULL);
}

void hm_queue_free(hm_queue *queue) {
    while (queue->first) {
        hm_job_destroy(hm_queue_pop(queue, false));
    }
    pthread_cond_destroy(&queue->changed);
    pthread_mutex_destroy(&queue->lock);
}

// The turn after that of the sender's last job in the queue, or else the present one.
static uint64_t next_turn(const hm_queue *queue, uint64_t sender) {
    uint64_t turn = queue->turn;
    for (const hm_job *job = queue->first; job; job = job->next) {
        if (job->sender == sender) {
            turn = job->turn + 1;
        }
    }
    return turn;
}

void hm_queue_push(hm_queue *queue, hm_job *job) {
    pthread_mutex_lock(&queue->lock);
    job->turn = next_turn(queue, job->sender);

    // The first may have been peeked at, so it stays the first.
    hm_job **place = queue->first ? &queue->first->next : &queue->first;
    while (*place && (*place)->turn <= job->turn) {
        place = &(*place)->next;
    }
    job->next = *place;
    *place = job;

    pthread_cond_signal(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
}

hm_job *hm_queue_pop(hm_queue *queue, bool waits) {
    pthread_mutex_lock(&queue->lock);
    while (waits && !queue->first && !queue->closed) {
        pthread_cond_wait(&queue->changed, &queue->lock);
    }

    hm_job *job = queue->first;
    if (job) {
        queue->first = job->next;
        if (job->turn > queue->turn) {
            queue->turn = job->turn;
        }
    }
    pthread_mutex_unlock(&queue->lock);
    return job;
}

hm_job *hm_queue_peek(hm_queue *queue) {
    pthread_mutex_lock(&queue->lock);
    hm_job *job = queue->first;
    pthread_mutex_unlock(&queue->lock);
    return job;
}

void hm_queue_close(hm_queue *queue) {
    pthread_mutex_lock(&queue->lock);
    queue->closed = true;
    pthread_cond_broadcast(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
}

void hm_outbox_post(hm_outbox *outbox, hm_job *job) {
    hm_queue_push(&outbox->queue, job);
    eventfd_write(outbox->signal, 1);
}
