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

// Any other request of docs/protocol.md, as JSON text. A refusal is an error. An edit is sent again only if the server
// has said that it is busy. The reply lasts until the client's next call.
HM_API hm_status hm_client_request(hm_client *client, const char *request, const char **reply, hm_error *error);

#ifdef __cplusplus
}
#endif
#endif
