// The server's sockets: a ROUTER that DEALER and REQ clients can both talk to, and a PUB. One thread uses them.
#ifndef HM_IPC_LISTENER_H
#define HM_IPC_LISTENER_H

#include "base/error.h"

typedef struct hm_listener hm_listener;
// One request, with the way back to its sender. It may pass between threads.
typedef struct hm_message hm_message;

// What its pointers name must outlive the listener.
typedef struct hm_listener_options {
    const char *endpoint;
    const char *events;     // may be null
    const char *secret_key; // null: no CURVE, and so only loopback
    bool is_insecure;       // lifts that limit
    bool (*admits)(void *user, const char *public_key, const char *address);
    void *user;
} hm_listener_options;

hm_status hm_listener_open(const hm_listener_options *options, hm_listener **listener, hm_error *error);
// Gives replies that are still on their way a moment to leave.
void hm_listener_close(hm_listener *listener);
// With the port that the system chose for "*".
const char *hm_listener_endpoint(const hm_listener *listener);
const char *hm_listener_events(const hm_listener *listener);

// Sleeps for a moment, or until one of two files is readable or, if `wants_message`, a message is there, which the
// caller then owns. A file may be -1.
hm_status hm_listener_wait(hm_listener *listener, bool wants_message, const int files[2], bool readable[2],
                           hm_message **message, hm_error *error);

// Never waits: a client that has gone, or does not read its replies, loses this one.
void hm_listener_reply(hm_listener *listener, const hm_message *message, const char *text);
// Likewise for a subscriber.
void hm_listener_publish(hm_listener *listener, const char *topic, const char *text);

// An odd number that is the same for all messages of a connection.
uint64_t hm_message_sender(const hm_message *message);
// The public key with which it was admitted, or empty.
const char *hm_message_key(const hm_message *message);
// The frames after the envelope. Only the first two are kept.
size_t hm_message_frame_count(const hm_message *message);
const void *hm_message_frame(const hm_message *message, size_t index, size_t *size);
void hm_message_destroy(hm_message *message);

#endif
