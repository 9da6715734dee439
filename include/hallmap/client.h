// A client of the fleet server. Its library, hallmap_client, needs only libzmq and cJSON.
#ifndef HALLMAP_CLIENT_H
#define HALLMAP_CLIENT_H

#include "hallmap/base.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct hm_client_options {
    size_t size;
    const char *endpoint;
    const char *key_path; // of a file from `hallmap keygen`; null for a server without keys
    const char *hall;     // null for a server that has only one
    const char *robot;    // the sender of scans; null: the key's name
    double timeout;       // for a whole request, resends included
} hm_client_options;

static inline hm_client_options hm_default_client_options(void) {
    hm_client_options options = {sizeof options, "tcp://127.0.0.1:5555", NULL, NULL, NULL, 30};
    return options;
}

// For one thread at a time.
typedef struct hm_client hm_client;

// The server need not be up yet, and may restart at any time. Null options mean the defaults.
HM_API hm_status hm_client_connect(const hm_client_options *options, hm_client **client, hm_error *error);
// Closes the connection and frees the client. Null is allowed.
HM_API void hm_client_destroy(hm_client *client);

// Returns once the scan is safe on the server. It numbers scans, sends a large one in pieces, and sends it again if the
// server is busy or silent; the scan counts once. `sensor` is a preset's name, or null for the server's choice.
HM_API hm_status hm_client_send_scan(hm_client *client, const char *sensor, const hm_pose *hall_from_sensor,
                                     const hm_points *points, hm_error *error);

// The type of the little-endian field that holds a point's time.
typedef enum hm_time_type {
    HM_TIME_FLOAT32,
    HM_TIME_FLOAT64,
    HM_TIME_INT32,
    HM_TIME_INT64,
    HM_TIME_UINT32,
    HM_TIME_UINT64
} hm_time_type;

typedef struct hm_timed_pose {
    double time; // in the unit and on the clock of the points' own times, whichever those are
    hm_pose hall_from_sensor;
} hm_timed_pose;

// How a sensor moved while it measured a scan.
typedef struct hm_sweep {
    size_t size;
    uint32_t time_offset; // in bytes from the start of a point's record
    hm_time_type time_type;
    const hm_timed_pose *poses; // 2 to 128, at rising times that cover those of all valid points
    size_t pose_count;
} hm_sweep;

// For records of four floats: x, y, z and the time. It has no poses yet.
static inline hm_sweep hm_default_sweep(void) {
    hm_sweep sweep = {sizeof sweep, 12, HM_TIME_FLOAT32, NULL, 0};
    return sweep;
}

// Does hm_client_send_scan for points that are each in the sensor's frame at their own time. The server moves them into
// the frame at `hall_from_sensor`, which should be a pose during the sweep. A null sweep means that the sensor stood.
HM_API hm_status hm_client_send_sweep(hm_client *client, const char *sensor, const hm_pose *hall_from_sensor,
                                      const hm_points *points, const hm_sweep *sweep, hm_error *error);

// Any other request of docs/protocol.md, as JSON text. A refusal is an error. An edit is sent again only if the server
// has said that it is busy. The reply lasts until the client's next call.
HM_API hm_status hm_client_request(hm_client *client, const char *request, const char **reply, hm_error *error);

#ifdef __cplusplus
}
#endif
#endif
