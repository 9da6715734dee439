// The client's inside, for hallmap's own commands.
#ifndef HM_IPC_CLIENT_H
#define HM_IPC_CLIENT_H

#include "hallmap/client.h"
#include "ipc/wire.h"

enum { HM_BOOT_BYTES = 20 };

// Generates a random `boot`, the text that tells one run of a robot's sequence numbers from another.
hm_status hm_generate_boot(char boot[HM_BOOT_BYTES], hm_error *error);

// Sends a request, with the points unless they are null, and waits for the reply up to the client's timeout. It takes
// over the request, which may be null for want of memory. The server's refusal is returned as an error. On success the
// caller owns the reply, unless it passes null for it.
hm_status hm_client_ask(hm_client *client, cJSON *request, const hm_points *points, cJSON **reply, hm_error *error);

#endif
