// Binds, receives and replies. ZeroMQ's own heartbeats stay off: in 4.3.4 they can abort a server whose queue is full.
#include "ipc/listener.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zmq.h>

#include "ipc/endpoint.h"
#include "ipc/keys.h"
#include "ipc/socket.h"
#include "ipc/socket_path.h"
#include "ipc/subscribers.h"
#include "ipc/unread.h"

enum {
    // The routing id. A REQ socket adds an empty frame, and with ZMQ_REQ_CORRELATE a request id before that.
    MOST_ENVELOPE_FRAMES = 3,
    REQUEST_ID_BYTES = 4,
    BODY_FRAMES = 2, // the JSON and the points
    KEPT_FRAMES = MOST_ENVELOPE_FRAMES + BODY_FRAMES,

    // These high-water marks count the messages that are queued for each client.
    MOST_WAITING_REQUESTS = 2,
    MOST_UNREAD_REPLIES = 2048,

    // ZeroMQ drops a connection silently for a longer frame. This is above the protocol's own limit, so that a modest
    // excess gets a reply.
    LONGEST_REQUEST_FRAME = HM_MAX_PAYLOAD_BYTES + HM_MAX_PAYLOAD_BYTES / 4,
    LONGEST_SUBSCRIPTION_FRAME = 4096,

    LINGER_MILLISECONDS = 500,
    WAIT_MILLISECONDS = 250,
    KEEPALIVE_IDLE_SECONDS = 60
};

struct hm_listener {
    hm_listener_options options;
    void *context;
    void *router;
    void *publisher;   // null without an endpoint for events
    void *zap_handler; // answers ZeroMQ's question whether a key may connect; bound only with a secret key
    char endpoint[HM_ENDPOINT_BYTES], events[HM_ENDPOINT_BYTES];
    hm_subscribers subscribers; // kept only with a secret key
    hm_unread unread;
};

struct hm_message {
    zmq_msg_t frames[KEPT_FRAMES];
    size_t count;    // of all frames that came, kept or not
    size_t envelope; // the number of frames before the body
    hm_connection connection;
};

static bool set_limits(void *socket, int64_t longest_frame) {
    return zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &longest_frame, sizeof longest_frame) == 0 &&
           hm_socket_set_int(socket, ZMQ_RCVHWM, MOST_WAITING_REQUESTS) &&
           hm_socket_set_int(socket, ZMQ_SNDHWM, MOST_UNREAD_REPLIES) &&
           hm_socket_set_int(socket, ZMQ_LINGER, LINGER_MILLISECONDS) &&
           hm_socket_set_int(socket, ZMQ_TCP_KEEPALIVE_IDLE, KEEPALIVE_IDLE_SECONDS);
}

static bool require_curve(void *socket, const char *secret_key) {
    // Without it, CURVE admits everybody whenever the handler is missing. zmq.h has its name only as a draft.
    enum { ZAP_ENFORCE_DOMAIN = 93 };
    static const char domain[] = "hallmap";

    return hm_socket_set_int(socket, ZMQ_CURVE_SERVER, 1) &&
           zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, secret_key, HM_KEY_BYTES) == 0 &&
           zmq_setsockopt(socket, ZMQ_ZAP_DOMAIN, domain, strlen(domain)) == 0 &&
           hm_socket_set_int(socket, ZAP_ENFORCE_DOMAIN, 1);
}

static bool set_up_socket(const hm_listener *listener, void *socket, const char *endpoint, int64_t longest_frame) {
    if (!socket || !set_limits(socket, longest_frame) || !hm_socket_set_up_tcp(socket, endpoint)) {
        return false;
    }
    if (listener->options.secret_key) {
        return require_curve(socket, listener->options.secret_key);
    }
    return true;
}

// Binding takes no host names.
static void resolve_localhost(const char *endpoint, char resolved[HM_ENDPOINT_BYTES]) {
    static const char named[] = "tcp://localhost:";
    if (strncmp(endpoint, named, strlen(named)) == 0) {
        snprintf(resolved, HM_ENDPOINT_BYTES, "tcp://127.0.0.1:%s", endpoint + strlen(named));
    } else {
        snprintf(resolved, HM_ENDPOINT_BYTES, "%s", endpoint);
    }
}

