// Choosing where a robot scans next. Both functions run on the reader.
#ifndef HM_HOST_FLEET_SERVICE_PLANNING_H
#define HM_HOST_FLEET_SERVICE_PLANNING_H

#include "host/fleet/mission/mission.h"
#include "host/fleet/service/job.h"

// `next`: offers the next best stations, and keeps the best one for the request's robot if it names one.
hm_status hm_run_next(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
// Finds the goal that a robot's mission wants, and says at which step the mission was then. The robot must have a
// mission. The goal begins as zeros, and the caller frees its path even after a failure.
hm_status hm_service_find_goal(hm_service *service, const char *robot, hm_goal *goal, double *step, hm_error *error);

#endif
