// A DEALER that numbers its requests, so that a late reply to an earlier one is not taken for the answer.
#include "ipc/client.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <sys/random.h>
#include <unistd.h>
#include <zmq.h>

#include "base/machine.h"
#include "base/options.h"
#include "ipc/keys.h"
#include "ipc/socket.h"

enum {
    PIECE_BYTES = 1 << 25,           // a larger scan is sent in pieces, each well below the protocol's limit
    RETRY_PAUSE_MICROSECONDS = 50000 // before a request is sent again
};

// The seconds of silence after which a request is first sent again. They double each time.
static const double first_retry_timeout = 2;
// A longer wait is made of several, so that its milliseconds cannot overflow.
static const double longest_poll = 60;

struct hm_client {
    void *context, *socket;
    char *endpoint;
    char *hall;      // empty where the requests name none
    char *robot;     // the name under which scans are sent
    char *reply;     // the text that hm_client_request last returned
    hm_key_file key; // all empty without CURVE
    char boot[HM_BOOT_BYTES];
    double timeout;
    uint64_t last_request_id;
    uint64_t next_seq; // of scans
};

hm_status hm_generate_boot(char boot[HM_BOOT_BYTES], hm_error *error) {
    uint64_t bits = 0;
    if (getrandom(&bits, sizeof bits, 0) != sizeof bits) {
        return hm_fail_system(error, "cannot draw a boot id");
    }

    snprintf(boot, HM_BOOT_BYTES, "%016" PRIx64, bits);
    return HM_OK;
}

static bool has_key(const hm_client *client) {
    return client->key.server[0] != '\0';
}

// Returns false, with errno set, on failure.
static bool open_socket(hm_client *client) {
    if (!client->context) {
        return false;
    }

    client->socket = zmq_socket(client->context, ZMQ_DEALER);
    if (!client->socket) {
        return false;
    }
    if (has_key(client) && !hm_use_key(client->socket, &client->key)) {
        return false;
    }
    return hm_socket_set_int(client->socket, ZMQ_LINGER, 0) && hm_socket_set_up_tcp(client->socket, client->endpoint);
}

// Replaces the socket, which drops whatever the old one had yet to send.
static hm_status reconnect(hm_client *client, hm_error *error) {
    hm_socket_close(client->socket);
    client->socket = NULL;

    if (!open_socket(client) || zmq_connect(client->socket, client->endpoint) != 0) {
        return hm_fail_input(error, "%s: cannot connect: %s; write it like tcp://127.0.0.1:5555", client->endpoint,
                             zmq_strerror(errno));
    }
    return HM_OK;
}

static hm_status set_up(hm_client *client, const hm_client_options *options, hm_error *error) {
    if (!options->endpoint || !(options->timeout > 0)) {
        return hm_fail_input(error, "a client needs an endpoint, and a timeout above 0");
    }

    if (options->key_path) {
        HM_TRY(hm_key_file_read(options->key_path, &client->key, error));
    }
    HM_TRY(hm_generate_boot(client->boot, error));

    client->timeout = options->timeout;
    client->endpoint = strdup(options->endpoint);
    client->hall = strdup(options->hall ? options->hall : "");
    client->robot = strdup(options->robot ? options->robot : client->key.name);
    HM_TRY_ALLOC(client->endpoint && client->hall && client->robot, error);

    client->context = zmq_ctx_new();
    return reconnect(client, error);
}

hm_status hm_client_connect(const hm_client_options *options, hm_client **client, hm_error *error) {
    hm_client_options chosen = hm_default_client_options();
    hm_copy_sized(&chosen, options);

    hm_client *made = calloc(1, sizeof *made);
    HM_TRY_ALLOC(made, error);
    const hm_status status = set_up(made, &chosen, error);
    if (status != HM_OK) {
        hm_client_destroy(made);
        return status;
    }

    *client = made;
    return HM_OK;
}

void hm_client_destroy(hm_client *client) {
    if (!client) {
        return;
    }

    hm_socket_close(client->socket);
    hm_socket_context_destroy(client->context);
    free(client->endpoint);
    free(client->hall);
    free(client->robot);
    free(client->reply);
    free(client);
}

