// Watches and shuts down the descriptors that ZeroMQ names in a message's properties.
#include "ipc/connection.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

// 0 where the descriptor is no open socket. It may have become another thread's file, which does no harm here, but
// ThreadSanitizer would report fstat on it.
static uint64_t socket_inode(int descriptor) {
    struct stat facts;
    if (descriptor < 0 || fstatat(descriptor, "", &facts, AT_EMPTY_PATH) != 0 || !S_ISSOCK(facts.st_mode)) {
        return 0;
    }
    return facts.st_ino;
}

hm_connection hm_connection_of(const zmq_msg_t *frame) {
    const int descriptor = zmq_msg_get(frame, ZMQ_SRCFD);
    return (hm_connection){descriptor, socket_inode(descriptor)};
}

bool hm_connection_has_ended(hm_connection connection) {
    if (connection.descriptor < 0) {
        return false;
    }
    return connection.inode == 0 || socket_inode(connection.descriptor) != connection.inode;
}

void hm_connection_end(hm_connection connection) {
    if (connection.descriptor < 0 || hm_connection_has_ended(connection)) {
        return;
    }

    // A duplicate cannot become another socket between the check and the shutdown. Where the process has no descriptor
    // to spare, the original has to do.
    const int duplicate = fcntl(connection.descriptor, F_DUPFD_CLOEXEC, 0);
    const int descriptor = duplicate >= 0 ? duplicate : connection.descriptor;
    if (socket_inode(descriptor) == connection.inode) {
        shutdown(descriptor, SHUT_RDWR);
    }
    if (duplicate >= 0) {
        close(duplicate);
    }
}
