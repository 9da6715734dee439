// Decides whether a request is taken, and by which hall.
//
// A ROUTER cannot stop reading from one client alone. So when the queue is full the server stops reading from all, and
// ZeroMQ makes them wait; but a client that holds half of it while others are about is told that the server is busy.
#include "base/machine.h"
#include "base/names.h"
#include "host/fleet/server/dispatcher.h"
#include "host/fleet/service/state.h"

enum { MOST_JOBS = 2048 };

static const double company_seconds = 5, quiet_seconds = 1;

bool hm_server_has_room(const hm_server *server) {
    return server->all.jobs < MOST_JOBS && server->all.bytes < server->options.queue_bytes;
}

void hm_server_log_refusal(hm_server *server, const char *who, const char *why) {
    server->metrics.denied++;
    if (hm_seconds() >= server->quiet_until) {
        server->quiet_until = hm_seconds() + quiet_seconds;
        hm_warn(&server->options.warnings, "refused %s: %s", *who ? who : "a client", why);
    }
}

static hm_sender *sender_of(const hm_server *server, uint64_t id) {
    for (size_t i = 0; i < server->senders.count; i++) {
        if (server->senders.items[i].id == id) {
            return &server->senders.items[i];
        }
    }
    return NULL;
}

static hm_status reserve(hm_server *server, hm_job *job, hm_error *error) {
    server->company_until = job->sender != server->last_sender && server->last_sender ? hm_seconds() + company_seconds
                                                                                      : server->company_until;
    server->last_sender = job->sender;
    HM_TRY(sender_of(server, job->sender) || hm_array_push(&server->senders, ((hm_sender){.id = job->sender}))
               ? HM_OK
               : hm_fail_memory(error));
    hm_sender *sender = sender_of(server, job->sender);
    if ((2 * sender->jobs >= MOST_JOBS || 2 * sender->bytes >= server->options.queue_bytes) &&
        hm_seconds() < server->company_until) {
        return hm_fail(error, HM_ERROR_BUSY,
                       "%zu of your requests are still open; wait for their replies, and send this one again",
                       sender->jobs);
    }
    job->backlog = sender->jobs++;
    sender->bytes += job->bytes;
    server->all.jobs++;
    server->all.bytes += job->bytes;
    return HM_OK;
}

void hm_server_release(hm_server *server, const hm_job *job) {
    hm_sender *sender = sender_of(server, job->sender);
    server->all.jobs--;
    server->all.bytes -= job->bytes;
    sender->bytes -= job->bytes;
    if (--sender->jobs == 0) {
        *sender = server->senders.items[--server->senders.count];
    }
}

static hm_status find_hall(const hm_server *server, const hm_job *job, size_t *index, hm_error *error) {
    const char *names[HM_MAX_HALLS] = {""}, *name = NULL;
    for (size_t i = 0; i < server->options.hall_count; i++) {
        names[i] = server->options.halls[i].name;
    }
    if (!hm_json_member(job->request, "hall")) {
        return server->options.hall_count == 1
                   ? HM_OK
                   : hm_fail_input(error, "this server has several halls; name one in \"hall\", such as \"%s\"",
                                   names[0]);
    }
    HM_TRY(hm_json_text(job->request, "hall", HM_MAX_NAME_BYTES, &name, error));
    const int found = hm_find_name(name, names, server->options.hall_count);
    *index = (size_t)found;
    if (found < 0 && !**names) {
        return hm_fail_input(error, "this server's only hall has no name; leave \"hall\" out");
    }
    return found >= 0 ? HM_OK
                      : hm_fail_input(error, "there is no hall \"%s\"; did you mean \"%s\"?", name,
                                      hm_nearest_name(name, names, server->options.hall_count));
}

static hm_status answer_halls(const hm_server *server, const hm_job *job, cJSON *answer, hm_error *error) {
    const char *events = hm_listener_events(server->listener);
    cJSON *list = hm_json_add_array(answer, "halls");
    bool added = hm_json_add_number(answer, "protocol", HM_PROTOCOL) &&
                 hm_json_add_text(answer, "hallmap", HM_VERSION) &&
                 hm_json_add_text(answer, "role", hm_role_names[job->role]) &&
                 hm_json_add_text(answer, "name", job->name) && (!events || hm_json_add_text(answer, "events", events));
    for (size_t i = 0; i < server->options.hall_count && added; i++) {
        added = hm_json_add_text(list, NULL, server->options.halls[i].name);
    }
    return added ? HM_OK : hm_fail_memory(error);
}

// Sets `hall` if the job is one's to do.
static hm_status route(hm_server *server, hm_job *job, size_t *index, cJSON *answer, hm_error *error) {
    HM_TRY(hm_job_authorise(job, error));
    if (job->operation->traits & HM_IS_SERVERS) {
        return strcmp(job->operation->name, "halls") == 0
                   ? answer_halls(server, job, answer, error)
                   : hm_metrics_answer(&server->metrics, job->request, server->all.jobs, answer, error);
    }
    HM_TRY(find_hall(server, job, index, error));
    if (!hm_metrics_within_rate(&server->metrics, job, server->options.max_rate)) {
        return hm_fail(error, HM_ERROR_BUSY, "a robot may send %g scans a second; send this one again later",
                       server->options.max_rate);
    }
    HM_TRY(reserve(server, job, error));
    job->hall = server->options.halls[*index].name;
    return HM_OK;
}

void hm_server_admit(hm_server *server, hm_job *job, hm_status status, hm_error *error) {
    cJSON *answer = cJSON_CreateObject();
    size_t index = 0;
    job->arrived = hm_seconds();
    status = status == HM_OK ? route(server, job, &index, answer, error) : status;
    if (status == HM_ERROR_DENIED) {
        hm_server_log_refusal(server, job->name, error->message);
    }
    if (job->hall) {
        hm_service_submit(server->halls[index], job);
    } else {
        job->status = status;
        job->reply = answer ? hm_wire_print_reply(job->request, status, answer, error) : NULL;
        hm_server_deliver(server, job);
    }
    cJSON_Delete(answer);
}
