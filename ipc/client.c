// A DEALER that numbers its requests, so that a late reply to an earlier one is not taken for the answer.
#include "ipc/client.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <zmq.h>

struct hm_client {
    void *context, *socket;
    char *endpoint;
    double timeout;
    uint64_t requests;
};

hm_status hm_draw_boot(char boot[HM_BOOT_BYTES], hm_error *error) {
    uint64_t bits = 0;
    if (getrandom(&bits, sizeof bits, 0) != sizeof bits) {
        return hm_fail_system(error, "cannot draw a boot id");
    }
    snprintf(boot, HM_BOOT_BYTES, "%016" PRIx64, bits);
    return HM_OK;
}

static hm_status connect_socket(hm_client *client, hm_error *error) {
    const int milliseconds = (int)(client->timeout * 1000);
    const int options[][2] = {{ZMQ_LINGER, 0},
                              {ZMQ_SNDTIMEO, milliseconds},
                              {ZMQ_RCVTIMEO, milliseconds},
                              {ZMQ_IPV6, strchr(client->endpoint, '[') != NULL}};
    client->context = zmq_ctx_new();
    client->socket = client->context ? zmq_socket(client->context, ZMQ_DEALER) : NULL;
    bool ready = client->socket != NULL;
    for (size_t i = 0; i < sizeof options / sizeof *options; i++) {
        ready = ready && zmq_setsockopt(client->socket, options[i][0], &options[i][1], sizeof(int)) == 0;
    }
    if (!ready || zmq_connect(client->socket, client->endpoint) != 0) {
        return hm_fail_input(error, "%s: cannot connect: %s; write it like tcp://127.0.0.1:5555", client->endpoint,
                             zmq_strerror(errno));
    }
    return HM_OK;
}

hm_status hm_client_connect(const char *endpoint, double timeout, hm_client **client, hm_error *error) {
    hm_client *made = calloc(1, sizeof *made);
    if (!made) {
        return hm_fail_memory(error);
    }
    made->endpoint = strdup(endpoint);
    made->timeout = timeout;
    const hm_status status = made->endpoint ? connect_socket(made, error) : hm_fail_memory(error);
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
    free(client);
}

static hm_status no_answer(const hm_client *client, hm_error *error) {
    if (errno == EAGAIN) {
        return hm_fail(error, HM_ERROR_IO, "%s: no reply within %g s; is `hallmap serve` running there?",
                       client->endpoint, client->timeout);
    }
    return hm_fail(error, HM_ERROR_IO, "%s: %s", client->endpoint, zmq_strerror(errno));
}

static hm_status send_request(hm_client *client, cJSON *request, const hm_points *points, hm_error *error) {
    char *text = hm_json_add_number(request, "id", (double)++client->requests) ? hm_json_print(request) : NULL;
    cJSON_Delete(request);
    if (!text) {
        return hm_fail_memory(error);
    }
    const bool sent = zmq_send(client->socket, text, strlen(text), points ? ZMQ_SNDMORE : 0) >= 0 &&
                      (!points || zmq_send(client->socket, points->data, points->count * points->step, 0) >= 0);
    const hm_status status = sent ? HM_OK : no_answer(client, error);
    free(text);
    return status;
}

static hm_status receive_reply(hm_client *client, cJSON **reply, hm_error *error) {
    for (;;) {
        zmq_msg_t frame;
        zmq_msg_init(&frame);
        const hm_status status = zmq_msg_recv(&frame, client->socket, 0) < 0
                                     ? no_answer(client, error)
                                     : hm_json_parse(zmq_msg_data(&frame), zmq_msg_size(&frame), reply, error);
        zmq_msg_close(&frame);
        HM_TRY(status);
        // A request that the server could not read at all is refused without its id.
        const cJSON *id = hm_json_member(*reply, "id");
        if (!id || cJSON_GetNumberValue(id) == (double)client->requests) {
            return HM_OK;
        }
        cJSON_Delete(*reply);
    }
}

hm_status hm_client_ask(hm_client *client, cJSON *request, const hm_points *points, cJSON **reply, hm_error *error) {
    if (points && points->count * points->step > HM_MAX_PAYLOAD_BYTES) {
        cJSON_Delete(request);
        return hm_fail(error, HM_ERROR_LIMIT, "a scan may have at most %d bytes of points", HM_MAX_PAYLOAD_BYTES);
    }
    cJSON *received = NULL;
    HM_TRY(send_request(client, request, points, error));
    HM_TRY(receive_reply(client, &received, error));
    const hm_status status = hm_wire_reply_status(received, error);
    if (status != HM_OK || !reply) {
        cJSON_Delete(received);
        return status;
    }
    *reply = received;
    return HM_OK;
}
