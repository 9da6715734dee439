// Binds, receives and replies. ZeroMQ's own heartbeats stay off: in 4.3.4 they can abort a server whose queue is full.
#include "ipc/listener.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zmq.h>

#include "ipc/wire.h"

// A REQ socket sends an empty frame before its own, and with ZMQ_REQ_CORRELATE four bytes before that.
enum { MOST_ENVELOPE_FRAMES = 3, KEPT_FRAMES = MOST_ENVELOPE_FRAMES + 2, ENDPOINT_BYTES = 256 };

struct hm_listener {
    void *context, *socket;
    char endpoint[ENDPOINT_BYTES];
};

struct hm_message {
    zmq_msg_t frames[KEPT_FRAMES];
    size_t count; // those that were dropped included
    size_t envelope;
};

static bool is_loopback_host(const char *host, size_t length) {
    char text[64];
    snprintf(text, sizeof text, "%.*s", (int)(length < sizeof text ? length : 0), host);
    struct in_addr address;
    return strcmp(text, "localhost") == 0 || strcmp(text, "[::1]") == 0 ||
           (inet_pton(AF_INET, text, &address) == 1 && ntohl(address.s_addr) >> 24 == 127);
}

hm_status hm_listener_check_endpoint(const char *endpoint, hm_error *error) {
    const char *port = strrchr(endpoint, ':');
    const bool is_tcp = strncmp(endpoint, "tcp://", 6) == 0 && port >= endpoint + 6;
    if (strlen(endpoint) >= ENDPOINT_BYTES || (!is_tcp && strncmp(endpoint, "ipc://", 6) != 0)) {
        return hm_fail_input(error, "\"%.80s\" is no endpoint; write it like tcp://127.0.0.1:5555 or ipc://PATH",
                             endpoint);
    }
    if (!is_tcp) {
        return HM_OK;
    }
    char *end = NULL;
    const long number = strtol(port + 1, &end, 10);
    if (strcmp(port, ":*") != 0 && (end == port + 1 || *end || number < 0 || number > UINT16_MAX)) {
        return hm_fail_input(error, "%s: the port must be a number up to 65535, or * for any free one", endpoint);
    }
    if (!is_loopback_host(endpoint + 6, (size_t)(port - endpoint) - 6)) {
        return hm_fail_input(
            error, "%s: the server has no authentication, so it listens on loopback only; use tcp://127.0.0.1:PORT",
            endpoint);
    }
    return HM_OK;
}

static hm_status bind_socket(hm_listener *listener, const char *endpoint, hm_error *error) {
    // The marks count messages for each client. The frame limit is above the protocol's own, so that modest excess gets
    // a reply; ZeroMQ drops the connection without a word.
    const int options[][2] = {{ZMQ_RCVHWM, 8},        {ZMQ_SNDHWM, 4096},
                              {ZMQ_LINGER, 500},      {ZMQ_ROUTER_HANDOVER, 1},
                              {ZMQ_TCP_KEEPALIVE, 1}, {ZMQ_IPV6, strstr(endpoint, "[::1]") != NULL}};
    const int64_t longest_frame = HM_MAX_PAYLOAD_BYTES + HM_MAX_PAYLOAD_BYTES / 4;
    listener->context = zmq_ctx_new();
    listener->socket = listener->context ? zmq_socket(listener->context, ZMQ_ROUTER) : NULL;
    bool ready =
        listener->socket && zmq_setsockopt(listener->socket, ZMQ_MAXMSGSIZE, &longest_frame, sizeof longest_frame) == 0;
    for (size_t i = 0; i < sizeof options / sizeof *options; i++) {
        ready = ready && zmq_setsockopt(listener->socket, options[i][0], &options[i][1], sizeof(int)) == 0;
    }
    // Binding takes no host names.
    const bool is_named = strncmp(endpoint, "tcp://localhost:", 16) == 0;
    snprintf(listener->endpoint, ENDPOINT_BYTES, "%s%s", is_named ? "tcp://127.0.0.1:" : "",
             endpoint + (is_named ? 16 : 0));
    size_t size = ENDPOINT_BYTES;
    if (!ready || zmq_bind(listener->socket, listener->endpoint) != 0 ||
        zmq_getsockopt(listener->socket, ZMQ_LAST_ENDPOINT, listener->endpoint, &size) != 0) {
        return hm_fail(error, HM_ERROR_IO, "%s: cannot listen there: %s%s", endpoint, zmq_strerror(errno),
                       errno == EADDRINUSE ? "; stop the other server or choose another port" : "");
    }
    return HM_OK;
}

