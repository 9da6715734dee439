// Looks at what is at a socket's path, and binds, under a lock on its folder.
#include "ipc/socket_path.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>
#include <zmq.h>

// Another server holds the lock for an instant. Whoever holds it for a second is some other program.
enum { LOCK_TRIES = 100, LOCK_PAUSE_MICROSECONDS = 10000 };

static const char ipc_scheme[] = "ipc://";

// Keeps two servers that start at once from both finding the path free. Returns a descriptor to close, or -1. A folder
// that cannot be locked is no reason not to listen in it.
static int lock_folder(struct sockaddr_un address) {
    const int folder = open(dirname(address.sun_path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (int i = 0; i < LOCK_TRIES && folder >= 0; i++) {
        if (flock(folder, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) {
            break;
        }
        usleep(LOCK_PAUSE_MICROSECONDS);
    }
    return folder;
}

// 0 where it can be connected to, and otherwise the errno.
static int try_to_connect(const struct sockaddr_un *address) {
    const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (probe < 0) {
        return errno;
    }

    const int result = connect(probe, (const struct sockaddr *)address, sizeof *address) == 0 ? 0 : errno;
    close(probe);
    return result;
}

static hm_status check_path_is_free(const struct sockaddr_un *address, const char *endpoint, hm_error *error) {
    struct stat facts;
    if (lstat(address->sun_path, &facts) != 0) {
        return HM_OK;
    }
    if (!S_ISSOCK(facts.st_mode)) {
        return hm_fail(error, HM_ERROR_IO,
                       "%s: cannot listen there: the path exists and is no socket; choose another path", endpoint);
    }

    const int result = try_to_connect(address);
    if (result == ECONNREFUSED || result == ENOENT) {
        return HM_OK;
    }
    if (result == 0 || result == EAGAIN) {
        return hm_fail(error, HM_ERROR_IO,
                       "%s: cannot listen there: the socket is in use; stop the other server or choose another path",
                       endpoint);
    }
    return hm_fail(error, HM_ERROR_IO, "%s: cannot listen there: the socket may be in use (%s); choose another path",
                   endpoint, zmq_strerror(result));
}

static hm_status bind_endpoint(void *socket, const char *endpoint, hm_error *error) {
    if (zmq_bind(socket, endpoint) != 0) {
        return hm_fail(error, HM_ERROR_IO, "%s: cannot listen there: %s%s", endpoint, zmq_strerror(errno),
                       errno == EADDRINUSE ? "; stop the other server or choose another port" : "");
    }
    return HM_OK;
}

hm_status hm_bind_without_replacing(void *socket, const char *endpoint, hm_error *error) {
    if (strncmp(endpoint, ipc_scheme, strlen(ipc_scheme)) != 0) {
        return bind_endpoint(socket, endpoint, error);
    }

    const char *path = endpoint + strlen(ipc_scheme);
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address.sun_path) {
        return hm_fail(error, HM_ERROR_IO, "%s: cannot listen there: a socket's path may have %zu bytes", endpoint,
                       sizeof address.sun_path - 1);
    }
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);

    const int folder = lock_folder(address);
    hm_status status = check_path_is_free(&address, endpoint, error);
    if (status == HM_OK) {
        status = bind_endpoint(socket, endpoint, error);
    }
    if (folder >= 0) {
        close(folder);
    }
    return status;
}
