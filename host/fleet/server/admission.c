// The checks that a request passes before a hall sees it: its role, its hall, its robot's rate and the backlog.
#include "host/fleet/server/admission.h"

#include "base/machine.h"
#include "base/names.h"
#include "host/fleet/server/server_state.h"
#include "host/fleet/service/authorisation.h"
#include "host/fleet/service/shedding.h"
#include "host/fleet/state/finding_json.h"

// At most one refusal is logged in this many seconds, so that a client cannot flood the log.
static const double quiet_seconds = 1;

void hm_server_log_refusal(hm_server *server, const char *who, const char *why) {
    server->metrics.denied++;
    if (hm_seconds() >= server->quiet_until) {
        server->quiet_until = hm_seconds() + quiet_seconds;
        hm_warn(&server->options.warnings, "refused %s: %s", *who ? who : "a client", why);
    }
}

// Replaces the answer to a question by a refusal, if its sender has too many replies waiting already.
static void withhold_if_clogged(const hm_server *server, hm_job *job) {
    if (job->status != HM_OK || !job->message || !hm_job_is_question(job) ||
        !hm_listener_is_clogged(server->listener, job->message)) {
        return;
    }

    hm_error error;
    job->status = hm_fail(&error, HM_ERROR_BUSY, "too many of your replies are unread; read them, and ask again");
    free(job->reply);
    job->reply = hm_wire_print_reply(job->request, job->status, NULL, &error);
}

void hm_server_deliver(hm_server *server, hm_job *job) {
    static const char no_memory[] =
        "{\"ok\":false,\"error\":{\"code\":\"memory\",\"message\":\"the server is out of memory\"}}";
    withhold_if_clogged(server, job);
    hm_metrics_count(&server->metrics, job);
    if (job->mailbox) {
        hm_queue_push(job->mailbox, job);
        return;
    }

    hm_listener_reply(server->listener, job->message, job->reply ? job->reply : no_memory);
    hm_job_destroy(job);
}

// The answer may be null for a failure.
static void reply(hm_server *server, hm_job *job, hm_status status, cJSON *answer, const hm_error *error) {
    if (status == HM_ERROR_DENIED) {
        hm_server_log_refusal(server, job->name, error->message);
    }
    job->status = status;
    job->reply = hm_wire_print_reply(job->request, status, answer, error);
    hm_server_deliver(server, job);
}

void hm_server_refuse(hm_server *server, hm_job *job, hm_status status, const hm_error *error) {
    job->arrived = hm_seconds();
    reply(server, job, status, NULL, error);
}

static hm_status find_hall(const hm_server_options *options, const cJSON *request, size_t *index, hm_error *error) {
    const char *names[HM_MAX_HALLS] = {""};
    for (size_t i = 0; i < options->hall_count; i++) {
        names[i] = options->halls[i].name;
    }

    if (!hm_json_member(request, "hall")) {
        if (options->hall_count != 1) {
            return hm_fail_input(error, "this server has several halls; name one in \"hall\", such as \"%s\"",
                                 names[0]);
        }
        *index = 0;
        return HM_OK;
    }

    const char *name = NULL;
    HM_TRY(hm_json_text(request, "hall", HM_MAX_NAME_BYTES, &name, error));
    const int found = hm_find_name(name, names, options->hall_count);
    if (found >= 0) {
        *index = (size_t)found;
        return HM_OK;
    }

    if (names[0][0] == '\0') {
        return hm_fail_input(error, "this server's only hall has no name; leave \"hall\" out");
    }
    return hm_fail_input(error, "there is no hall \"%s\"; did you mean \"%s\"?", name,
                         hm_nearest_name(name, names, options->hall_count));
}

// Adds the key's name to a request that decides on a finding, so that it goes into the journal. No client can send
// that field itself, since the operations do not list it.
static hm_status add_key_name(hm_job *job, hm_error *error) {
    static const char *const decisions[] = {"acknowledge", "accept", "unaccept"};
    if (job->name[0] != '\0' && hm_find_name(job->operation->name, decisions, HM_COUNT_OF(decisions)) >= 0) {
        HM_TRY_ALLOC(hm_json_add_text(job->request, hm_note_names[HM_NOTE_KEY_NAME], job->name), error);
    }
    return HM_OK;
}

// On success the hall has taken the job over.
static hm_status submit_to_hall(hm_server *server, hm_job *job, hm_error *error) {
    size_t index = 0;
    HM_TRY(hm_job_authorise(job, error));
    HM_TRY(find_hall(&server->options, job->request, &index, error));
    if (!hm_metrics_within_rate(&server->metrics, job, server->options.max_rate)) {
        return hm_fail(error, HM_ERROR_BUSY, "a robot may send %g scans a second; send this one again later",
                       server->options.max_rate);
    }
    HM_TRY(add_key_name(job, error));
    HM_TRY(hm_backlog_add(&server->backlog, job, error));

    job->hall = server->options.halls[index].name;
    hm_service_submit(server->halls[index], job);
    return HM_OK;
}

static hm_status answer_halls(const hm_server *server, const hm_job *job, cJSON *answer, hm_error *error) {
    cJSON *list = hm_json_add_array(answer, "halls");
    for (size_t i = 0; i < server->options.hall_count; i++) {
        HM_TRY_ALLOC(hm_json_add_text(list, NULL, server->options.halls[i].name), error);
    }

    const bool added =
        hm_json_add_number(answer, "protocol", HM_PROTOCOL) && hm_json_add_text(answer, "hallmap", HM_VERSION) &&
        hm_json_add_text(answer, "role", hm_role_names[job->role]) && hm_json_add_text(answer, "name", job->name);
    HM_TRY_ALLOC(added, error);

    const char *events = hm_listener_events(server->listener);
    if (events) {
        HM_TRY_ALLOC(hm_json_add_text(answer, "events", events), error);
    }
    return HM_OK;
}

// Answers the operations that are about the server, and no hall.
static hm_status answer_directly(const hm_server *server, const hm_job *job, cJSON *answer, hm_error *error) {
    HM_TRY(hm_job_authorise(job, error));
    HM_TRY_ALLOC(answer, error);
    if (strcmp(job->operation->name, "halls") == 0) {
        return answer_halls(server, job, answer, error);
    }
    return hm_metrics_answer(&server->metrics, job->request, server->backlog.jobs, answer, error);
}

void hm_server_admit(hm_server *server, hm_job *job) {
    hm_error error;
    job->arrived = hm_seconds();
    if (job->operation->traits & HM_RUNS_ON_DISPATCHER) {
        cJSON *answer = cJSON_CreateObject();
        const hm_status status = answer_directly(server, job, answer, &error);
        reply(server, job, status, answer, &error);
        cJSON_Delete(answer);
        return;
    }

    const hm_status status = submit_to_hall(server, job, &error);
    if (status != HM_OK) {
        reply(server, job, status, NULL, &error);
    }
}
