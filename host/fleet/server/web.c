// HTTP through libmicrohttpd, with a thread for each connection.
#include "host/fleet/server/web.h"

#include <microhttpd.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>

#include "host/pipeline/viewer/page.h"
#include "ipc/endpoint.h"

enum {
    MOST_CONNECTIONS = 64,
    IDLE_SECONDS = 60,
    // A body that is somewhat beyond the protocol's limit still gets the protocol's own refusal.
    MOST_BODY_BYTES = 2 * HM_MAX_REQUEST_BYTES,
    // A longer body is read to its end before it is refused, since many clients see no reply until they have sent all.
    // One that is announced as longer than this is refused at once.
    MOST_DISCARDED_BYTES = 1 << 26
};

#define TCP_SCHEME "tcp://"
#define PLAIN_TEXT "text/plain; charset=utf-8"

struct hm_web {
    hm_server *server;
    struct MHD_Daemon *daemon;
    char address[HM_ENDPOINT_BYTES + sizeof "http://:65535/"];
    bool is_loopback; // it listens on loopback alone
    char *page;
};

typedef struct MHD_Connection connection;

// What has come of a request's body.
typedef struct request_body {
    hm_bytes bytes;
    bool is_too_long; // so the rest is discarded
} request_body;

// The last header's name may be null for none.
static enum MHD_Result respond_with_header(connection *peer, unsigned status, const char *type, const char *text,
                                           const char *name, const char *value) {
    const char *const headers[][2] = {
        {"Content-Type", type},      {"Cache-Control", "no-store"},      {"X-Content-Type-Options", "nosniff"},
        {"X-Frame-Options", "DENY"}, {"Referrer-Policy", "same-origin"}, {name, value}};
    struct MHD_Response *response = MHD_create_response_from_buffer(strlen(text), (void *)text, MHD_RESPMEM_MUST_COPY);
    if (!response) {
        return MHD_NO;
    }

    for (size_t i = 0; i < HM_COUNT_OF(headers) && headers[i][0]; i++) {
        MHD_add_response_header(response, headers[i][0], headers[i][1]);
    }
    const enum MHD_Result result = MHD_queue_response(peer, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result respond(connection *peer, unsigned status, const char *type, const char *text) {
    return respond_with_header(peer, status, type, text, NULL, NULL);
}

static enum MHD_Result refuse(connection *peer, unsigned status, const char *why) {
    return respond(peer, status, PLAIN_TEXT, why);
}

static enum MHD_Result refuse_long_body(connection *peer) {
    char why[64];
    snprintf(why, sizeof why, "A request may have %d bytes.\n", HM_MAX_REQUEST_BYTES);
    return refuse(peer, MHD_HTTP_CONTENT_TOO_LARGE, why);
}

// Null where the request has no such header.
static const char *header(connection *peer, const char *name) {
    return MHD_lookup_connection_value(peer, MHD_HEADER_KIND, name);
}

// Whatever the case. The text may be null.
static bool starts_with(const char *text, const char *prefix) {
    return text && strncasecmp(text, prefix, strlen(prefix)) == 0;
}

static bool is_origin_of(const char *origin, const char *host) {
    const char *separator = strstr(origin, "://");
    return separator && strcmp(separator + strlen("://"), host) == 0;
}

// The length of a Host header without its port. An IPv6 address keeps its brackets.
static size_t length_without_port(const char *host) {
    if (*host != '[') {
        return strcspn(host, ":");
    }
    const char *bracket = strchr(host, ']');
    return bracket ? (size_t)(bracket + 1 - host) : strlen(host);
}

// Another site's page can make a browser send requests here, even under that site's own name if it points the name at
// this machine. A token rules that out, whatever a proxy makes of the headers; without one, the name must be an
// address.
static bool is_from_own_page(const hm_web *web, connection *peer) {
    if (hm_server_has_keys(web->server)) {
        return true;
    }

    const char *host = header(peer, "Host"), *origin = header(peer, "Origin");
    if (!host || (origin && !is_origin_of(origin, host))) {
        return false;
    }

    const size_t length = length_without_port(host);
    if (hm_is_loopback_host(host, length)) {
        return true;
    }
    const bool is_address = *host == '[' || strspn(host, "0123456789.") == length;
    return is_address && !web->is_loopback;
}

static bool identify(const hm_web *web, connection *peer, hm_party *party) {
    static const char scheme[] = "Bearer ";
    const char *credentials = header(peer, "Authorization");
    const char *token = starts_with(credentials, scheme) ? credentials + strlen(scheme) : NULL;
    return hm_server_identify(web->server, token, party);
}

// The text is null where the server has given none.
static enum MHD_Result respond_with_reply(connection *peer, const char *type, const char *text) {
    if (!text) {
        return refuse(peer, MHD_HTTP_SERVICE_UNAVAILABLE, "The server is stopping.\n");
    }
    return respond(peer, MHD_HTTP_OK, type, text);
}

static enum MHD_Result serve_api(const hm_web *web, connection *peer, const hm_party *party, const hm_bytes *body) {
    char *reply = hm_server_ask(web->server, party, (hm_span){body->items, body->count});
    const enum MHD_Result result = respond_with_reply(peer, "application/json", reply);
    free(reply);
    return result;
}

static enum MHD_Result serve_metrics(const hm_web *web, connection *peer, const hm_party *party) {
    static const char request[] = "{\"op\": \"metrics\", \"format\": \"prometheus\"}";
    char *reply = hm_server_ask(web->server, party, (hm_span){request, strlen(request)});
    cJSON *json = NULL;
    const char *text = NULL;
    if (reply && hm_json_parse(reply, strlen(reply), &json, NULL) == HM_OK) {
        text = cJSON_GetStringValue(hm_json_member(json, "text"));
    }

    const enum MHD_Result result = respond_with_reply(peer, "text/plain; version=0.0.4", text);
    cJSON_Delete(json);
    free(reply);
    return result;
}

static bool is_allowed_method(connection *peer, const char *method, bool is_api) {
    if (is_api) {
        return strcmp(method, "POST") == 0 && starts_with(header(peer, "Content-Type"), "application/json");
    }
    return strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0;
}

static enum MHD_Result serve(const hm_web *web, connection *peer, const char *url, const char *method,
                             const hm_bytes *body) {
    const bool is_page = strcmp(url, "/") == 0, is_api = strcmp(url, "/api") == 0;
    if (!is_from_own_page(web, peer)) {
        return refuse(peer, MHD_HTTP_FORBIDDEN,
                      "The request's Host or Origin is not this server. Behind a proxy it needs keys.\n");
    }
    if (!is_page && !is_api && strcmp(url, "/metrics") != 0) {
        return refuse(peer, MHD_HTTP_NOT_FOUND, "There are /, /api and /metrics.\n");
    }
    if (!is_allowed_method(peer, method, is_api)) {
        return respond_with_header(peer, MHD_HTTP_METHOD_NOT_ALLOWED, PLAIN_TEXT,
                                   "/api takes a POST of application/json, and the rest a GET.\n", "Allow",
                                   is_api ? "POST" : "GET, HEAD");
    }

    // The page holds no data, so it needs no token.
    if (is_page) {
        return respond(peer, MHD_HTTP_OK, "text/html; charset=utf-8", web->page);
    }

    hm_party party;
    if (!identify(web, peer, &party)) {
        return respond_with_header(peer, MHD_HTTP_UNAUTHORIZED, PLAIN_TEXT,
                                   "This needs the token of a key that the server lists.\n", "WWW-Authenticate",
                                   "Bearer realm=\"hallmap\"");
    }
    if (is_api) {
        return serve_api(web, peer, &party, body);
    }
    return serve_metrics(web, peer, &party);
}

// libmicrohttpd calls this for a request's headers, for each part of its body, and at its end. The state is the body.
static enum MHD_Result on_request(void *user, connection *peer, const char *url, const char *method,
                                  const char *version, const char *part, size_t *size, void **state) {
    (void)version;
    request_body *body = *state;
    if (!body) {
        const char *length = header(peer, "Content-Length");
        if (length && strtoull(length, NULL, 10) > MOST_DISCARDED_BYTES) {
            return refuse_long_body(peer);
        }

        body = calloc(1, sizeof *body);
        *state = body;
        if (!body || !hm_array_reserve(&body->bytes, 1)) {
            return MHD_NO;
        }
        return MHD_YES;
    }
    if (*size == 0 && body->is_too_long) {
        return refuse_long_body(peer);
    }
    if (*size == 0) {
        return serve(user, peer, url, method, &body->bytes);
    }

    hm_bytes *bytes = &body->bytes;
    body->is_too_long = body->is_too_long || bytes->count + *size > MOST_BODY_BYTES;
    if (!body->is_too_long) {
        if (!hm_array_reserve(bytes, bytes->count + *size)) {
            return MHD_NO;
        }
        memcpy(bytes->items + bytes->count, part, *size);
        bytes->count += *size;
    }
    *size = 0;
    return MHD_YES;
}

static void on_request_end(void *user, connection *peer, void **state, enum MHD_RequestTerminationCode why) {
    (void)user;
    (void)peer;
    (void)why;
    request_body *body = *state;
    if (body) {
        hm_array_free(&body->bytes);
        free(body);
    }
}

// The host is a number, in brackets for IPv6, or "localhost". No name is looked up. Null where it is no address.
static struct addrinfo *parse_address(const char *host, const char *port) {
    const bool is_ipv6 = *host == '[';
    char number[HM_ENDPOINT_BYTES];
    if (is_ipv6) {
        snprintf(number, sizeof number, "%.*s", (int)strlen(host) - 2, host + 1);
    } else {
        snprintf(number, sizeof number, "%s", strcmp(host, "localhost") == 0 ? "127.0.0.1" : host);
    }

    const struct addrinfo hints = {
        .ai_flags = AI_PASSIVE | AI_NUMERICHOST, .ai_family = is_ipv6 ? AF_INET6 : AF_INET, .ai_socktype = SOCK_STREAM};
    struct addrinfo *address = NULL;
    if (getaddrinfo(number, *port == '*' ? "0" : port, &hints, &address) != 0) {
        return NULL;
    }
    return address;
}

// Null where it cannot listen there.
static struct MHD_Daemon *start_daemon(hm_web *web, const struct addrinfo *address) {
    unsigned flags = MHD_USE_THREAD_PER_CONNECTION | MHD_USE_INTERNAL_POLLING_THREAD | MHD_USE_POLL;
    if (address->ai_family == AF_INET6) {
        flags |= MHD_USE_IPv6;
    }
    return MHD_start_daemon(flags, 0, NULL, NULL, on_request, web, MHD_OPTION_SOCK_ADDR, address->ai_addr,
                            MHD_OPTION_CONNECTION_LIMIT, MOST_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS,
                            MHD_OPTION_NOTIFY_COMPLETED, on_request_end, NULL, MHD_OPTION_END);
}

static hm_status listen_at(hm_web *web, const char *place, bool is_insecure, hm_error *error) {
    // The place is checked as the sockets' endpoints are.
    char endpoint[HM_ENDPOINT_BYTES + 1];
    snprintf(endpoint, sizeof endpoint, TCP_SCHEME "%s%s", strchr(place, ':') ? "" : "127.0.0.1:", place);
    HM_TRY_AT(hm_check_endpoint(endpoint, is_insecure || hm_server_has_keys(web->server), error), error, "`http`");

    char *colon = strrchr(endpoint, ':');
    *colon = '\0';
    const char *host = endpoint + strlen(TCP_SCHEME), *port = colon + 1;
    web->is_loopback = hm_is_loopback_host(host, strlen(host));

    struct addrinfo *address = parse_address(host, port);
    if (!address) {
        return hm_fail_input(error, "`http`: \"%s\" is no address; write it like 8080 or 0.0.0.0:8080", place);
    }
    web->daemon = start_daemon(web, address);
    freeaddrinfo(address);
    if (!web->daemon) {
        return hm_fail_system(error, "`http` %s: cannot listen there", place);
    }

    const unsigned bound_port = MHD_get_daemon_info(web->daemon, MHD_DAEMON_INFO_BIND_PORT)->port;
    snprintf(web->address, sizeof web->address, "http://%s:%u/", host, bound_port);
    return HM_OK;
}

static hm_status open_parts(hm_web *web, const char *place, bool is_insecure, hm_error *error) {
    web->page = hm_page_text(NULL);
    HM_TRY_ALLOC(web->page, error);
    return listen_at(web, place, is_insecure, error);
}

hm_status hm_web_open(hm_server *server, const char *place, bool is_insecure, hm_web **web, hm_error *error) {
    hm_web *opened = calloc(1, sizeof *opened);
    HM_TRY_ALLOC(opened, error);
    opened->server = server;

    const hm_status status = open_parts(opened, place, is_insecure, error);
    if (status != HM_OK) {
        hm_web_close(opened);
        return status;
    }
    *web = opened;
    return HM_OK;
}

void hm_web_close(hm_web *web) {
    if (!web) {
        return;
    }

    if (web->daemon) {
        MHD_stop_daemon(web->daemon);
    }
    free(web->page);
    free(web);
}

const char *hm_web_address(const hm_web *web) {
    return web->address;
}
