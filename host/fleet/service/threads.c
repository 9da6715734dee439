// The two loops of a running service, the writer's and the reader's, and the part of service.h that drives them.
#include "base/machine.h"
#include "host/fleet/service/health.h"
#include "host/fleet/service/recovery.h"
#include "host/fleet/service/routes.h"
#include "host/fleet/service/service_state.h"
#include "host/fleet/service/shedding.h"
#include "host/fleet/service/snapshots.h"
#include "host/fleet/state/saving.h"
#include "ipc/wire.h"

// Takes the message over, which is null where memory has run out. An event that finds no memory is lost, as it might be
// on the way; the gap in the versions shows it.
static void post_message(const hm_service *service, const char *topic, cJSON *message) {
    hm_job *job = calloc(1, sizeof *job);
    if (job && message) {
        job->reply = hm_json_print(message);
        job->topic = strdup(topic);
    }
    cJSON_Delete(message);

    if (job && job->reply && job->topic) {
        hm_outbox_post(service->outbox, job);
    } else {
        hm_job_destroy(job);
    }
}

static void post_event(const hm_service *service, const hm_event *event) {
    cJSON *message = cJSON_CreateObject();
    const bool added = hm_json_add_text(message, "hall", service->options.name) && hm_event_add_json(event, message);
    post_message(service, hm_event_type_names[event->type], hm_json_kept(message, added));
}

static void post_heartbeat(const hm_service *service) {
    cJSON *message = cJSON_CreateObject();
    const bool added = hm_json_add_text(message, "hall", service->options.name) &&
                       hm_json_add_text(message, "type", "alive") &&
                       hm_versions_add_json(&service->hall.events.versions, message);
    post_message(service, "alive", hm_json_kept(message, added));
}

static void publish_new_events(hm_service *service) {
    const hm_event_log *log = &service->hall.events;
    if (service->published_version == log->versions.hall) {
        return;
    }

    for (size_t i = 0; i < log->recent.count; i++) {
        if (log->recent.items[i].versions.hall > service->published_version) {
            post_event(service, &log->recent.items[i]);
        }
    }
    service->published_version = log->versions.hall;
}

// Takes the job over, and replies to it if it is a client's.
static void finish_job(hm_service *service, hm_job *job, hm_status status, cJSON *answer, const hm_error *error) {
    // A client's own mistakes are its to see; the operator hears of the rest.
    const bool is_clients = job->sender != HM_SENDER_SERVER;
    const bool is_clients_concern = is_clients && (status == HM_ERROR_INPUT || status == HM_ERROR_BUSY);
    if (status != HM_OK && !is_clients_concern) {
        hm_warn(&service->options.warnings, "%s: %s", job->operation->name, error->message);
    }

    if (!is_clients) {
        hm_job_destroy(job);
        return;
    }
    job->reply = hm_wire_print_reply(job->request, status, answer, error);
    job->status = status;
    hm_outbox_post(service->outbox, job);
}

static void pass_to_next_step(hm_service *service, hm_job *job) {
    job->operation = job->next_step;
    job->next_step = NULL;
    hm_worker *worker = job->operation->traits & HM_RUNS_ON_READER ? &service->reader : &service->writer;
    hm_queue_push(&worker->inbox, job);
}

// Takes the job over.
static void run_job(hm_service *service, hm_job *job) {
    hm_error error;
    cJSON *answer = cJSON_CreateObject();
    if (!answer) {
        finish_job(service, job, hm_fail_memory(&error), NULL, &error);
        return;
    }

    const hm_status status = job->operation->run(service, job, answer, &error);
    if (status == HM_OK && job->next_step) {
        pass_to_next_step(service, job);
    } else {
        finish_job(service, job, status, answer, &error);
    }
    cJSON_Delete(answer);
}

// Takes the job over, and returns true, if its present step is not to be run.
static bool shed_job(hm_service *service, hm_job *job) {
    hm_error error;
    const hm_status status = hm_job_shed(job, atomic_load(&service->outbox->is_stop_overdue), &error);
    if (status != HM_OK) {
        finish_job(service, job, status, NULL, &error);
        return true;
    }
    if (job->next_step) {
        pass_to_next_step(service, job);
        return true;
    }
    return false;
}

