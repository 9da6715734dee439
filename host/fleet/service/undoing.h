// The operations that take scans back. Both begin and end on the writer, and leave their long work to the reader. Until
// their one record is in the journal, nothing has changed.
#ifndef HM_HOST_FLEET_SERVICE_UNDOING_H
#define HM_HOST_FLEET_SERVICE_UNDOING_H

#include "host/fleet/service/job.h"

// `undo`: takes back one robot's scans over a span of time. Without any fields it says how far back that can reach.
hm_status hm_run_undo(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
// `rollback`: makes a snapshot's map the hall's, or takes back one robot's scans since that snapshot.
hm_status hm_run_rollback(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);

#endif
