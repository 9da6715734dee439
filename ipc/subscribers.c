// Keeps the list of subscribers. ZeroMQ checks a key only when it connects, so a revoked one has to be cut off.
#include "ipc/subscribers.h"

#include <stdio.h>
#include <string.h>

// In one call, so that a peer that never stops sending cannot hold up the thread.
enum { MOST_SUBSCRIPTIONS_AT_ONCE = 1024 };

static bool is_known(const hm_subscribers *subscribers, const hm_subscriber *subscriber) {
    for (size_t i = 0; i < subscribers->list.count; i++) {
        const hm_subscriber *known = &subscribers->list.items[i];
        if (known->connection.inode == subscriber->connection.inode && strcmp(known->key, subscriber->key) == 0) {
            return true;
        }
    }
    return false;
}

static void note_subscription(hm_subscribers *subscribers, const zmq_msg_t *frame) {
    // What ZeroMQ itself sends for a peer that has left has no key.
    const char *key = zmq_msg_gets(frame, "User-Id");
    if (!key) {
        return;
    }

    hm_subscriber subscriber = {.connection = hm_connection_of(frame)};
    snprintf(subscriber.key, sizeof subscriber.key, "%s", key);
    if (is_known(subscribers, &subscriber)) {
        return;
    }
    if (!subscribers->is_listed(subscribers->user, key) || !hm_array_push(&subscribers->list, subscriber)) {
        hm_connection_end(subscriber.connection);
    }
}

void hm_subscribers_receive(hm_subscribers *subscribers, void *publisher) {
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    for (int i = 0; i < MOST_SUBSCRIPTIONS_AT_ONCE && zmq_msg_recv(&frame, publisher, ZMQ_DONTWAIT) >= 0; i++) {
        note_subscription(subscribers, &frame);
    }
    zmq_msg_close(&frame);
}

void hm_subscribers_review(hm_subscribers *subscribers) {
    size_t kept = 0;
    for (size_t i = 0; i < subscribers->list.count; i++) {
        const hm_subscriber subscriber = subscribers->list.items[i];
        if (!subscribers->is_listed(subscribers->user, subscriber.key)) {
            hm_connection_end(subscriber.connection);
        } else if (!hm_connection_has_ended(subscriber.connection)) {
            subscribers->list.items[kept++] = subscriber;
        }
    }
    subscribers->list.count = kept;
}
