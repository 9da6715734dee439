// Opens the server, and moves requests, replies and events between the sockets and the halls.
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/machine.h"
#include "host/fleet/server/dispatcher.h"
#include "host/fleet/service/state.h"

static bool admits(void *user, const char *public_key, const char *address) {
    hm_server *server = user;
    const bool is_listed = hm_access_find(&server->access, public_key, false, &(hm_party){0});
    if (!is_listed) {
        hm_server_log_refusal(server, address, "its key is not on the list");
    }
    return is_listed;
}

// Binding comes before the data folders, so that a mistake in it leaves no new folder behind.
static hm_status open_parts(hm_server *server, hm_error *error) {
    const hm_server_options *options = &server->options;
    HM_TRY(server->outbox.signal < 0 ? hm_fail_system(error, "cannot make an event file") : HM_OK);
    HM_TRY(options->keys_folder ? hm_access_open(&server->access, options->keys_folder, error) : HM_OK);
    const hm_listener_options sockets = {
        options->endpoint,    options->events, options->keys_folder ? server->access.own.secret : NULL,
        options->is_insecure, admits,          server};
    HM_TRY(hm_listener_open(&sockets, &server->listener, error));
    for (size_t i = 0; i < options->hall_count; i++) {
        HM_TRY(hm_service_open(&options->halls[i], &server->outbox, &server->halls[i], error));
    }
    return HM_OK;
}

hm_status hm_server_open(const hm_server_options *options, hm_server **server, hm_error *error) {
    hm_server *opened = calloc(1, sizeof *opened);
    HM_TRY(opened ? HM_OK : hm_fail_memory(error));
    opened->options = *options;
    opened->metrics.began = hm_seconds();
    opened->outbox.signal = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    hm_queue_init(&opened->outbox.queue);
    pthread_mutex_init(&opened->door, NULL);
    const hm_status status = open_parts(opened, error);
    if (status != HM_OK) {
        hm_server_close(opened);
        return status;
    }
    *server = opened;
    return HM_OK;
}

void hm_server_close(hm_server *server) {
    if (!server) {
        return;
    }
    for (size_t i = 0; i < server->options.hall_count; i++) {
        hm_service_close(server->halls[i]);
    }
    hm_queue_free(&server->outbox.queue);
    hm_listener_close(server->listener);
    hm_access_close(&server->access);
    hm_metrics_free(&server->metrics);
    hm_array_free(&server->senders);
    if (server->outbox.signal >= 0) {
        close(server->outbox.signal);
    }
    pthread_mutex_destroy(&server->door);
    free(server);
}

bool hm_server_describe(const hm_server *server, cJSON *json) {
    const char *events = hm_listener_events(server->listener);
    const hm_map *map = hm_service_map(server->halls[0]);
    return hm_json_add_text(json, "endpoint", hm_listener_endpoint(server->listener)) &&
           (!events || hm_json_add_text(json, "events", events)) &&
           hm_json_add_number(json, "resolution", map->resolution) &&
           hm_json_add_number(json, "scans", (double)map->history.scans);
}

bool hm_server_has_keys(const hm_server *server) {
    return server->options.keys_folder != NULL;
}

bool hm_server_identify(hm_server *server, const char *token, hm_party *party) {
    char key[HM_KEY_BYTES];
    *party = (hm_party){.role = HM_OPERATOR};
    return !hm_server_has_keys(server) ||
           (token && hm_token_key(token, key) && hm_access_find(&server->access, key, true, party));
}

// Returns whether the door is open, or with a change of 0 closes it and returns whether anybody is still inside.
static bool pass_door(hm_server *server, int change) {
    pthread_mutex_lock(&server->door);
    server->is_closed |= change == 0;
    const bool passes = change < 0 || !server->is_closed;
    server->guests += passes ? (size_t)change : 0;
    const bool result = change == 0 ? server->guests > 0 : passes;
    pthread_mutex_unlock(&server->door);
    return result;
}

char *hm_server_ask(hm_server *server, const hm_party *party, hm_span request) {
    hm_queue mailbox;
    hm_error error;
    hm_job *job = calloc(1, sizeof *job);
    if (!job || !pass_door(server, 1)) {
        free(job);
        return NULL;
    }
    hm_queue_init(&mailbox);
    *job = (hm_job){.mailbox = &mailbox, .sender = 2, .bytes = request.size, .role = party->role};
    memcpy(job->name, party->name, sizeof job->name);
    const hm_status status = hm_job_decode(job, request, 1, 0, &error);
    if (status == HM_OK) {
        hm_outbox_post(&server->outbox, job);
        job = hm_queue_pop(&mailbox, true);
    }
    char *reply = status == HM_OK ? job->reply : hm_wire_print_reply(job->request, status, NULL, &error);
    job->reply = NULL;
    hm_job_destroy(job);
    hm_queue_free(&mailbox);
    pass_door(server, -1);
    return reply;
}

