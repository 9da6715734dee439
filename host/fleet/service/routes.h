// Routes in the server, as docs/routing.md describes them. All these functions run on the writer.
//
// The writer says which robots need a route, the reader plans, and the writer journals the result unless the routes
// have changed meanwhile.
#ifndef HM_HOST_FLEET_SERVICE_ROUTES_H
#define HM_HOST_FLEET_SERVICE_ROUTES_H

#include "host/fleet/mission/mission.h"
#include "host/fleet/service/job.h"

// `route`: reserves, holds, resumes or releases a robot's route, or only replies with it.
hm_status hm_run_route(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
// `routes`: replies with all of them.
hm_status hm_run_routes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);

// Adds the `route` of the job's robot to an answer, if it has one, and the present `time`. Both are on the clock of the
// request's `time`, or else on that of the request that reserved the route.
hm_status hm_service_add_route(const hm_service *service, const hm_job *job, cJSON *answer, hm_error *error);
// Makes the job go on to route a mission's robot to its goal, and then reply with the mission and the route.
hm_status hm_service_route_mission(hm_service *service, hm_job *job, const hm_mission *mission, hm_error *error);
// Makes the job go on to plan anew for the robots that are late, blocked or to be held, if there are any.
hm_status hm_service_review_routes(hm_service *service, hm_job *job, hm_error *error);

#endif
