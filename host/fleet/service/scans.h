// A scan's way through the server: it counts once, and is in the journal before it is in the map.
#ifndef HM_HOST_FLEET_SERVICE_SCANS_H
#define HM_HOST_FLEET_SERVICE_SCANS_H

#include "host/fleet/service/job.h"

// `scan`: takes a whole scan or a piece of one, on the writer. After a failure the map has not changed.
hm_status hm_run_scan(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
// Applies a scan from the journal.
hm_status hm_service_replay_scan(hm_service *service, const cJSON *record, hm_span points, hm_error *error);

#endif
