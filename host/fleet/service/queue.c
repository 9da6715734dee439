// A linked list under a mutex.
#include "host/fleet/service/queue.h"

#include <stdlib.h>

void hm_job_destroy(hm_job *job) {
    if (job) {
        hm_message_destroy(job->message);
        cJSON_Delete(job->request);
        cJSON_Delete(job->result);
        free(job->reply);
        free(job->topic);
        free(job);
    }
}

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

void hm_queue_push(hm_queue *queue, hm_job *job) {
    pthread_mutex_lock(&queue->lock);
    job->turn = queue->turn;
    for (const hm_job *other = queue->first; other; other = other->next) {
        job->turn = other->sender == job->sender ? other->turn + 1 : job->turn;
    }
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
    queue->first = job ? job->next : NULL;
    queue->turn = job && job->turn > queue->turn ? job->turn : queue->turn;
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
