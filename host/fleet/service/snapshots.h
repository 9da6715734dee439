// The snapshots in a hall's data folder. Clients know them by plain names, and never by paths.
#ifndef HM_HOST_FLEET_SERVICE_SNAPSHOTS_H
#define HM_HOST_FLEET_SERVICE_SNAPSHOTS_H

#include "host/fleet/service/worker.h"

// Saves a worker's map with these attachments as the snapshot "PREFIX-RECORDS", after the journal's records so far.
// Gives the file's path within the data folder.
hm_status hm_service_save_numbered(const hm_service *service, const hm_worker *worker,
                                   const hm_attachments *attachments, const char *prefix, hm_path *file,
                                   hm_error *error);
// The path of the snapshot that a field of the request names, which must exist.
hm_status hm_service_find_snapshot(const hm_service *service, const cJSON *request, const char *field, hm_path *path,
                                   hm_error *error);

// `snapshot`: saves the reader's copy of the hall.
hm_status hm_run_snapshot(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
// `snapshots`: lists them, the oldest first.
hm_status hm_run_snapshots(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
// `adopt`: makes one of them the model, on the writer.
hm_status hm_run_adopt(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);

// Saves a snapshot unless nothing has happened since the last periodic one, and deletes those beyond the limit.
extern const hm_operation hm_periodic_snapshot;
// The step of `compare` for a request that names a snapshot as its `model`, and perhaps another as its `map`.
extern const hm_operation hm_snapshot_comparison;

#endif
