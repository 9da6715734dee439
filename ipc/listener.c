// Binds, receives and replies. ZeroMQ's own heartbeats stay off: in 4.3.4 they can abort a server whose queue is full.
#include "ipc/listener.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zmq.h>

#include "ipc/endpoint.h"
#include "ipc/keys.h"

// A REQ socket sends an empty frame before its own, and with ZMQ_REQ_CORRELATE four bytes before that.
enum { MOST_ENVELOPE_FRAMES = 3, KEPT_FRAMES = MOST_ENVELOPE_FRAMES + 2, MOST_UNREAD = 2048 };

struct hm_listener {
    hm_listener_options options;
    void *context, *socket, *publisher, *gate;
    char endpoint[HM_ENDPOINT_BYTES], events[HM_ENDPOINT_BYTES];
};

struct hm_message {
    zmq_msg_t frames[KEPT_FRAMES];
    size_t count; // those that were dropped included
    size_t envelope;
};

static bool set_up_socket(const hm_listener *listener, void *socket, const char *endpoint, int64_t longest_frame) {
    // Without it, CURVE admits everybody whenever the handler is missing. zmq.h has its name only as a draft.
    enum { ZAP_ENFORCE_DOMAIN = 93 };
    // The marks count messages for each client.
    const int yes = 1,
              options[][2] = {
                  {ZMQ_RCVHWM, 2},        {ZMQ_SNDHWM, MOST_UNREAD},    {ZMQ_LINGER, 500},
                  {ZMQ_TCP_KEEPALIVE, 1}, {ZMQ_TCP_KEEPALIVE_IDLE, 60}, {ZMQ_IPV6, strchr(endpoint, '[') != NULL}};
    const char *secret = listener->options.secret_key;
    bool ready = socket && zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &longest_frame, sizeof longest_frame) == 0;
    for (size_t i = 0; i < HM_COUNT_OF(options); i++) {
        ready = ready && zmq_setsockopt(socket, options[i][0], &options[i][1], sizeof(int)) == 0;
    }
    return ready && (!secret || (zmq_setsockopt(socket, ZMQ_CURVE_SERVER, &yes, sizeof yes) == 0 &&
                                 zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, secret, HM_KEY_BYTES) == 0 &&
                                 zmq_setsockopt(socket, ZMQ_ZAP_DOMAIN, "hallmap", 7) == 0 &&
                                 zmq_setsockopt(socket, ZAP_ENFORCE_DOMAIN, &yes, sizeof yes) == 0));
}

static hm_status bind_socket(const hm_listener *listener, void *socket, const char *endpoint, int64_t longest_frame,
                             char bound[HM_ENDPOINT_BYTES], hm_error *error) {
    // Binding takes no host names.
    const bool is_named = strncmp(endpoint, "tcp://localhost:", 16) == 0;
    snprintf(bound, HM_ENDPOINT_BYTES, "%s%s", is_named ? "tcp://127.0.0.1:" : "", endpoint + (is_named ? 16 : 0));
    size_t size = HM_ENDPOINT_BYTES;
    if (!set_up_socket(listener, socket, endpoint, longest_frame) || zmq_bind(socket, bound) != 0 ||
        zmq_getsockopt(socket, ZMQ_LAST_ENDPOINT, bound, &size) != 0) {
        return hm_fail(error, HM_ERROR_IO, "%s: cannot listen there: %s%s", endpoint, zmq_strerror(errno),
                       errno == EADDRINUSE ? "; stop the other server or choose another port" : "");
    }
    return HM_OK;
}

static hm_status open_sockets(hm_listener *listener, hm_error *error) {
    const hm_listener_options *options = &listener->options;
    const bool may_be_public = options->secret_key || options->is_insecure;
    HM_TRY(hm_check_endpoint(options->endpoint, may_be_public, error));
    HM_TRY(options->events ? hm_check_endpoint(options->events, may_be_public, error) : HM_OK);
    listener->context = zmq_ctx_new();
    HM_TRY(listener->context ? HM_OK : hm_fail_memory(error));
    listener->gate = zmq_socket(listener->context, ZMQ_REP);
    listener->socket = zmq_socket(listener->context, ZMQ_ROUTER);
    listener->publisher = options->events ? zmq_socket(listener->context, ZMQ_PUB) : NULL;
    // With keys, a newcomer that took over another's routing id would get that one's replies.
    const int hands_over = !options->secret_key;
    if (zmq_setsockopt(listener->gate, ZMQ_LINGER, &(int){0}, sizeof(int)) != 0 ||
        (options->secret_key && zmq_bind(listener->gate, "inproc://zeromq.zap.01") != 0) ||
        zmq_setsockopt(listener->socket, ZMQ_ROUTER_HANDOVER, &hands_over, sizeof(int)) != 0) {
        return hm_fail(error, HM_ERROR_IO, "cannot open the server's sockets: %s", zmq_strerror(errno));
    }
    // Above the protocol's own limit, so that modest excess gets a reply; ZeroMQ drops the connection without a word.
    HM_TRY(bind_socket(listener, listener->socket, options->endpoint, HM_MAX_PAYLOAD_BYTES + HM_MAX_PAYLOAD_BYTES / 4,
                       listener->endpoint, error));
    return options->events ? bind_socket(listener, listener->publisher, options->events, 4096, listener->events, error)
                           : HM_OK;
}

