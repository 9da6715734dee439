// Describes a point cloud, a map or a twin. It is part of the fleet layer, since a snapshot may hold a server's
// findings.
#ifndef HM_HOST_FLEET_DESCRIBE_DESCRIBE_H
#define HM_HOST_FLEET_DESCRIBE_DESCRIBE_H

#include "base/json.h"
#include "host/core/exchange/exchange.h"
#include "host/core/survey/survey.h"

typedef struct hm_describe_options {
    hm_survey survey; // its first path is the file; the rest matters only for a cloud
    hm_exchange_options exchange;
} hm_describe_options;

// Adds the file's counts and bounds to the answer, and for a server's snapshot its findings.
hm_status hm_describe_file(hm_context *context, const hm_describe_options *options, cJSON *answer, hm_error *error);

#endif