// Leaves the reply null if none comes within these seconds.
static hm_status receive_reply(hm_client *client, double seconds, cJSON **reply, hm_error *error) {
    zmq_pollitem_t item = {.socket = client->socket, .events = ZMQ_POLLIN};
    const long milliseconds = lround(ceil(1000 * fmin(seconds, longest_poll)));
    if (zmq_poll(&item, 1, milliseconds) <= 0) {
        return HM_OK;
    }

    zmq_msg_t frame;
    zmq_msg_init(&frame);
    hm_status status = HM_OK;
    if (zmq_msg_recv(&frame, client->socket, ZMQ_DONTWAIT) >= 0) {
        status = hm_json_parse(zmq_msg_data(&frame), zmq_msg_size(&frame), reply, error);
    }
    zmq_msg_close(&frame);
    return status;
}

static void drop_reply(cJSON **reply) {
    cJSON_Delete(*reply);
    *reply = NULL;
}

// Waits for the reply to the last request, and leaves it null if none has come by the deadline.
static hm_status await_reply(hm_client *client, double deadline, cJSON **reply, hm_error *error) {
    while (!*reply) {
        const double seconds_left = deadline - hm_seconds();
        if (!(seconds_left > 0)) {
            return HM_OK;
        }
        HM_TRY(receive_reply(client, seconds_left, reply, error));

        // A request that the server could not read at all is refused without its id, so only a wrong id is dropped.
        const cJSON *id = hm_json_member(*reply, "id");
        if (id && cJSON_GetNumberValue(id) != (double)client->last_request_id) {
            drop_reply(reply);
        }
    }
    return HM_OK;
}

// Adds a member, or replaces the one that an earlier attempt has left.
static bool set_number(cJSON *request, const char *name, double value) {
    cJSON_DeleteItemFromObjectCaseSensitive(request, name);
    return hm_json_add_number(request, name, value);
}

static bool send_frames(hm_client *client, const char *text, const hm_points *points) {
    if (!points) {
        return zmq_send(client->socket, text, strlen(text), ZMQ_DONTWAIT) >= 0;
    }
    return zmq_send(client->socket, text, strlen(text), ZMQ_DONTWAIT | ZMQ_SNDMORE) >= 0 &&
           zmq_send(client->socket, points->data, points->count * points->step, ZMQ_DONTWAIT) >= 0;
}

// Sends one message under a new id. The reply stays null if it cannot be sent, or is not answered by the deadline.
static hm_status send_and_await(hm_client *client, cJSON *request, const hm_points *points, double deadline,
                                cJSON **reply, hm_error *error) {
    client->last_request_id++;
    HM_TRY_ALLOC(set_number(request, "id", (double)client->last_request_id), error);
    char *text = hm_json_print(request);
    HM_TRY_ALLOC(text, error);

    const bool is_sent = send_frames(client, text, points);
    free(text);
    if (!is_sent) {
        return HM_OK;
    }
    return await_reply(client, deadline, reply, error);
}

typedef struct time_limits {
    double deadline;      // on the clock of hm_seconds, for all attempts together
    double retry_timeout; // of this attempt; infinite for a request that must not be sent twice
} time_limits;

// Makes one attempt: sends all of a request's pieces, until one gets no reply or a refusal. Gives the last reply.
static hm_status send_once(hm_client *client, cJSON *request, const hm_points *points, const time_limits *limits,
                           cJSON **reply, hm_error *error) {
    const size_t piece_points = points && points->step > 0 ? PIECE_BYTES / points->step + 1 : SIZE_MAX;
    const size_t pieces = points && points->count > 0 ? (points->count - 1) / piece_points + 1 : 1;

    for (size_t i = 0; i < pieces; i++) {
        const bool is_last = i + 1 == pieces;
        hm_points piece = points ? *points : (hm_points){0};
        if (pieces > 1) {
            piece.data = (const char *)piece.data + i * piece_points * piece.step;
            piece.count = is_last ? piece.count - i * piece_points : piece_points;
            HM_TRY_ALLOC(set_number(request, "piece", (double)i), error);
            HM_TRY_ALLOC(set_number(request, "pieces", (double)pieces), error);
        }

        // The last piece is answered only when the whole scan is in the map, which takes longer the more there are.
        const double timeout = limits->retry_timeout * (is_last ? (double)pieces : 2);
        const double deadline = fmin(hm_seconds() + timeout, limits->deadline);
        drop_reply(reply);
        HM_TRY(send_and_await(client, request, points ? &piece : NULL, deadline, reply, error));
        if (!*reply || hm_wire_reply_status(*reply, NULL) != HM_OK) {
            break;
        }
    }
    return HM_OK;
}

