// Where a server may listen.
#ifndef HM_IPC_ENDPOINT_H
#define HM_IPC_ENDPOINT_H

#include "base/error.h"

enum { HM_ENDPOINT_BYTES = 256 };

// Whether the first `length` bytes of the text are "localhost", "[::1]" or an IPv4 address in 127.0.0.0/8.
bool hm_is_loopback_host(const char *host, size_t length);

// Refuses an endpoint that is not tcp://HOST:PORT or ipc://PATH, or does not fit into HM_ENDPOINT_BYTES. Unless it
// `may_be_public`, one that other machines could reach is refused too.
hm_status hm_check_endpoint(const char *endpoint, bool may_be_public, hm_error *error);

#endif
