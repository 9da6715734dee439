// What the files of the service share.
#ifndef HM_HOST_SERVICE_STATE_H
#define HM_HOST_SERVICE_STATE_H

#include "host/service/queue.h"
#include "host/service/service.h"
#include "host/service/store.h"

// A thread's own context and map.
typedef struct hm_desk {
    hm_context *context;
    hm_map *map;
    hm_queue inbox;
} hm_desk;

struct hm_service {
    hm_service_options options;
    hm_listener *listener;
    hm_store store;
    hm_map *model;
    hm_desk writer, reader;
    pthread_mutex_t map_lock; // held while the writer's map changes, and while the reader's follows it
    hm_queue outbox;
    int outbox_signal; // an eventfd
};

typedef struct hm_operation {
    const char *name;
    const char *const *fields; // that a request may have; ends with null
    bool has_points;
    bool is_long; // the reader runs it, on a copy that has every scan which arrived before it
    hm_status (*run)(hm_service *service, const hm_job *job, cJSON *answer, hm_error *error);
} hm_operation;

// operations.c: parses a job's message, and sets its request and operation.
hm_status hm_job_decode(hm_job *job, hm_error *error);
extern const hm_operation hm_checkpoint_operation;

// scans.c
hm_status hm_service_take_scan(hm_service *service, const hm_job *job, cJSON *answer, hm_error *error);
hm_status hm_service_replay_scan(void *service, const hm_journal_record *record, hm_error *error);

#endif
