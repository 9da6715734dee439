// The three loops of a running service: socket, writer and reader.
#include <sys/eventfd.h>

#include "host/service/state.h"
#include "ipc/wire.h"

// Beyond this much unanswered work the socket is left unread, and ZeroMQ makes the senders wait.
enum { MOST_OPEN_JOBS = 256, MOST_OPEN_BYTES = 1 << 28 };

static void finish(hm_service *service, hm_job *job, hm_status status, cJSON *answer, const hm_error *error) {
    // A client's own mistakes are its to see; the operator hears of the rest.
    if (status != HM_OK && (status != HM_ERROR_INPUT || !job->message)) {
        hm_warn(&service->options.warnings, "%s: %s", job->operation ? job->operation->name : "request",
                error->message);
    }
    if (!job->message) {
        hm_job_destroy(job);
        return;
    }
    job->reply = hm_wire_print_reply(job->request, status, answer, error);
    hm_queue_push(&service->outbox, job);
    eventfd_write(service->outbox_signal, 1);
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
        const hm_status status = job->operation ? HM_OK : hm_job_decode(job, &error);
        if (status == HM_OK && job->operation->traits & HM_IS_LONG) {
            hm_queue_push(&service->reader.inbox, job);
        } else {
            run(service, job, status, &error);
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
            status = hm_relief_copy(&service->reader.map->relief, &service->writer.map->relief)
                         ? hm_watch_store(&service->watch, service->reader.map, &error)
                         : hm_fail_memory(&error);
        }
        pthread_mutex_unlock(&service->map_lock);
        run(service, job, status, &error);
    }
    return NULL;
}

typedef struct open_work {
    size_t jobs, bytes;
} open_work;

static size_t message_bytes(const hm_message *message) {
    size_t text = 0, points = 0;
    hm_message_frame(message, 0, &text);
    hm_message_frame(message, 1, &points);
    return text + points;
}

static void send_reply(hm_service *service, const hm_message *message, const char *reply) {
    static const char no_memory[] =
        "{\"ok\":false,\"error\":{\"code\":\"memory\",\"message\":\"the server is out of memory\"}}";
    hm_listener_reply(service->listener, message, reply ? reply : no_memory);
}

static void send_replies(hm_service *service, open_work *open) {
    eventfd_t ignored = 0;
    eventfd_read(service->outbox_signal, &ignored);
    for (hm_job *job = NULL; (job = hm_queue_pop(&service->outbox, false));) {
        send_reply(service, job->message, job->reply);
        open->jobs--;
        open->bytes -= message_bytes(job->message);
        hm_job_destroy(job);
    }
}

static void take_message(hm_service *service, hm_message *message, open_work *open) {
    hm_job *job = calloc(1, sizeof *job);
    if (!job) {
        send_reply(service, message, NULL);
        hm_message_destroy(message);
        return;
    }
    job->message = message;
    open->jobs++;
    open->bytes += message_bytes(message);
    hm_queue_push(&service->writer.inbox, job);
}

static hm_status serve_socket(hm_service *service, int stop_file, hm_error *error) {
    open_work open = {0};
    for (bool stopping = false; !stopping || open.jobs > 0;) {
        const int files[2] = {service->outbox_signal, stopping ? -1 : stop_file};
        const bool has_room = !stopping && open.jobs < MOST_OPEN_JOBS && open.bytes < MOST_OPEN_BYTES;
        bool readable[2];
        hm_message *message = NULL;
        HM_TRY(hm_listener_wait(service->listener, has_room, files, readable, &message, error));
        if (message) {
            take_message(service, message, &open);
        }
        if (readable[0]) {
            send_replies(service, &open);
        }
        stopping = stopping || readable[1];
    }
    return HM_OK;
}

hm_status hm_service_run(hm_service *service, int stop_file, hm_error *error) {
    pthread_t writer, reader;
    const bool writes = pthread_create(&writer, NULL, write_map, service) == 0;
    const bool reads = pthread_create(&reader, NULL, read_map, service) == 0;
    const hm_status status = writes && reads
                                 ? serve_socket(service, stop_file, error)
                                 : hm_fail(error, HM_ERROR_LIMIT, "the system cannot start the server's threads");
    hm_queue_close(&service->writer.inbox);
    if (writes) {
        pthread_join(writer, NULL);
    }
    hm_queue_close(&service->reader.inbox);
    if (reads) {
        pthread_join(reader, NULL);
    }
    HM_TRY(status);
    hm_journal_close(&service->store.journal);
    HM_TRY(hm_watch_store(&service->watch, service->writer.map, error));
    return hm_store_checkpoint(&service->store, service->writer.context, service->writer.map, true, error);
}
