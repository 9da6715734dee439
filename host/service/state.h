// What the files of the service share.
#ifndef HM_HOST_SERVICE_STATE_H
#define HM_HOST_SERVICE_STATE_H

#include "host/plan/estimate.h"
#include "host/service/queue.h"
#include "host/service/service.h"
#include "host/service/store.h"
#include "host/watch/watch.h"

// A thread's own context and map.
typedef struct hm_desk {
    hm_context *context;
    hm_map *map;
    hm_queue inbox;
} hm_desk;

// A station that a robot was given.
typedef struct hm_offer {
    char robot[HM_MAX_NAME_BYTES + 1];
    hm_spot station;
    double until;
} hm_offer;

struct hm_service {
    hm_service_options options;
    hm_listener *listener;
    hm_store store;
    hm_watch watch; // the writer's
    hm_desk writer, reader;
    hm_estimate estimate; // these two are the reader's
    HM_ARRAY(hm_offer) offers;
    pthread_mutex_t map_lock; // held while the writer's map or watch changes, and while the reader copies them
    hm_queue outbox;
    int outbox_signal; // an eventfd
};

enum {
    HM_HAS_POINTS = 1,
    HM_IS_LONG = 2, // the reader runs it, on a copy that has every scan which arrived before it
    HM_SAVES = 4    // that copy needs the watch too
};

typedef struct hm_operation {
    const char *name;
    const char *const *fields; // that a request may have; ends with null
    unsigned traits;
    hm_status (*run)(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
} hm_operation;

// operations.c: parses a job's message, and sets its request and operation.
hm_status hm_job_decode(hm_job *job, hm_error *error);
extern const hm_operation hm_checkpoint_operation;

// scans.c
hm_status hm_service_take_scan(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
hm_status hm_service_replay_scan(hm_service *service, const cJSON *entry, hm_span payload, hm_error *error);

// edits.c
hm_status hm_service_take_edit(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
// The same for any request. The answer may be null for a mission.
hm_status hm_service_edit(hm_service *service, const cJSON *request, cJSON *answer, hm_error *error);
// Unix seconds.
double hm_service_clock(void);
// A request as the journal keeps it: without its id, and with the present time unless it has its own. Null where memory
// runs out.
cJSON *hm_service_entry_for(const cJSON *request);
hm_status hm_service_journal(hm_service *service, const cJSON *entry, hm_span payload, hm_error *error);
hm_status hm_service_replay(void *service, const hm_journal_record *record, hm_error *error);

// planning.c
hm_status hm_service_answer_next(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
hm_status hm_service_plan_goal(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);

// missions.c
hm_status hm_service_take_mission(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
extern const hm_operation hm_goal_taking;

#endif
