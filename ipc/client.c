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
#include "base/names.h"
#include "base/options.h"
#include "ipc/keys.h"

enum { PIECE_BYTES = 1 << 25, BUSY_PAUSE_US = 50000 };

// The seconds of silence after which a request is sent again. They double each time.
static const double first_patience = 2;

struct hm_client {
    void *context, *socket;
    char *endpoint, *hall, *robot, *reply;
    hm_key_file key;
    char boot[HM_BOOT_BYTES];
    double timeout;
    uint64_t requests, scans;
};

hm_status hm_draw_boot(char boot[HM_BOOT_BYTES], hm_error *error) {
    uint64_t bits = 0;
    if (getrandom(&bits, sizeof bits, 0) != sizeof bits) {
        return hm_fail_system(error, "cannot draw a boot id");
    }
    snprintf(boot, HM_BOOT_BYTES, "%016" PRIx64, bits);
    return HM_OK;
}

// A new socket drops whatever the old one had yet to send.
static hm_status reconnect(hm_client *client, hm_error *error) {
    const int options[][2] = {
        {ZMQ_LINGER, 0}, {ZMQ_TCP_KEEPALIVE, 1}, {ZMQ_IPV6, strchr(client->endpoint, '[') != NULL}};
    if (client->socket) {
        zmq_close(client->socket);
    }
    client->socket = client->context ? zmq_socket(client->context, ZMQ_DEALER) : NULL;
    bool ready = client->socket && (!*client->key.server || hm_use_key(client->socket, &client->key));
    for (size_t i = 0; i < HM_COUNT_OF(options); i++) {
        ready = ready && zmq_setsockopt(client->socket, options[i][0], &options[i][1], sizeof(int)) == 0;
    }
    if (!ready || zmq_connect(client->socket, client->endpoint) != 0) {
        return hm_fail_input(error, "%s: cannot connect: %s; write it like tcp://127.0.0.1:5555", client->endpoint,
                             zmq_strerror(errno));
    }
    return HM_OK;
}

static hm_status set_up(hm_client *client, const hm_client_options *options, hm_error *error) {
    if (!options->endpoint || !(options->timeout > 0)) {
        return hm_fail_input(error, "a client needs an endpoint, and a timeout above 0");
    }
    HM_TRY(options->key_path ? hm_key_file_read(options->key_path, &client->key, error) : HM_OK);
    HM_TRY(hm_draw_boot(client->boot, error));
    client->timeout = options->timeout;
    client->endpoint = strdup(options->endpoint);
    client->hall = strdup(options->hall ? options->hall : "");
    client->robot = strdup(options->robot ? options->robot : client->key.name);
    client->context = zmq_ctx_new();
    return client->endpoint && client->hall && client->robot ? reconnect(client, error) : hm_fail_memory(error);
}

hm_status hm_client_connect(const hm_client_options *options, hm_client **client, hm_error *error) {
    hm_client_options chosen = hm_default_client_options();
    hm_copy_sized(&chosen, options);
    hm_client *made = calloc(1, sizeof *made);
    const hm_status status = made ? set_up(made, &chosen, error) : hm_fail_memory(error);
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
    if (client->socket) {
        zmq_close(client->socket);
    }
    while (client->context && zmq_ctx_term(client->context) != 0 && errno == EINTR) {
    }
    free(client->endpoint);
    free(client->hall);
    free(client->robot);
    free(client->reply);
    free(client);
}

static bool set_number(cJSON *request, const char *name, double value) {
    cJSON_DeleteItemFromObjectCaseSensitive(request, name);
    return hm_json_add_number(request, name, value);
}

// Leaves the reply null if none has come by then.
static hm_status await_reply(hm_client *client, double until, cJSON **reply, hm_error *error) {
    for (double left = 0; !*reply && (left = until - hm_seconds()) > 0;) {
        zmq_msg_t frame;
        zmq_msg_init(&frame);
        const bool has_come =
            zmq_poll(&(zmq_pollitem_t){client->socket, 0, ZMQ_POLLIN, 0}, 1, lround(ceil(1000 * fmin(left, 60)))) > 0 &&
            zmq_msg_recv(&frame, client->socket, ZMQ_DONTWAIT) >= 0;
        const hm_status status =
            has_come ? hm_json_parse(zmq_msg_data(&frame), zmq_msg_size(&frame), reply, error) : HM_OK;
        zmq_msg_close(&frame);
        HM_TRY(status);
        // A request that the server could not read at all is refused without its id.
        const cJSON *id = hm_json_member(*reply, "id");
        *reply = hm_json_kept(*reply, !id || cJSON_GetNumberValue(id) == (double)client->requests);
    }
    return HM_OK;
}

