// The client's inside, for hallmap's own commands.
#ifndef HM_IPC_CLIENT_H
#define HM_IPC_CLIENT_H

#include "hallmap/client.h"
#include "ipc/wire.h"

enum { HM_BOOT_BYTES = 20 };

// A fresh `boot`, for a client that begins its numbering.
hm_status hm_draw_boot(char boot[HM_BOOT_BYTES], hm_error *error);

// Sends a request, which it takes over and which may be null for want of memory, and the points if there are any. A
// refusal is returned as an error. The caller deletes the reply, unless it passes null for it.
hm_status hm_client_ask(hm_client *client, cJSON *request, const hm_points *points, cJSON **reply, hm_error *error);

#endif
