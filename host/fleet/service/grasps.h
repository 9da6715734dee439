// The operations of docs/grasping.md. Both run on the reader.
#ifndef HM_HOST_FLEET_SERVICE_GRASPS_H
#define HM_HOST_FLEET_SERVICE_GRASPS_H

#include "host/fleet/service/job.h"

// `view`: keeps a robot's depth view for a while.
hm_status hm_run_view(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
// `grasp`: ranks the grasps in the robot's views, perhaps within a box or a finding.
hm_status hm_run_grasp(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);

#endif
