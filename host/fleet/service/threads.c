// The two loops of a running hall: writer and reader.
#include <sys/eventfd.h>

#include "base/machine.h"
#include "host/fleet/service/state.h"
#include "ipc/wire.h"

void hm_outbox_post(hm_outbox *outbox, hm_job *job) {
    hm_queue_push(&outbox->queue, job);
    eventfd_write(outbox->signal, 1);
}

// An event that finds no memory is lost, as it would be on the way; the gap in the versions shows it.
static void post_event(const hm_service *service, const char *type, const cJSON *fields) {
    hm_job *job = calloc(1, sizeof *job);
    cJSON *json = cJSON_CreateObject();
    const bool added =
        job && hm_json_add_text(json, "hall", service->options.name) &&
        (fields ? hm_json_add_members(json, fields)
                : hm_json_add_text(json, "type", type) && hm_hall_state_add_versions(&service->watch, json));
    if (added && (job->reply = hm_json_print(json)) && (job->topic = strdup(type))) {
        hm_outbox_post(service->outbox, job);
    } else {
        hm_job_destroy(job);
    }
    cJSON_Delete(json);
}

static void publish(hm_service *service) {
    for (const cJSON *delta = service->watch.deltas->child; delta && service->published < service->watch.version;
         delta = delta->next) {
        const char *type = cJSON_GetStringValue(hm_json_member(delta, "type"));
        if (type && cJSON_GetNumberValue(hm_json_member(delta, "version")) > (double)service->published) {
            post_event(service, type, delta);
        }
    }
    service->published = service->watch.version;
}

static void finish(hm_service *service, hm_job *job, hm_status status, cJSON *answer, const hm_error *error) {
    // A client's own mistakes are its to see; the operator hears of the rest.
    if (status != HM_OK && ((status != HM_ERROR_INPUT && status != HM_ERROR_BUSY) || !job->sender)) {
        hm_warn(&service->options.warnings, "%s: %s", job->operation ? job->operation->name : "request",
                error->message);
    }
    if (!job->sender) {
        hm_job_destroy(job);
        return;
    }
    job->reply = hm_wire_print_reply(job->request, status, answer, error);
    job->status = status;
    hm_outbox_post(service->outbox, job);
}

static void run(hm_service *service, hm_job *job, hm_status status, hm_error *error) {
    cJSON *answer = cJSON_CreateObject();
    if (status == HM_OK) {
        status = answer ? job->operation->run(service, job, answer, error) : hm_fail_memory(error);
    }
    if (status == HM_OK && job->then) {
        job->operation = job->then;
        job->then = NULL;
        hm_queue_push(job->operation->traits & HM_IS_LONG ? &service->reader.inbox : &service->writer.inbox, job);
    } else {
        finish(service, job, status, answer, error);
    }
    cJSON_Delete(answer);
}

static void *write_map(void *argument) {
    hm_service *service = argument;
    for (hm_job *job = NULL; (job = hm_queue_pop(&service->writer.inbox, true));) {
        hm_error error;
        if (job->operation->traits & HM_IS_LONG) {
            hm_queue_push(&service->reader.inbox, job);
        } else {
            run(service, job, HM_OK, &error);
            publish(service);
        }
    }
    return NULL;
}

static void *read_map(void *argument) {
    hm_service *service = argument;
    for (hm_job *job = NULL; (job = hm_queue_pop(&service->reader.inbox, true));) {
        hm_error error;
        pthread_mutex_lock(&service->map_lock);
        hm_status status = hm_map_follow(service->reader.map, service->writer.map, &error);
        if (status == HM_OK && job->operation->traits & HM_SAVES) {
            status = hm_odometry_copy(&service->reader.map->odometry, &service->writer.map->odometry)
                         ? hm_hall_state_store(&service->watch, service->reader.map, &error)
                         : hm_fail_memory(&error);
        }
        pthread_mutex_unlock(&service->map_lock);
        run(service, job, status, &error);
    }
    return NULL;
}

void hm_desk_assign(hm_desk *desk, const hm_operation *operation) {
    hm_job *job = calloc(1, sizeof *job);
    if (job) {
        job->operation = operation;
        hm_queue_push(&desk->inbox, job);
    }
}

static hm_status beat(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)answer;
    hm_service_drop_pieces(service, false);
    post_event(service, "alive", NULL);
    return hm_service_review_routes(service, job, error);
}

void hm_service_tick(hm_service *service) {
    static const hm_operation beating = {"alive", NULL, 0, beat};
    hm_desk_assign(&service->writer, &beating);
    if (service->options.snapshot_seconds > 0 && hm_seconds() >= service->next_snapshot) {
        service->next_snapshot = hm_seconds() + service->options.snapshot_seconds;
        hm_desk_assign(&service->reader, &hm_periodic_snapshot);
    }
}

void hm_service_submit(hm_service *service, hm_job *job) {
    hm_queue_push(&service->writer.inbox, job);
}

hm_status hm_service_start(hm_service *service, hm_error *error) {
    service->published = service->watch.version;
    service->snapshot_records = hm_history_records(&service->writer.map->history);
    service->next_snapshot = hm_seconds() + service->options.snapshot_seconds;
    service->writer.is_running = pthread_create(&service->writer.thread, NULL, write_map, service) == 0;
    service->reader.is_running = pthread_create(&service->reader.thread, NULL, read_map, service) == 0;
    return service->writer.is_running && service->reader.is_running
               ? HM_OK
               : hm_fail(error, HM_ERROR_LIMIT, "the system cannot start the server's threads");
}

hm_status hm_service_stop(hm_service *service, hm_error *error) {
    hm_desk *const desks[] = {&service->writer, &service->reader};
    for (size_t i = 0; i < HM_COUNT_OF(desks); i++) {
        hm_queue_close(&desks[i]->inbox);
        if (desks[i]->is_running) {
            pthread_join(desks[i]->thread, NULL);
        }
    }
    hm_journal_close(&service->store.journal);
    HM_TRY(hm_hall_state_store(&service->watch, service->writer.map, error));
    return hm_store_checkpoint(&service->store, service->writer.context, service->writer.map, true, error);
}