void hm_server_deliver(hm_server *server, hm_job *job) {
    static const char no_memory[] =
        "{\"ok\":false,\"error\":{\"code\":\"memory\",\"message\":\"the server is out of memory\"}}";
    hm_metrics_count(&server->metrics, job);
    if (job->mailbox) {
        hm_queue_push(job->mailbox, job);
        return;
    }
    hm_listener_reply(server->listener, job->message, job->reply ? job->reply : no_memory);
    hm_job_destroy(job);
}

static void empty_outbox(hm_server *server) {
    eventfd_read(server->outbox.signal, &(eventfd_t){0});
    for (hm_job *job = NULL; (job = hm_queue_pop(&server->outbox.queue, false));) {
        if (job->topic) {
            hm_listener_publish(server->listener, job->topic, job->reply);
            hm_job_destroy(job);
        } else if (job->hall) {
            hm_server_release(server, job);
            hm_server_deliver(server, job);
        } else {
            hm_server_admit(server, job, HM_OK, &(hm_error){0});
        }
    }
}

// The key is looked up for each request, so one that is revoked stops working on a connection that is open too.
static void take_message(hm_server *server, hm_message *message) {
    hm_job *job = calloc(1, sizeof *job);
    if (!job) {
        hm_message_destroy(message);
        return;
    }
    hm_party party = {.role = HM_OPERATOR};
    hm_error error;
    hm_span text;
    size_t payload_size = 0;
    text.data = hm_message_frame(message, 0, &text.size);
    hm_message_frame(message, 1, &payload_size);
    const bool is_known =
        !hm_server_has_keys(server) || hm_access_find(&server->access, hm_message_key(message), false, &party);
    *job = (hm_job){.message = message,
                    .sender = hm_message_sender(message),
                    .bytes = text.size + payload_size,
                    .role = party.role};
    snprintf(job->name, sizeof job->name, "%s", is_known ? party.name : "");
    const hm_status status = is_known ? hm_job_decode(job, text, hm_message_frame_count(message), payload_size, &error)
                                      : hm_fail(&error, HM_ERROR_DENIED, "this key has been revoked");
    hm_server_admit(server, job, status, &error);
}

static void tick(hm_server *server) {
    hm_error error;
    if (hm_server_has_keys(server) && hm_access_refresh(&server->access, &error) != HM_OK) {
        hm_warn(&server->options.warnings, "the old list of clients still holds: %s", error.message);
    }
    for (size_t i = 0; i < server->options.hall_count; i++) {
        hm_service_tick(server->halls[i]);
    }
}

static hm_status serve_sockets(hm_server *server, int stop_file, hm_error *error) {
    double next_tick = hm_seconds() + 1;
    for (bool stopping = false; !stopping || pass_door(server, 0) || server->all.jobs > 0;) {
        const int files[2] = {server->outbox.signal, stopping ? -1 : stop_file};
        bool readable[2];
        hm_message *message = NULL;
        HM_TRY(hm_listener_wait(server->listener, !stopping && hm_server_has_room(server), files, readable, &message,
                                error));
        if (message) {
            take_message(server, message);
        }
        if (readable[0]) {
            empty_outbox(server);
        }
        stopping = stopping || readable[1];
        if (!stopping && hm_seconds() >= next_tick) {
            next_tick = hm_seconds() + 1;
            tick(server);
        }
    }
    return HM_OK;
}

hm_status hm_server_run(hm_server *server, int stop_file, hm_error *error) {
    hm_status status = HM_OK;
    for (size_t i = 0; i < server->options.hall_count && status == HM_OK; i++) {
        status = hm_service_start(server->halls[i], error);
    }
    status = status == HM_OK ? serve_sockets(server, stop_file, error) : status;
    for (size_t i = 0; i < server->options.hall_count; i++) {
        hm_error cause;
        const hm_status stopped = hm_service_stop(server->halls[i], status == HM_OK ? error : &cause);
        status = status == HM_OK ? stopped : status;
    }
    return status;
}
