// Checks the form of an endpoint, and whether it is on loopback.
#include "ipc/endpoint.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LOOPBACK_NETWORK = 127 };

static const char tcp_scheme[] = "tcp://", ipc_scheme[] = "ipc://";

bool hm_is_loopback_host(const char *host, size_t length) {
    char text[64];
    if (length >= sizeof text) {
        return false;
    }

    snprintf(text, sizeof text, "%.*s", (int)length, host);
    if (strcmp(text, "localhost") == 0 || strcmp(text, "[::1]") == 0) {
        return true;
    }

    struct in_addr address;
    return inet_pton(AF_INET, text, &address) == 1 && ntohl(address.s_addr) >> 24 == LOOPBACK_NETWORK;
}

static bool is_port(const char *text) {
    if (strcmp(text, "*") == 0) {
        return true;
    }

    char *end = NULL;
    const long number = strtol(text, &end, 10);
    return end != text && *end == '\0' && number >= 0 && number <= UINT16_MAX;
}

static bool has_scheme(const char *endpoint, const char *scheme) {
    return strncmp(endpoint, scheme, strlen(scheme)) == 0;
}

hm_status hm_check_endpoint(const char *endpoint, bool may_be_public, hm_error *error) {
    const char *colon = strrchr(endpoint, ':');
    const bool is_tcp = has_scheme(endpoint, tcp_scheme) && colon >= endpoint + strlen(tcp_scheme);
    if (strlen(endpoint) >= HM_ENDPOINT_BYTES || (!is_tcp && !has_scheme(endpoint, ipc_scheme))) {
        return hm_fail_input(error, "\"%.80s\" is no endpoint; write it like tcp://127.0.0.1:5555 or ipc://PATH",
                             endpoint);
    }
    if (!is_tcp) {
        return HM_OK;
    }

    if (!is_port(colon + 1)) {
        return hm_fail_input(error, "%s: the port must be a number up to 65535, or * for any free one", endpoint);
    }

    const char *host = endpoint + strlen(tcp_scheme);
    if (!may_be_public && !hm_is_loopback_host(host, (size_t)(colon - host))) {
        return hm_fail_input(error,
                             "%s: other machines could reach it, and nothing would keep them out; give `keys` DIR from "
                             "`hallmap keygen`, or else `insecure`",
                             endpoint);
    }
    return HM_OK;
}