// Gives the endpoint as it was bound, with the port that the system chose.
static hm_status bind_socket(const hm_listener *listener, void *socket, const char *endpoint, int64_t longest_frame,
                             char bound[HM_ENDPOINT_BYTES], hm_error *error) {
    resolve_localhost(endpoint, bound);

    if (!set_up_socket(listener, socket, endpoint, longest_frame)) {
        return hm_fail(error, HM_ERROR_IO, "%s: cannot listen there: %s", endpoint, zmq_strerror(errno));
    }
    HM_TRY(hm_bind_without_replacing(socket, bound, error));

    size_t size = HM_ENDPOINT_BYTES;
    if (zmq_getsockopt(socket, ZMQ_LAST_ENDPOINT, bound, &size) != 0) {
        return hm_fail(error, HM_ERROR_IO, "%s: cannot tell where it listens: %s", endpoint, zmq_strerror(errno));
    }
    return HM_OK;
}

// The publisher is then an XPUB, which passes on each subscription with its key.
static bool tracks_subscribers(const hm_listener *listener) {
    return listener->options.events && listener->options.secret_key;
}

// Returns false, with errno set, on failure.
static bool create_sockets(hm_listener *listener) {
    const hm_listener_options *options = &listener->options;
    listener->zap_handler = zmq_socket(listener->context, ZMQ_REP);
    listener->router = zmq_socket(listener->context, ZMQ_ROUTER);
    if (options->events) {
        listener->publisher = zmq_socket(listener->context, tracks_subscribers(listener) ? ZMQ_XPUB : ZMQ_PUB);
    }
    if (tracks_subscribers(listener) && !hm_socket_set_int(listener->publisher, ZMQ_XPUB_VERBOSE, 1)) {
        return false;
    }

    if (!hm_socket_set_int(listener->zap_handler, ZMQ_LINGER, 0)) {
        return false;
    }
    if (options->secret_key && zmq_bind(listener->zap_handler, "inproc://zeromq.zap.01") != 0) {
        return false;
    }

    // With keys, a newcomer that took over another's routing id would get that one's replies.
    return hm_socket_set_int(listener->router, ZMQ_ROUTER_HANDOVER, !options->secret_key);
}

static hm_status open_sockets(hm_listener *listener, hm_error *error) {
    const hm_listener_options *options = &listener->options;
    const bool may_be_public = options->secret_key || options->is_insecure;
    HM_TRY(hm_check_endpoint(options->endpoint, may_be_public, error));
    if (options->events) {
        HM_TRY(hm_check_endpoint(options->events, may_be_public, error));
    }

    listener->context = zmq_ctx_new();
    HM_TRY_ALLOC(listener->context, error);
    if (!create_sockets(listener)) {
        return hm_fail(error, HM_ERROR_IO, "cannot open the server's sockets: %s", zmq_strerror(errno));
    }

    HM_TRY(
        bind_socket(listener, listener->router, options->endpoint, LONGEST_REQUEST_FRAME, listener->endpoint, error));
    if (options->events) {
        HM_TRY(bind_socket(listener, listener->publisher, options->events, LONGEST_SUBSCRIPTION_FRAME, listener->events,
                           error));
    }
    return HM_OK;
}

hm_status hm_listener_open(const hm_listener_options *options, hm_listener **listener, hm_error *error) {
    hm_listener *opened = calloc(1, sizeof *opened);
    HM_TRY_ALLOC(opened, error);
    opened->options = *options;
    opened->subscribers = (hm_subscribers){.is_listed = options->is_listed, .user = options->user};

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

    hm_socket_close(listener->router);
    hm_socket_close(listener->publisher);
    hm_socket_close(listener->zap_handler);
    hm_socket_context_destroy(listener->context);
    hm_array_free(&listener->subscribers.list);
    hm_unread_free(&listener->unread);
    free(listener);
}

const char *hm_listener_endpoint(const hm_listener *listener) {
    return listener->endpoint;
}

const char *hm_listener_events(const hm_listener *listener) {
    return listener->publisher ? listener->events : NULL;
}

// The frames of a request in the ZeroMQ Authentication Protocol (ZAP).
enum { ZAP_VERSION, ZAP_ID, ZAP_DOMAIN, ZAP_ADDRESS, ZAP_ROUTING_ID, ZAP_MECHANISM, ZAP_KEY, ZAP_FRAMES };
enum { LONGEST_ZAP_FRAME = 63, BINARY_KEY_BYTES = 32 };

