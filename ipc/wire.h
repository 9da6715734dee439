// The requests and replies of docs/protocol.md, apart from what their maps mean.
#ifndef HM_IPC_WIRE_H
#define HM_IPC_WIRE_H

#include "base/geometry.h"
#include "base/json.h"
#include "hallmap/client.h"

enum { HM_PROTOCOL = 1, HM_MAX_REQUEST_BYTES = 1 << 16, HM_MAX_PAYLOAD_BYTES = 1 << 28, HM_MAX_WIRE_NAME_BYTES = 64 };

// So many poses fit well into a request.
enum { HM_MAX_SWEEP_POSES = 128 };

// A scan request. Its pointers borrow from the request and its payload.
typedef struct hm_wire_scan {
    const char *robot;
    const char *boot;    // names one run of the robot; empty where the request has none
    uint64_t seq;        // the scan's number in that run
    const cJSON *sensor; // null where the request has none
    hm_pose hall_from_sensor;
    hm_points points;
} hm_wire_scan;

// Checks a scan request and its frame of points, and describes them. After a refusal the scan is only partly filled in.
hm_status hm_wire_read_scan(const cJSON *request, const void *payload, size_t size, hm_wire_scan *scan,
                            hm_error *error);

// Refuses a sweep whose time field does not lie beside x, y and z in these points, or whose poses are too few, too
// many, not rigid or not in the order of their times.
hm_status hm_wire_check_sweep(const hm_sweep *sweep, const hm_points *points, hm_error *error);

// Reads and checks a scan request's "point_time" and "motion". The sweep then points to `poses`. It is left as it was
// if the request has neither.
hm_status hm_wire_read_sweep(const cJSON *request, const hm_points *points, hm_timed_pose poses[HM_MAX_SWEEP_POSES],
                             hm_sweep *sweep, hm_error *error);

// Adds those two fields for a sweep that has been checked. Returns false where memory runs out or the request is null.
bool hm_wire_add_sweep(cJSON *request, const hm_sweep *sweep);

// Makes a request that has only its "op". The caller deletes it. Null where memory runs out.
cJSON *hm_wire_request(const char *op);

// Makes the JSON frame of a scan request, without the points. The caller deletes it. Null where memory runs out.
cJSON *hm_wire_scan_request(const hm_wire_scan *scan);

// The operations that do no harm if the server gets them twice. python/hallmap/client.py has this list too, and a test
// compares the two.
extern const char *const hm_retry_safe_operations[];
extern const size_t hm_retry_safe_operation_count;

// Whether a request that got no reply may be sent again, although the server may have carried it out.
bool hm_wire_is_safe_to_retry(const cJSON *request);

// Prints the reply to a request, which may be null. With the status HM_OK the reply takes the members out of `answer`,
// and otherwise it carries the error. The caller frees the text. Null where memory runs out.
char *hm_wire_print_reply(const cJSON *request, hm_status status, cJSON *answer, const hm_error *error);

// Returns HM_OK for a reply that says "ok", and otherwise the status and the message of its error.
hm_status hm_wire_reply_status(const cJSON *reply, hm_error *error);

#endif
