// Small wrappers around libzmq.
#include "ipc/socket.h"

#include <errno.h>
#include <string.h>
#include <zmq.h>

bool hm_socket_set_int(void *socket, int option, int value) {
    return zmq_setsockopt(socket, option, &value, sizeof value) == 0;
}

bool hm_socket_set_up_tcp(void *socket, const char *endpoint) {
    const bool is_ipv6 = strchr(endpoint, '[') != NULL;
    return hm_socket_set_int(socket, ZMQ_TCP_KEEPALIVE, 1) && hm_socket_set_int(socket, ZMQ_IPV6, is_ipv6);
}

void hm_socket_close(void *socket) {
    if (socket) {
        zmq_close(socket);
    }
}

void hm_socket_context_destroy(void *context) {
    if (!context) {
        return;
    }

    while (zmq_ctx_term(context) != 0 && errno == EINTR) {
        // A signal has interrupted the wait.
    }
}
