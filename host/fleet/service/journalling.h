// The writer's way of changing a hall: every scan and edit is in the journal before it is applied.
#ifndef HM_HOST_FLEET_SERVICE_JOURNALLING_H
#define HM_HOST_FLEET_SERVICE_JOURNALLING_H

#include <time.h>

#include "host/fleet/service/job.h"

// The latest `time` that a request may give, in Unix seconds.
#define HM_MAX_REQUEST_TIME 1e11

// Unix seconds, rounded down to a millisecond.
double hm_unix_seconds(const struct timespec *time);
// The present time in that form.
double hm_service_clock(void);
// When a client's job reached the server, in that form.
double hm_job_arrival(const hm_job *job);
// Reads a record's `time`. The error for one in a smaller unit than seconds names that unit.
hm_status hm_record_time(const cJSON *record, double *time, hm_error *error);
// Reads a request's `time`, or gives the present where it has none.
hm_status hm_request_time(const cJSON *request, double *time, hm_error *error);

// A request as the journal keeps it: without what concerns only its delivery, and with the present time unless it has
// its own. Null where memory runs out.
cJSON *hm_record_for(const cJSON *request);
// Gives a request's record the `time` that is used, and a `clock` that has the request's own `time`, if any. False
// where memory runs out.
bool hm_record_set_time(cJSON *record, const cJSON *request, double time);
// Appends a record and its points, which may be empty, to the journal. The caller holds the hall's lock, and then
// counts the record in the map's history.
hm_status hm_service_journal(hm_service *service, const cJSON *record, hm_span points, hm_error *error);

// Prepares a request's edit, journals it and applies it. The answer may be null. If preparing or journalling fails,
// nothing has changed. A failure after that is returned too, but the edit counts; see state/edit.h.
hm_status hm_service_edit(hm_service *service, const cJSON *request, cJSON *answer, hm_error *error);
// Does hm_service_edit for a request that the server has made itself, and takes that over. It is null where memory has
// run out.
hm_status hm_service_own_edit(hm_service *service, cJSON *request, hm_error *error);
// The operations that are nothing but an edit.
hm_status hm_run_edit(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);

// Writes a checkpoint on the reader.
extern const hm_operation hm_checkpoint;

#endif
