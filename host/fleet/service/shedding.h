// The jobs that are not worth running: the questions of clients that have left, and what would hold up a stop.
#ifndef HM_HOST_FLEET_SERVICE_SHEDDING_H
#define HM_HOST_FLEET_SERVICE_SHEDDING_H

#include "host/fleet/service/job.h"

// Whether a client's job only asks, so that nothing is lost if it is refused at any step, or its answer is withheld.
bool hm_job_is_question(const hm_job *job);

// Call it before each step of a job. It refuses with HM_ERROR_BUSY a step that is not to be run, or else may replace
// the step by a quick one that ends the job.
hm_status hm_job_shed(hm_job *job, bool is_stop_overdue, hm_error *error);

#endif
