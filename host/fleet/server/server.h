// The fleet map server: its sockets, and the halls behind them. The thread that runs it is the dispatcher, which owns
// the sockets and never computes.
#ifndef HM_HOST_FLEET_SERVER_SERVER_H
#define HM_HOST_FLEET_SERVER_SERVER_H

#include "host/fleet/service/service.h"

enum { HM_MAX_HALLS = 32 };

// What its pointers name must outlive the server.
typedef struct hm_server_options {
    const char *endpoint;    // for requests
    const char *events;      // the endpoint for events; may be null
    const char *keys_folder; // null for a server without keys
    bool is_insecure;        // it may listen beyond loopback without keys
    uint64_t queue_bytes;    // of all unanswered requests, at which it stops reading
    double max_rate;         // of a robot's scans, in a second; 0 for no limit
    const hm_service_options *halls;
    size_t hall_count;
    hm_warnings warnings; // called from any thread
} hm_server_options;

typedef struct hm_server hm_server;

// Binds the sockets and recovers the halls. The server is set only on success.
hm_status hm_server_open(const hm_server_options *options, hm_server **server, hm_error *error);
// The server may be null, and must not be running.
void hm_server_close(hm_server *server);

// Before the server runs: adds `endpoint`, `events` if there are any, and the first hall's `resolution` and `scans`.
// False where memory runs out.
bool hm_server_describe(const hm_server *server, cJSON *json);
// Answers requests until the file becomes readable. It then works for two more seconds on those that it has taken,
// refuses the rest as busy, and writes checkpoints.
hm_status hm_server_run(hm_server *server, int stop_file, hm_error *error);

// Whether clients need a key. Any thread may ask.
bool hm_server_has_keys(const hm_server *server);
// Finds the party that has a token, which may be null, from any thread. Without keys, everybody is an operator.
bool hm_server_identify(hm_server *server, const char *token, hm_party *party);
// Sends a request from a thread other than the dispatcher, and waits for the reply, which the caller frees. Null once
// the server is stopping, or where memory runs out.
char *hm_server_ask(hm_server *server, const hm_party *party, hm_span request);

#endif
