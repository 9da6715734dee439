// The server's sockets: a ROUTER that DEALER and REQ clients can both talk to, and a PUB. One thread uses them.
#ifndef HM_IPC_LISTENER_H
#define HM_IPC_LISTENER_H

#include "base/error.h"

typedef struct hm_listener hm_listener;
// One request, with the way back to its sender. It may pass between threads.
typedef struct hm_message hm_message;

// What its pointers name must outlive the listener.
typedef struct hm_listener_options {
    const char *endpoint;   // for requests
    const char *events;     // the endpoint on which events are published; may be null
    const char *secret_key; // without one there is no CURVE, and the endpoints must be on loopback
    bool is_insecure;       // allows any endpoint without a key
    // Decides, during hm_listener_wait, whether a client may connect. It is called only if there is a secret key.
    bool (*admits)(void *user, const char *public_key, const char *address);
    // Whether a key that was admitted may still follow the events. It is called only if there is a secret key.
    bool (*is_listed)(void *user, const char *public_key);
    void *user;
} hm_listener_options;

// Binds the sockets, but never over a file or a socket that is in use. The caller closes the listener, which is set
// only on success.
hm_status hm_listener_open(const hm_listener_options *options, hm_listener **listener, hm_error *error);

// Frees a listener, which may be null. Replies that are still on their way get half a second to leave.
void hm_listener_close(hm_listener *listener);

// The endpoint for requests, with the port that the system chose for "*". The text belongs to the listener.
const char *hm_listener_endpoint(const hm_listener *listener);

// The endpoint for events, with the port that the system chose for "*", or null where there is none.
const char *hm_listener_events(const hm_listener *listener);

// Waits up to a quarter of a second for one of two file descriptors to become readable or, if `wants_message`, for a
// message. A descriptor may be -1. The caller destroys the message, which is null where none has come.
hm_status hm_listener_wait(hm_listener *listener, bool wants_message, const int files[2], bool readable[2],
                           hm_message **message, hm_error *error);

// Sends a reply to a message's sender without waiting. A client that has gone, or does not read its replies, loses it.
void hm_listener_reply(hm_listener *listener, const hm_message *message, const char *text);

// Publishes an event without waiting, if there is an endpoint for events. A subscriber that does not keep up loses it.
void hm_listener_publish(hm_listener *listener, const char *topic, const char *text);

// Disconnects the subscribers whose keys are no longer listed. Call it when the list has changed, and now and then so
// that those which have left are forgotten.
void hm_listener_review_subscribers(hm_listener *listener);

// Whether a message's sender has left so many bytes of replies unread that it should get no more large ones.
bool hm_listener_is_clogged(const hm_listener *listener, const hm_message *message);

// Whether the connection on which a message came has ended. Any thread may ask.
bool hm_message_is_abandoned(const hm_message *message);

// An odd number that is the same for all messages of one connection.
uint64_t hm_message_sender(const hm_message *message);

// The public key with which the sender was admitted, or empty text without CURVE. It belongs to the message.
const char *hm_message_key(const hm_message *message);

// The number of frames that the sender put after the envelope.
size_t hm_message_frame_count(const hm_message *message);

// The bytes of a frame after the envelope, which belong to the message. Only the first two frames are kept. For any
// other, and for one that was not sent, it returns null and gives the size 0.
const void *hm_message_frame(const hm_message *message, size_t index, size_t *size);

// Frees a message, which may be null.
void hm_message_destroy(hm_message *message);

#endif
