// What the client and the listener both do with ZeroMQ's sockets and contexts.
#ifndef HM_IPC_SOCKET_H
#define HM_IPC_SOCKET_H

#include <stdbool.h>

// Sets an option whose value is an int. Returns false, with errno set, where ZeroMQ refuses or the socket is null.
bool hm_socket_set_int(void *socket, int option, int value);

// Turns on TCP keepalive, and IPv6 if the endpoint has such an address. Returns false, with errno set, on failure.
bool hm_socket_set_up_tcp(void *socket, const char *endpoint);

// Closes a socket, which may be null.
void hm_socket_close(void *socket);

// Ends a ZeroMQ context, which may be null, and waits for its sockets to stop lingering. They must all be closed.
void hm_socket_context_destroy(void *context);

#endif
