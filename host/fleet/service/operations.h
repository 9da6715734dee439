// The operations of docs/protocol.md.
#ifndef HM_HOST_FLEET_SERVICE_OPERATIONS_H
#define HM_HOST_FLEET_SERVICE_OPERATIONS_H

#include "host/fleet/service/job.h"

extern const hm_operation hm_operations[];
extern const size_t hm_operation_count;

// Parses a job's first frame, checks its fields' names and its frames, and sets its request and its operation.
// `points_size` is that of a second frame. After a failure the job keeps what was set by then, for the reply.
hm_status hm_job_decode(hm_job *job, hm_span text, size_t frames, size_t points_size, hm_error *error);

#endif
