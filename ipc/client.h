// A client that asks one thing at a time.
#ifndef HM_IPC_CLIENT_H
#define HM_IPC_CLIENT_H

#include "ipc/wire.h"

typedef struct hm_client hm_client;

enum { HM_BOOT_BYTES = 20 };

// A fresh `boot`, for a client that begins its numbering.
hm_status hm_draw_boot(char boot[HM_BOOT_BYTES], hm_error *error);

// The server need not be up yet. `timeout` is the seconds to wait for each reply.
hm_status hm_client_connect(const char *endpoint, double timeout, hm_client **client, hm_error *error);
void hm_client_destroy(hm_client *client);

// Sends a request, which it takes over and which may be null for want of memory, and the points if there are any. A
// refusal is returned as an error. The caller deletes the reply, unless it passes null for it.
hm_status hm_client_ask(hm_client *client, cJSON *request, const hm_points *points, cJSON **reply, hm_error *error);

#endif
