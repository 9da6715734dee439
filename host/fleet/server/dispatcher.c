// The running server: moves requests, replies and events between the sockets, other threads and the halls.
#include <stdio.h>
#include <sys/eventfd.h>

#include "base/machine.h"
#include "host/fleet/server/admission.h"
#include "host/fleet/server/server_state.h"
#include "host/fleet/service/operations.h"

static const double tick_seconds = 1;

// For this long after it is told to stop, the server still begins the requests that it has taken.
static const double stop_grace_seconds = 2;

// Counts a request of another thread as in flight. False once the server is shutting down.
static bool begin_request(hm_server *server) {
    pthread_mutex_lock(&server->shutdown_lock);
    const bool may_begin = !server->is_shutting_down;
    if (may_begin) {
        server->requests_in_flight++;
    }
    pthread_mutex_unlock(&server->shutdown_lock);
    return may_begin;
}

static void end_request(hm_server *server) {
    pthread_mutex_lock(&server->shutdown_lock);
    server->requests_in_flight--;
    pthread_mutex_unlock(&server->shutdown_lock);
}

static void begin_shutdown(hm_server *server) {
    pthread_mutex_lock(&server->shutdown_lock);
    server->is_shutting_down = true;
    pthread_mutex_unlock(&server->shutdown_lock);
}

static bool has_unanswered_requests(hm_server *server) {
    pthread_mutex_lock(&server->shutdown_lock);
    const size_t in_flight = server->requests_in_flight;
    pthread_mutex_unlock(&server->shutdown_lock);
    return in_flight > 0 || server->backlog.jobs > 0;
}

// Lends a decoded job to the dispatcher, and waits until it comes back with its reply.
static void await_reply(hm_server *server, hm_job *job) {
    hm_queue mailbox;
    hm_queue_init(&mailbox);
    job->mailbox = &mailbox;
    hm_outbox_post(&server->outbox, job);

    hm_queue_pop(&mailbox, true);
    job->mailbox = NULL;
    hm_queue_free(&mailbox);
}

char *hm_server_ask(hm_server *server, const hm_party *party, hm_span request) {
    hm_job *job = calloc(1, sizeof *job);
    if (!job || !begin_request(server)) {
        free(job);
        return NULL;
    }
    *job = (hm_job){.sender = HM_SENDER_HTTP, .bytes = request.size, .role = party->role};
    memcpy(job->name, party->name, sizeof job->name);

    hm_error error;
    const hm_status status = hm_job_decode(job, request, 1, 0, &error);
    if (status == HM_OK) {
        await_reply(server, job);
    } else {
        job->reply = hm_wire_print_reply(job->request, status, NULL, &error);
    }

    char *reply = job->reply;
    job->reply = NULL;
    hm_job_destroy(job);
    end_request(server);
    return reply;
}

// This comes before each request and event, so that a key gets nothing from the moment at which it is revoked.
static void follow_keys(hm_server *server) {
    if (!hm_server_has_keys(server)) {
        return;
    }

    hm_server_refresh_keys(server);
    const uint64_t revision = hm_access_revision(&server->access);
    if (revision != server->reviewed_keys) {
        server->reviewed_keys = revision;
        hm_listener_review_subscribers(server->listener);
    }
}

// The outbox holds the halls' events and replies, and new requests from other threads.
static void empty_outbox(hm_server *server) {
    eventfd_t signals = 0;
    eventfd_read(server->outbox.signal, &signals);

    hm_queue *queue = &server->outbox.queue;
    for (hm_job *job = hm_queue_pop(queue, false); job; job = hm_queue_pop(queue, false)) {
        if (job->topic) {
            follow_keys(server);
            hm_listener_publish(server->listener, job->topic, job->reply);
            hm_job_destroy(job);
        } else if (job->hall) {
            hm_backlog_remove(&server->backlog, job);
            hm_server_deliver(server, job);
        } else {
            hm_server_admit(server, job);
        }
    }
}