// Each frame ends in a zero. The entry after the known frames takes any further ones.
typedef struct zap_request {
    char frames[ZAP_FRAMES + 1][LONGEST_ZAP_FRAME + 1];
    int sizes[ZAP_FRAMES + 1];
} zap_request;

static bool receive_zap_request(void *socket, zap_request *request) {
    int index = 0;
    int has_more = 1;
    while (has_more) {
        request->sizes[index] = zmq_recv(socket, request->frames[index], LONGEST_ZAP_FRAME, ZMQ_DONTWAIT);
        size_t option_size = sizeof has_more;
        if (request->sizes[index] < 0 || zmq_getsockopt(socket, ZMQ_RCVMORE, &has_more, &option_size) != 0) {
            return false;
        }

        if (index < ZAP_FRAMES) {
            index++;
        }
    }
    return true;
}

static void authenticate_client(const hm_listener *listener) {
    zap_request request = {0};
    if (!receive_zap_request(listener->zap_handler, &request)) {
        return;
    }

    char key[HM_KEY_BYTES] = "";
    const bool has_key = request.sizes[ZAP_KEY] == BINARY_KEY_BYTES &&
                         zmq_z85_encode(key, (const uint8_t *)request.frames[ZAP_KEY], BINARY_KEY_BYTES);
    const bool is_admitted =
        has_key && listener->options.admits(listener->options.user, key, request.frames[ZAP_ADDRESS]);

    // The version, the request's id, a status code, its text, the user id and metadata. hm_message_key reads the user
    // id.
    const char *const reply[] = {"1.0", request.frames[ZAP_ID], is_admitted ? "200" : "400",
                                 "",    is_admitted ? key : "", ""};
    for (size_t i = 0; i < HM_COUNT_OF(reply); i++) {
        zmq_send(listener->zap_handler, reply[i], strlen(reply[i]), i + 1 < HM_COUNT_OF(reply) ? ZMQ_SNDMORE : 0);
    }
}

static size_t envelope_length(const hm_message *message) {
    const bool is_from_req = message->count > 2 && zmq_msg_size(&message->frames[1]) == 0;
    if (is_from_req) {
        return 2;
    }

    const bool is_from_correlating_req = message->count > 3 && zmq_msg_size(&message->frames[1]) == REQUEST_ID_BYTES &&
                                         zmq_msg_size(&message->frames[2]) == 0;
    return is_from_correlating_req ? 3 : 1;
}

// Counts a frame, and takes its contents if there is room for them.
static void append_frame(hm_message *message, zmq_msg_t *frame) {
    if (message->count < KEPT_FRAMES) {
        zmq_msg_init(&message->frames[message->count]);
        zmq_msg_move(&message->frames[message->count], frame);
    }
    message->count++;
}

// Null where there was no message after all, or no memory for it. Its frames are taken off the socket in any case.
static hm_message *receive_message(hm_listener *listener) {
    hm_message *message = calloc(1, sizeof *message);
    bool has_more = true;
    while (has_more) {
        zmq_msg_t frame;
        zmq_msg_init(&frame);
        if (zmq_msg_recv(&frame, listener->router, ZMQ_DONTWAIT) < 0) {
            has_more = errno == EINTR;
        } else {
            has_more = zmq_msg_more(&frame);
            if (message) {
                append_frame(message, &frame);
            }
        }
        zmq_msg_close(&frame);
    }

    // A request has at least a routing id and its JSON.
    if (!message || message->count < 2) {
        hm_message_destroy(message);
        return NULL;
    }
    message->envelope = envelope_length(message);
    message->connection = hm_connection_of(&message->frames[message->envelope]);
    return message;
}