// The reader's jobs pass through the writer's queue, so that each sees the scans that were sent before it.
static void *run_writer(void *argument) {
    hm_service *service = argument;
    hm_queue *inbox = &service->writer.inbox;
    for (hm_job *job = hm_queue_pop(inbox, true); job; job = hm_queue_pop(inbox, true)) {
        if (job->operation->traits & HM_RUNS_ON_READER) {
            hm_queue_push(&service->reader.inbox, job);
        } else if (!shed_job(service, job)) {
            run_job(service, job);
            publish_new_events(service);
        }
    }
    return NULL;
}

// Brings the reader's copies up to date. The caller holds the hall's lock.
static hm_status copy_for_reader(hm_service *service, const hm_operation *operation, hm_error *error) {
    const hm_hall_state *hall = &service->hall;
    hm_attachments *state = &service->reader_state;
    if (hall->tripod_map) {
        if (!state->layer) {
            HM_TRY(hm_map_new(hall->map->resolution, &state->layer, error));
        }
        HM_TRY(hm_map_follow_voxels(state->layer, hall->tripod_map, error));
    }
    HM_TRY(hm_map_follow(service->reader.map, hall->map, error));

    if (operation->traits & HM_SAVES) {
        HM_TRY_ALLOC(hm_odometry_copy(&service->reader.map->odometry, &hall->map->odometry), error);
        free(state->text);
        state->text = NULL;
        HM_TRY(hm_hall_state_store(hall, &state->text, error));
    }
    return HM_OK;
}

static void *run_reader(void *argument) {
    hm_service *service = argument;
    hm_queue *inbox = &service->reader.inbox;
    for (hm_job *job = hm_queue_pop(inbox, true); job; job = hm_queue_pop(inbox, true)) {
        if (shed_job(service, job)) {
            continue;
        }

        hm_error error;
        pthread_mutex_lock(&service->hall_lock);
        const hm_status status = copy_for_reader(service, job->operation, &error);
        pthread_mutex_unlock(&service->hall_lock);

        if (status == HM_OK) {
            run_job(service, job);
        } else {
            finish_job(service, job, status, NULL, &error);
        }
    }
    return NULL;
}

static hm_status run_heartbeat(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)answer;
    hm_assemblies_drop_stale(&service->assemblies);
    hm_service_review_health(service);
    post_heartbeat(service);
    return hm_service_review_routes(service, job, error);
}

void hm_service_tick(hm_service *service) {
    static const hm_operation heartbeat = {.name = "alive", .run = run_heartbeat};
    hm_worker_assign(&service->writer, &heartbeat);

    if (service->options.snapshot_seconds > 0 && hm_seconds() >= service->snapshot_due) {
        service->snapshot_due = hm_seconds() + service->options.snapshot_seconds;
        hm_worker_assign(&service->reader, &hm_periodic_snapshot);
    }
}

void hm_service_submit(hm_service *service, hm_job *job) {
    hm_queue_push(&service->writer.inbox, job);
}

hm_status hm_service_start(hm_service *service, hm_error *error) {
    service->published_version = service->hall.events.versions.hall;
    service->snapshot_records = hm_history_records(&service->writer.map->history);
    service->snapshot_due = hm_seconds() + service->options.snapshot_seconds;

    if (!hm_worker_start(&service->writer, run_writer, service) ||
        !hm_worker_start(&service->reader, run_reader, service)) {
        return hm_fail(error, HM_ERROR_LIMIT, "the system cannot start the server's threads");
    }
    return HM_OK;
}

hm_status hm_service_stop(hm_service *service, hm_error *error) {
    // The writer stops first, since it may still pass jobs to the reader.
    hm_worker_stop(&service->writer);
    hm_worker_stop(&service->reader);
    return hm_service_final_checkpoint(service, error);
}
