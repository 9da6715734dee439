// The requests and replies of docs/protocol.md, apart from what their maps mean.
#ifndef HM_IPC_WIRE_H
#define HM_IPC_WIRE_H

#include "base/geometry.h"
#include "base/json.h"

enum { HM_PROTOCOL = 1, HM_MAX_REQUEST_BYTES = 1 << 16, HM_MAX_PAYLOAD_BYTES = 1 << 28, HM_MAX_WIRE_NAME_BYTES = 64 };

// Its pointers borrow from the request.
typedef struct hm_wire_scan {
    const char *robot, *boot;
    uint64_t seq;
    const cJSON *sensor; // null where the request has none
    hm_pose hall_from_sensor;
    hm_points points;
} hm_wire_scan;

hm_status hm_wire_read_scan(const cJSON *request, const void *payload, size_t size, hm_wire_scan *scan,
                            hm_error *error);

// A request with only its `op`, and a whole scan request but for its points. Null where memory runs out.
cJSON *hm_wire_request(const char *op);
cJSON *hm_wire_scan_request(const hm_wire_scan *scan);

// The text of the reply to a request, which may be null: the answer's members if the status is HM_OK, and otherwise the
// error. It empties the answer. Null where memory runs out; otherwise the caller frees it.
char *hm_wire_print_reply(const cJSON *request, hm_status status, cJSON *answer, const hm_error *error);

// HM_OK for a reply that says "ok", and otherwise its error.
hm_status hm_wire_reply_status(const cJSON *reply, hm_error *error);

#endif