hm_status hm_listener_wait(hm_listener *listener, bool wants_message, const int files[2], bool readable[2],
                           hm_message **message, hm_error *error) {
    // The router comes last, so that a shorter count leaves it out.
    enum { FIRST_FILE, SECOND_FILE, ZAP_HANDLER, PUBLISHER, ROUTER, ITEMS };
    zmq_pollitem_t items[ITEMS] = {[FIRST_FILE] = {.fd = files[0], .events = ZMQ_POLLIN},
                                   [SECOND_FILE] = {.fd = files[1], .events = ZMQ_POLLIN},
                                   [ZAP_HANDLER] = {.socket = listener->zap_handler, .events = ZMQ_POLLIN},
                                   [PUBLISHER] = {.fd = -1, .events = ZMQ_POLLIN},
                                   [ROUTER] = {.socket = listener->router, .events = ZMQ_POLLIN}};
    if (tracks_subscribers(listener)) {
        items[PUBLISHER].socket = listener->publisher;
    }
    if (zmq_poll(items, wants_message ? ITEMS : ITEMS - 1, WAIT_MILLISECONDS) < 0 && errno != EINTR) {
        return hm_fail(error, HM_ERROR_IO, "%s: cannot wait for requests: %s", listener->endpoint, zmq_strerror(errno));
    }

    readable[0] = items[FIRST_FILE].revents != 0;
    readable[1] = items[SECOND_FILE].revents != 0;
    if (items[ZAP_HANDLER].revents & ZMQ_POLLIN) {
        authenticate_client(listener);
    }
    if (items[PUBLISHER].revents & ZMQ_POLLIN) {
        hm_subscribers_receive(&listener->subscribers, listener->publisher);
    }

    *message = NULL;
    if (items[ROUTER].revents & ZMQ_POLLIN) {
        *message = receive_message(listener);
    }
    return HM_OK;
}

static const void *frame_data(const zmq_msg_t *frame) {
    return zmq_msg_data((zmq_msg_t *)frame); // which only reads
}

void hm_listener_reply(hm_listener *listener, const hm_message *message, const char *text) {
    for (size_t i = 0; i < message->envelope; i++) {
        const zmq_msg_t *frame = &message->frames[i];
        if (zmq_send(listener->router, frame_data(frame), zmq_msg_size(frame), ZMQ_SNDMORE | ZMQ_DONTWAIT) < 0) {
            return;
        }
    }

    // The envelope has gone, so the reply must follow even where there is no memory to count it.
    zmq_msg_t body;
    if (!hm_unread_make_frame(&listener->unread, hm_message_sender(message), text, &body)) {
        zmq_send(listener->router, text, strlen(text), ZMQ_DONTWAIT);
    } else if (zmq_msg_send(&body, listener->router, ZMQ_DONTWAIT) < 0) {
        zmq_msg_close(&body);
    }
}

bool hm_listener_is_clogged(const hm_listener *listener, const hm_message *message) {
    return hm_unread_is_excessive(&listener->unread, hm_message_sender(message));
}

void hm_listener_review_subscribers(hm_listener *listener) {
    hm_subscribers_review(&listener->subscribers);
}

void hm_listener_publish(hm_listener *listener, const char *topic, const char *text) {
    if (!listener->publisher) {
        return;
    }

    // A connection may subscribe only after its key has been revoked.
    if (tracks_subscribers(listener)) {
        hm_subscribers_receive(&listener->subscribers, listener->publisher);
    }
    if (zmq_send(listener->publisher, topic, strlen(topic), ZMQ_SNDMORE | ZMQ_DONTWAIT) >= 0) {
        zmq_send(listener->publisher, text, strlen(text), ZMQ_DONTWAIT);
    }
}

// A multiplicative hash of the routing id.
uint64_t hm_message_sender(const hm_message *message) {
    const uint8_t *id = frame_data(&message->frames[0]);
    uint64_t hash = 0;
    for (size_t i = 0; i < zmq_msg_size(&message->frames[0]); i++) {
        hash = (hash + id[i] + 1) * 0x9E3779B97F4A7C15U;
    }
    return hash | 1;
}

bool hm_message_is_abandoned(const hm_message *message) {
    return hm_connection_has_ended(message->connection);
}

const char *hm_message_key(const hm_message *message) {
    const char *key = zmq_msg_gets(&message->frames[message->envelope], "User-Id");
    return key ? key : "";
}

size_t hm_message_frame_count(const hm_message *message) {
    return message->count - message->envelope;
}

const void *hm_message_frame(const hm_message *message, size_t index, size_t *size) {
    if (index >= BODY_FRAMES || index >= hm_message_frame_count(message)) {
        *size = 0;
        return NULL;
    }

    const zmq_msg_t *frame = &message->frames[message->envelope + index];
    *size = zmq_msg_size(frame);
    return frame_data(frame);
}

void hm_message_destroy(hm_message *message) {
    if (!message) {
        return;
    }

    for (size_t i = 0; i < message->count && i < KEPT_FRAMES; i++) {
        zmq_msg_close(&message->frames[i]);
    }
    free(message);
}
