// Guards the path of an ipc:// endpoint. ZeroMQ deletes whatever is there when it binds.
#ifndef HM_IPC_SOCKET_PATH_H
#define HM_IPC_SOCKET_PATH_H

#include "base/error.h"

// Binds a ZeroMQ socket. It refuses an ipc:// path that holds anything but a socket on which nobody listens any more.
hm_status hm_bind_without_replacing(void *socket, const char *endpoint, hm_error *error);

#endif
