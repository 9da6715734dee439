// The server's socket: a ROUTER that DEALER and REQ clients can both talk to. One thread uses it.
#ifndef HM_IPC_LISTENER_H
#define HM_IPC_LISTENER_H

#include "base/error.h"

typedef struct hm_listener hm_listener;
// One request, with the way back to its sender. It may pass between threads.
typedef struct hm_message hm_message;

// Refuses an endpoint that other machines could reach, as nothing authenticates a client.
hm_status hm_listener_check_endpoint(const char *endpoint, hm_error *error);

hm_status hm_listener_open(const char *endpoint, hm_listener **listener, hm_error *error);
// Gives replies that are still on their way a moment to leave.
void hm_listener_close(hm_listener *listener);
// With the port that the system chose for "*".
const char *hm_listener_endpoint(const hm_listener *listener);

// Sleeps until one of two files is readable or, if `wants_message`, a message is there, which the caller then owns.
// A file may be -1.
hm_status hm_listener_wait(hm_listener *listener, bool wants_message, const int files[2], bool readable[2],
                           hm_message **message, hm_error *error);

// Never waits: a client that has gone, or does not read its replies, loses this one.
void hm_listener_reply(hm_listener *listener, const hm_message *message, const char *text);

// The frames after the envelope. Only the first two are kept.
size_t hm_message_frame_count(const hm_message *message);
const void *hm_message_frame(const hm_message *message, size_t index, size_t *size);
void hm_message_destroy(hm_message *message);

#endif
