// Tells loopback from the rest.
#include "ipc/endpoint.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool hm_is_loopback_host(const char *host, size_t length) {
    char text[64];
    snprintf(text, sizeof text, "%.*s", (int)(length < sizeof text ? length : 0), host);
    struct in_addr address;
    return strcmp(text, "localhost") == 0 || strcmp(text, "[::1]") == 0 ||
           (inet_pton(AF_INET, text, &address) == 1 && ntohl(address.s_addr) >> 24 == 127);
}

hm_status hm_check_endpoint(const char *endpoint, bool may_be_public, hm_error *error) {
    const char *port = strrchr(endpoint, ':');
    const bool is_tcp = strncmp(endpoint, "tcp://", 6) == 0 && port >= endpoint + 6;
    if (strlen(endpoint) >= HM_ENDPOINT_BYTES || (!is_tcp && strncmp(endpoint, "ipc://", 6) != 0)) {
        return hm_fail_input(error, "\"%.80s\" is no endpoint; write it like tcp://127.0.0.1:5555 or ipc://PATH",
                             endpoint);
    }
    if (!is_tcp) {
        return HM_OK;
    }
    char *end = NULL;
    const long number = strtol(port + 1, &end, 10);
    if (strcmp(port, ":*") != 0 && (end == port + 1 || *end || number < 0 || number > UINT16_MAX)) {
        return hm_fail_input(error, "%s: the port must be a number up to 65535, or * for any free one", endpoint);
    }
    if (!may_be_public && !hm_is_loopback_host(endpoint + 6, (size_t)(port - endpoint) - 6)) {
        return hm_fail_input(error,
                             "%s: other machines could reach it, and nothing would keep them out; give `keys` DIR from "
                             "`hallmap keygen`, or else `insecure`",
                             endpoint);
    }
    return HM_OK;
}