hm_status hm_listener_open(const hm_listener_options *options, hm_listener **listener, hm_error *error) {
    hm_listener *opened = calloc(1, sizeof *opened);
    HM_TRY(opened ? HM_OK : hm_fail_memory(error));
    opened->options = *options;
    const hm_status status = open_sockets(opened, error);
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
    void *const sockets[] = {listener->socket, listener->publisher, listener->gate};
    for (size_t i = 0; i < HM_COUNT_OF(sockets); i++) {
        if (sockets[i]) {
            zmq_close(sockets[i]);
        }
    }
    while (listener->context && zmq_ctx_term(listener->context) != 0 && errno == EINTR) {
    }
    free(listener);
}

const char *hm_listener_endpoint(const hm_listener *listener) {
    return listener->endpoint;
}

const char *hm_listener_events(const hm_listener *listener) {
    return listener->publisher ? listener->events : NULL;
}

// A ZAP request has a version, an id, a domain, an address, a routing id, a mechanism and the key.
static void guard_gate(const hm_listener *listener) {
    enum { ID = 1, ADDRESS = 3, KEY = 6, FRAMES, LONGEST = 63 };
    char frames[FRAMES + 1][LONGEST + 1] = {{0}}, key[HM_KEY_BYTES] = "";
    int sizes[FRAMES + 1] = {0}, more = 1;
    for (int i = 0; more; i += i < FRAMES) {
        sizes[i] = zmq_recv(listener->gate, frames[i], LONGEST, ZMQ_DONTWAIT);
        if (sizes[i] < 0 || zmq_getsockopt(listener->gate, ZMQ_RCVMORE, &more, &(size_t){sizeof more}) != 0) {
            return;
        }
    }
    const bool admits = sizes[KEY] == 32 && zmq_z85_encode(key, (const uint8_t *)frames[KEY], 32) &&
                        listener->options.admits(listener->options.user, key, frames[ADDRESS]);
    const char *const reply[] = {"1.0", frames[ID], admits ? "200" : "400", "", admits ? key : "", ""};
    for (size_t i = 0; i < HM_COUNT_OF(reply); i++) {
        zmq_send(listener->gate, reply[i], strlen(reply[i]), i + 1 < HM_COUNT_OF(reply) ? ZMQ_SNDMORE : 0);
    }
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
    zmq_pollitem_t items[] = {{NULL, files[0], ZMQ_POLLIN, 0},
                              {NULL, files[1], ZMQ_POLLIN, 0},
                              {listener->gate, 0, ZMQ_POLLIN, 0},
                              {listener->socket, 0, ZMQ_POLLIN, 0}};
    if (zmq_poll(items, wants_message ? 4 : 3, 250) < 0 && errno != EINTR) {
        return hm_fail(error, HM_ERROR_IO, "%s: cannot wait for requests: %s", listener->endpoint, zmq_strerror(errno));
    }
    readable[0] = items[0].revents != 0;
    readable[1] = items[1].revents != 0;
    if (items[2].revents & ZMQ_POLLIN) {
        guard_gate(listener);
    }
    *message = items[3].revents & ZMQ_POLLIN ? receive(listener) : NULL;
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

void hm_listener_publish(hm_listener *listener, const char *topic, const char *text) {
    if (listener->publisher && zmq_send(listener->publisher, topic, strlen(topic), ZMQ_SNDMORE | ZMQ_DONTWAIT) >= 0) {
        zmq_send(listener->publisher, text, strlen(text), ZMQ_DONTWAIT);
    }
}

uint64_t hm_message_sender(const hm_message *message) {
    const uint8_t *id = frame_data(&message->frames[0]);
    uint64_t hash = 0;
    for (size_t i = 0; i < zmq_msg_size(&message->frames[0]); i++) {
        hash = (hash + id[i] + 1) * 0x9E3779B97F4A7C15U;
    }
    return hash | 1;
}

const char *hm_message_key(const hm_message *message) {
    const char *key = zmq_msg_gets(&message->frames[message->envelope], "User-Id");
    return key ? key : "";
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
