// Counts the bytes of the replies that wait in ZeroMQ for their clients. Its own limit counts messages of any size.
#ifndef HM_IPC_UNREAD_H
#define HM_IPC_UNREAD_H

#include <stdatomic.h>
#include <zmq.h>

#include "base/array.h"

typedef struct hm_unread_share {
    uint64_t client;
    atomic_size_t bytes; // which ZeroMQ's own thread takes off
} hm_unread_share;

// It begins as zeros, and one thread uses it.
typedef HM_ARRAY(hm_unread_share *) hm_unread;

// Call it only once the ZeroMQ context has ended.
void hm_unread_free(hm_unread *unread);

// Makes a frame with a copy of the text, which counts for the client until ZeroMQ is done with it. False where memory
// runs out.
bool hm_unread_make_frame(hm_unread *unread, uint64_t client, const char *text, zmq_msg_t *frame);

// Whether so much waits for a client that it should be given nothing more that is large.
bool hm_unread_is_excessive(const hm_unread *unread, uint64_t client);

#endif
