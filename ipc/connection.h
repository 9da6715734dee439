// The system's socket on which a message came. ZeroMQ can neither tell whether a peer is still there, nor drop one.
#ifndef HM_IPC_CONNECTION_H
#define HM_IPC_CONNECTION_H

#include <stdbool.h>
#include <stdint.h>
#include <zmq.h>

// ZeroMQ owns the descriptor, and may close it at any time. The inode tells the socket from a later one of that number.
typedef struct hm_connection {
    int descriptor; // -1 where ZeroMQ does not name it
    uint64_t inode; // 0 where it was closed already
} hm_connection;

// The connection of a frame that has just been received.
hm_connection hm_connection_of(const zmq_msg_t *frame);

// Whether the connection is known to have ended. Any thread may ask.
bool hm_connection_has_ended(hm_connection connection);

// Ends the connection, unless it has ended. ZeroMQ then finds it closed, as if by the peer.
void hm_connection_end(hm_connection connection);

#endif
