// The operation of docs/missions.md.
#ifndef HM_HOST_FLEET_SERVICE_MISSIONS_H
#define HM_HOST_FLEET_SERVICE_MISSIONS_H

#include "host/fleet/service/job.h"

// `mission`: applies an event if the request has one, and replies with the mission, or with all. It begins on the
// writer. A mission that is left in want of a goal gets one, and a route to it, before the reply.
hm_status hm_run_mission(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);

#endif
