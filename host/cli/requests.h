// The fields of requests to a server, from the settings. What the user has not given is left to the server.
#ifndef HM_HOST_CLI_REQUESTS_H
#define HM_HOST_CLI_REQUESTS_H

#include "host/cli/call.h"

// Adds the planning settings that were given, and any sensor in full.
hm_status hm_add_planning_fields(const hm_call *call, cJSON *request, hm_error *error);

// Adds the fields that start a mission, but for its position: the `stations` of any --plan, the planning settings and
// `max_scans`.
hm_status hm_add_mission_fields(const hm_call *call, cJSON *request, hm_error *error);

#endif
