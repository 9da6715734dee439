// Which role may send which request.
#ifndef HM_HOST_FLEET_SERVICE_AUTHORISATION_H
#define HM_HOST_FLEET_SERVICE_AUTHORISATION_H

#include "host/fleet/service/job.h"

// Refuses a decoded job, with HM_ERROR_DENIED, if its sender's role is too low for it, or if a robot's key acts for
// another robot.
hm_status hm_job_authorise(const hm_job *job, hm_error *error);

#endif