static hm_status exchange(hm_client *client, cJSON *request, const hm_points *points, double until, cJSON **reply,
                          hm_error *error) {
    char *text = set_number(request, "id", (double)++client->requests) ? hm_json_print(request) : NULL;
    HM_TRY(text ? HM_OK : hm_fail_memory(error));
    const bool sent =
        zmq_send(client->socket, text, strlen(text), ZMQ_DONTWAIT | (points ? ZMQ_SNDMORE : 0)) >= 0 &&
        (!points || zmq_send(client->socket, points->data, points->count * points->step, ZMQ_DONTWAIT) >= 0);
    free(text);
    return sent ? await_reply(client, until, reply, error) : HM_OK;
}

typedef struct attempt {
    double deadline, patience;
} attempt;

// All of a request's pieces, until one gets no reply or a refusal.
static hm_status send_once(hm_client *client, cJSON *request, const hm_points *points, attempt *times, cJSON **reply,
                           hm_error *error) {
    const size_t most = points && points->step > 0 ? PIECE_BYTES / points->step + 1 : SIZE_MAX;
    const size_t pieces = points && points->count > 0 ? (points->count - 1) / most + 1 : 1;
    for (size_t i = 0; i < pieces; i++) {
        hm_points piece = points ? *points : (hm_points){0};
        if (pieces > 1) {
            piece.data = (const char *)piece.data + i * most * piece.step;
            piece.count = i + 1 < pieces ? most : piece.count - i * most;
            HM_TRY(set_number(request, "piece", (double)i) && set_number(request, "pieces", (double)pieces)
                       ? HM_OK
                       : hm_fail_memory(error));
        }
        *reply = hm_json_kept(*reply, false);
        const double patience = times->patience * (i + 1 < pieces ? 2 : (double)pieces);
        HM_TRY(exchange(client, request, points ? &piece : NULL, fmin(hm_seconds() + patience, times->deadline), reply,
                        error));
        if (!*reply || hm_wire_reply_status(*reply, NULL) != HM_OK) {
            break;
        }
    }
    return HM_OK;
}

static bool may_repeat(const cJSON *request) {
    static const char *const harmless[] = {"scan", "status",    "findings", "changes", "model",
                                           "pose", "snapshots", "metrics",  "halls"};
    const char *op = cJSON_GetStringValue(hm_json_member(request, "op"));
    return op &&
           (hm_find_name(op, harmless, HM_COUNT_OF(harmless)) >= 0 ||
            (strcmp(op, "mission") == 0 && (hm_json_member(request, "step") || !hm_json_member(request, "event"))));
}

static hm_status persist(hm_client *client, cJSON *request, const hm_points *points, cJSON **reply, hm_error *error) {
    attempt times = {hm_seconds() + client->timeout, may_repeat(request) ? first_patience : INFINITY};
    HM_TRY(request && (!*client->hall || hm_json_member(request, "hall") ||
                       hm_json_add_text(request, "hall", client->hall))
               ? HM_OK
               : hm_fail_memory(error));
    for (;;) {
        HM_TRY(send_once(client, request, points, &times, reply, error));
        const hm_status status = *reply ? hm_wire_reply_status(*reply, error) : HM_ERROR_BUSY;
        HM_TRY(*reply ? HM_OK : reconnect(client, error));
        if (status != HM_ERROR_BUSY || hm_seconds() >= times.deadline || (!*reply && isinf(times.patience))) {
            return *reply ? status
                          : hm_fail(error, HM_ERROR_IO,
                                    "%s: no reply within %g s; is `hallmap serve` running there, and %s?",
                                    client->endpoint, client->timeout,
                                    *client->key.server ? "does it list this key" : "does it need a key");
        }
        times.patience *= *reply ? 1 : 2;
        usleep(BUSY_PAUSE_US);
    }
}

hm_status hm_client_ask(hm_client *client, cJSON *request, const hm_points *points, cJSON **reply, hm_error *error) {
    cJSON *received = NULL;
    const hm_status status = persist(client, request, points, &received, error);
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
    HM_TRY(hm_pose_check(hall_from_sensor, error));
    cJSON *request = hm_wire_scan_request(
        &(hm_wire_scan){client->robot, client->boot, client->scans++, NULL, *hall_from_sensor, *points});
    return hm_client_ask(client, hm_json_kept(request, !sensor || hm_json_add_text(request, "sensor", sensor)), points,
                         NULL, error);
}

hm_status hm_client_request(hm_client *client, const char *request, const char **reply, hm_error *error) {
    cJSON *json = NULL, *answer = NULL;
    HM_TRY(hm_json_parse(request, strlen(request), &json, error));
    HM_TRY(hm_client_ask(client, json, NULL, &answer, error));
    free(client->reply);
    *reply = client->reply = hm_json_print(answer);
    cJSON_Delete(answer);
    return client->reply ? HM_OK : hm_fail_memory(error);
}
