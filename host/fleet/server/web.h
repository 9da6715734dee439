// The server over HTTP: the live page, the protocol at /api, and /metrics.
#ifndef HM_HOST_FLEET_SERVER_WEB_H
#define HM_HOST_FLEET_SERVER_WEB_H

#include "host/fleet/server/server.h"

typedef struct hm_web hm_web;

// Begins to listen, on threads of its own. `place` is [HOST:]PORT, and the port may be * for any free one. Beyond
// loopback it needs keys, unless `is_insecure`. The result is set only on success.
hm_status hm_web_open(hm_server *server, const char *place, bool is_insecure, hm_web **web, hm_error *error);
// Call it after the server has run, and before that is closed. It may be null.
void hm_web_close(hm_web *web);
// The page's URL, with the port that was bound. It lasts until hm_web_close.
const char *hm_web_address(const hm_web *web);

#endif