// The key is looked up for each request, so one that is revoked stops working on a connection that is open too.
static hm_status identify_sender(hm_server *server, hm_job *job, hm_error *error) {
    hm_party party = {.role = HM_OPERATOR};
    follow_keys(server);
    if (hm_server_has_keys(server) && !hm_access_find(&server->access, hm_message_key(job->message), false, &party)) {
        return hm_fail(error, HM_ERROR_DENIED, "this key has been revoked");
    }

    job->role = party.role;
    snprintf(job->name, sizeof job->name, "%s", party.name);
    return HM_OK;
}

static hm_status read_message(hm_server *server, hm_job *job, hm_error *error) {
    hm_span text;
    text.data = hm_message_frame(job->message, 0, &text.size);
    const size_t points_size = hm_job_points(job).size;
    job->sender = hm_message_sender(job->message);
    job->bytes = text.size + points_size;

    HM_TRY(identify_sender(server, job, error));
    return hm_job_decode(job, text, hm_message_frame_count(job->message), points_size, error);
}

// Takes the message over. Where memory runs out, it gets no reply.
static void take_message(hm_server *server, hm_message *message) {
    hm_job *job = calloc(1, sizeof *job);
    if (!job) {
        hm_message_destroy(message);
        return;
    }
    job->message = message;

    hm_error error;
    const hm_status status = read_message(server, job, &error);
    if (status == HM_OK) {
        hm_server_admit(server, job);
    } else {
        hm_server_refuse(server, job, status, &error);
    }
}

static void tick(hm_server *server) {
    hm_server_refresh_keys(server);
    hm_listener_review_subscribers(server->listener);
    for (size_t i = 0; i < server->options.hall_count; i++) {
        hm_service_tick(server->halls[i]);
    }
}

// Waits briefly for something to do, and does it. The file may be -1 for none.
static hm_status dispatch_once(hm_server *server, bool takes_requests, int stop_file, bool *is_told_to_stop,
                               hm_error *error) {
    enum { OUTBOX, STOP, FILES };
    const int files[FILES] = {server->outbox.signal, stop_file};
    bool is_readable[FILES];
    hm_message *message = NULL;
    HM_TRY(hm_listener_wait(server->listener, takes_requests, files, is_readable, &message, error));

    if (message) {
        take_message(server, message);
    }
    if (is_readable[OUTBOX]) {
        empty_outbox(server);
    }
    *is_told_to_stop = is_readable[STOP];
    return HM_OK;
}

static hm_status dispatch(hm_server *server, int stop_file, hm_error *error) {
    double next_tick = hm_seconds() + tick_seconds;
    bool is_told_to_stop = false;
    while (!is_told_to_stop) {
        if (hm_seconds() >= next_tick) {
            next_tick = hm_seconds() + tick_seconds;
            tick(server);
        }
        HM_TRY(dispatch_once(server, hm_backlog_has_room(&server->backlog), stop_file, &is_told_to_stop, error));
    }

    begin_shutdown(server);
    const double end_of_grace = hm_seconds() + stop_grace_seconds;
    while (has_unanswered_requests(server)) {
        atomic_store(&server->outbox.is_stop_overdue, hm_seconds() >= end_of_grace);
        HM_TRY(dispatch_once(server, false, -1, &is_told_to_stop, error));
    }
    return HM_OK;
}

static hm_status start_and_dispatch(hm_server *server, int stop_file, hm_error *error) {
    for (size_t i = 0; i < server->options.hall_count; i++) {
        HM_TRY(hm_service_start(server->halls[i], error));
    }
    return dispatch(server, stop_file, error);
}

hm_status hm_server_run(hm_server *server, int stop_file, hm_error *error) {
    hm_status status = start_and_dispatch(server, stop_file, error);

    // Every hall is stopped whatever has gone wrong, and the first failure is the one that is reported.
    for (size_t i = 0; i < server->options.hall_count; i++) {
        if (status == HM_OK) {
            status = hm_service_stop(server->halls[i], error);
        } else {
            hm_error ignored;
            hm_service_stop(server->halls[i], &ignored);
        }
    }
    return status;
}