hm_status hm_listener_open(const char *endpoint, hm_listener **listener, hm_error *error) {
    HM_TRY(hm_listener_check_endpoint(endpoint, error));
    hm_listener *opened = calloc(1, sizeof *opened);
    const hm_status status = opened ? bind_socket(opened, endpoint, error) : hm_fail_memory(error);
    if (status != HM_OK) {
        hm_listener_close(opened);
        return status;
    }
    *listener = opened;
    return HM_OK;
}

void hm_listener_close(hm_listener *listener) {
    if (!listener) {
        return;
    }
    if (listener->socket) {
        zmq_close(listener->socket);
    }
    while (listener->context && zmq_ctx_term(listener->context) != 0 && errno == EINTR) {
    }
    free(listener);
}

const char *hm_listener_endpoint(const hm_listener *listener) {
    return listener->endpoint;
}

static size_t envelope_length(const hm_message *message) {
    if (message->count > 2 && zmq_msg_size(&message->frames[1]) == 0) {
        return 2;
    }
    return message->count > 3 && zmq_msg_size(&message->frames[1]) == 4 && zmq_msg_size(&message->frames[2]) == 0 ? 3
                                                                                                                  : 1;
}

// Null where there was no message after all, or no memory for it. Its frames are taken off the socket in any case.
static hm_message *receive(hm_listener *listener) {
    hm_message *message = calloc(1, sizeof *message);
    for (bool more = true; more;) {
        zmq_msg_t frame;
        zmq_msg_init(&frame);
        const bool received = zmq_msg_recv(&frame, listener->socket, ZMQ_DONTWAIT) >= 0;
        more = received ? zmq_msg_more(&frame) : errno == EINTR;
        if (received && message && message->count++ < KEPT_FRAMES) {
            zmq_msg_init(&message->frames[message->count - 1]);
            zmq_msg_move(&message->frames[message->count - 1], &frame);
        }
        zmq_msg_close(&frame);
    }
    if (!message || message->count < 2) {
        hm_message_destroy(message);
        return NULL;
    }
    message->envelope = envelope_length(message);
    return message;
}

hm_status hm_listener_wait(hm_listener *listener, bool wants_message, const int files[2], bool readable[2],
                           hm_message **message, hm_error *error) {
    zmq_pollitem_t items[] = {
        {NULL, files[0], ZMQ_POLLIN, 0}, {NULL, files[1], ZMQ_POLLIN, 0}, {listener->socket, 0, ZMQ_POLLIN, 0}};
    if (zmq_poll(items, wants_message ? 3 : 2, -1) < 0 && errno != EINTR) {
        return hm_fail(error, HM_ERROR_IO, "%s: cannot wait for requests: %s", listener->endpoint, zmq_strerror(errno));
    }
    readable[0] = items[0].revents != 0;
    readable[1] = items[1].revents != 0;
    *message = items[2].revents & ZMQ_POLLIN ? receive(listener) : NULL;
    return HM_OK;
}

static const void *frame_data(const zmq_msg_t *frame) {
    return zmq_msg_data((zmq_msg_t *)frame); // which only reads
}

void hm_listener_reply(hm_listener *listener, const hm_message *message, const char *text) {
    bool sent = true;
    for (size_t i = 0; i < message->envelope && sent; i++) {
        sent = zmq_send(listener->socket, frame_data(&message->frames[i]), zmq_msg_size(&message->frames[i]),
                        ZMQ_SNDMORE | ZMQ_DONTWAIT) >= 0;
    }
    if (sent) {
        zmq_send(listener->socket, text, strlen(text), ZMQ_DONTWAIT);
    }
}

size_t hm_message_frame_count(const hm_message *message) {
    return message->count - message->envelope;
}

const void *hm_message_frame(const hm_message *message, size_t index, size_t *size) {
    const bool exists = index < 2 && index < hm_message_frame_count(message);
    *size = exists ? zmq_msg_size(&message->frames[message->envelope + index]) : 0;
    return exists ? frame_data(&message->frames[message->envelope + index]) : NULL;
}

void hm_message_destroy(hm_message *message) {
    for (size_t i = 0; message && i < message->count && i < KEPT_FRAMES; i++) {
        zmq_msg_close(&message->frames[i]);
    }
    free(message);
}
