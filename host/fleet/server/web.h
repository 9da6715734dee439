// The server over HTTP: the live page, the protocol at /api, and /metrics.
#ifndef HM_HOST_FLEET_SERVER_WEB_H
#define HM_HOST_FLEET_SERVER_WEB_H

#include "host/fleet/server/server.h"

typedef struct hm_web hm_web;

// `place` is [HOST:]PORT, and the port may be * for any free one. Beyond loopback it needs keys, unless `is_insecure`.
hm_status hm_web_open(hm_server *server, const char *place, bool is_insecure, hm_web **web, hm_error *error);
// After the server has run, and before it is closed.
void hm_web_close(hm_web *web);
const char *hm_web_address(const hm_web *web);

#endif