static hm_status fail_without_reply(const hm_client *client, hm_error *error) {
    return hm_fail(error, HM_ERROR_IO, "%s: no reply within %g s; is `hallmap serve` running there, and %s?",
                   client->endpoint, client->timeout, has_key(client) ? "does it list this key" : "does it need a key");
}

// Any request is sent again while the server says that it is busy. After silence, only one that is safe to retry is.
static hm_status send_with_retries(hm_client *client, cJSON *request, const hm_points *points, cJSON **reply,
                                   hm_error *error) {
    HM_TRY_ALLOC(request, error);
    if (client->hall[0] != '\0' && !hm_json_member(request, "hall")) {
        HM_TRY_ALLOC(hm_json_add_text(request, "hall", client->hall), error);
    }

    const bool is_safe_to_retry = hm_wire_is_safe_to_retry(request);
    time_limits limits = {.deadline = hm_seconds() + client->timeout,
                          .retry_timeout = is_safe_to_retry ? first_retry_timeout : INFINITY};
    for (;;) {
        HM_TRY(send_once(client, request, points, &limits, reply, error));

        if (*reply) {
            const hm_status status = hm_wire_reply_status(*reply, error);
            if (status != HM_ERROR_BUSY || hm_seconds() >= limits.deadline) {
                return status;
            }
        } else {
            HM_TRY(reconnect(client, error));
            if (!is_safe_to_retry || hm_seconds() >= limits.deadline) {
                return fail_without_reply(client, error);
            }
            limits.retry_timeout *= 2;
        }

        usleep(RETRY_PAUSE_MICROSECONDS);
    }
}

hm_status hm_client_ask(hm_client *client, cJSON *request, const hm_points *points, cJSON **reply, hm_error *error) {
    cJSON *received = NULL;
    const hm_status status = send_with_retries(client, request, points, &received, error);
    cJSON_Delete(request);

    if (status == HM_OK && reply) {
        *reply = received;
    } else {
        cJSON_Delete(received);
    }
    return status;
}

hm_status hm_client_send_scan(hm_client *client, const char *sensor, const hm_pose *hall_from_sensor,
                              const hm_points *points, hm_error *error) {
    return hm_client_send_sweep(client, sensor, hall_from_sensor, points, NULL, error);
}

hm_status hm_client_send_sweep(hm_client *client, const char *sensor, const hm_pose *hall_from_sensor,
                               const hm_points *points, const hm_sweep *sweep, hm_error *error) {
    HM_TRY(hm_pose_check(hall_from_sensor, error));
    hm_sweep motion = hm_default_sweep();
    if (sweep) {
        hm_copy_sized(&motion, sweep);
        HM_TRY(hm_wire_check_sweep(&motion, points, error));
    }

    const hm_wire_scan scan = {.robot = client->robot,
                               .boot = client->boot,
                               .seq = client->next_seq,
                               .hall_from_sensor = *hall_from_sensor,
                               .points = *points};
    client->next_seq++;

    cJSON *request = hm_wire_scan_request(&scan);
    if ((sensor && !hm_json_add_text(request, "sensor", sensor)) || (sweep && !hm_wire_add_sweep(request, &motion))) {
        cJSON_Delete(request);
        return hm_fail_memory(error);
    }
    return hm_client_ask(client, request, points, NULL, error);
}

hm_status hm_client_request(hm_client *client, const char *request, const char **reply, hm_error *error) {
    cJSON *json = NULL, *answer = NULL;
    HM_TRY(hm_json_parse(request, strlen(request), &json, error));
    HM_TRY(hm_client_ask(client, json, NULL, &answer, error));

    free(client->reply);
    client->reply = hm_json_print(answer);
    cJSON_Delete(answer);
    HM_TRY_ALLOC(client->reply, error);

    *reply = client->reply;
    return HM_OK;
}
