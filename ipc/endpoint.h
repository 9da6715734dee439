// Where a server may listen.
#ifndef HM_IPC_ENDPOINT_H
#define HM_IPC_ENDPOINT_H

#include "base/error.h"

enum { HM_ENDPOINT_BYTES = 256 };

bool hm_is_loopback_host(const char *host, size_t length);
// Unless it `may_be_public`, it refuses one that other machines could reach.
hm_status hm_check_endpoint(const char *endpoint, bool may_be_public, hm_error *error);

#endif
