// Through libmicrohttpd, with a thread for each connection.
#include "host/fleet/server/web.h"

#include <microhttpd.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>

#include "host/pipeline/viewer/page.h"
#include "ipc/endpoint.h"

enum { MOST_CONNECTIONS = 64, IDLE_SECONDS = 60 };

struct hm_web {
    hm_server *server;
    struct MHD_Daemon *daemon;
    char address[HM_ENDPOINT_BYTES + 16];
    bool is_local;
    char *page;
};

typedef struct MHD_Connection connection;

static enum MHD_Result respond(connection *peer, unsigned status, const char *type, const char *text) {
    const char *const headers[][2] = {{"Content-Type", type},
                                      {"Cache-Control", "no-store"},
                                      {"X-Content-Type-Options", "nosniff"},
                                      {"X-Frame-Options", "DENY"},
                                      {"Referrer-Policy", "same-origin"}};
    struct MHD_Response *response = MHD_create_response_from_buffer(strlen(text), (void *)text, MHD_RESPMEM_MUST_COPY);
    if (!response) {
        return MHD_NO;
    }
    for (size_t i = 0; i < HM_COUNT_OF(headers); i++) {
        MHD_add_response_header(response, headers[i][0], headers[i][1]);
    }
    const enum MHD_Result result = MHD_queue_response(peer, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result refuse(connection *peer, unsigned status, const char *why) {
    return respond(peer, status, "text/plain; charset=utf-8", why);
}

static const char *header(connection *peer, const char *name) {
    return MHD_lookup_connection_value(peer, MHD_HEADER_KIND, name);
}

// Another site's page can make a browser send requests here, even under that site's own name if it points the name at
// this machine. A token rules that out; without one, the name must be an address.
static bool is_from_own_page(const hm_web *web, connection *peer) {
    const char *host = header(peer, "Host"), *origin = header(peer, "Origin"),
               *site = origin ? strstr(origin, "://") : NULL;
    if (!host || (origin && (!site || strcmp(site + 3, host) != 0))) {
        return false;
    }
    const size_t length = *host == '[' ? strcspn(host, "]") + (strchr(host, ']') != NULL) : strcspn(host, ":");
    return hm_server_has_keys(web->server) || hm_is_loopback_host(host, length) ||
           (!web->is_local && (*host == '[' || strspn(host, "0123456789.") == length));
}

static enum MHD_Result pass_on(const hm_web *web, connection *peer, hm_span request, bool is_metrics) {
    const char *credentials = header(peer, "Authorization");
    hm_party party;
    if (!hm_server_identify(
            web->server, credentials && strncasecmp(credentials, "Bearer ", 7) == 0 ? credentials + 7 : NULL, &party)) {
        return refuse(peer, MHD_HTTP_UNAUTHORIZED, "This needs the token of a key that the server lists.\n");
    }
    char *reply = hm_server_ask(web->server, &party, request);
    cJSON *json = reply && is_metrics ? cJSON_Parse(reply) : NULL;
    const char *text = is_metrics ? cJSON_GetStringValue(hm_json_member(json, "text")) : reply;
    const enum MHD_Result result =
        text ? respond(peer, MHD_HTTP_OK, is_metrics ? "text/plain; version=0.0.4" : "application/json", text)
             : refuse(peer, MHD_HTTP_SERVICE_UNAVAILABLE, "The server is stopping.\n");
    cJSON_Delete(json);
    free(reply);
    return result;
}

static enum MHD_Result dispatch(const hm_web *web, connection *peer, const char *url, const char *method,
                                const hm_bytes *body) {
    static const char metrics[] = "{\"op\": \"metrics\", \"format\": \"prometheus\"}";
    const bool is_api = strcmp(url, "/api") == 0, is_page = strcmp(url, "/") == 0;
    const char *type = header(peer, "Content-Type");
    if (!is_from_own_page(web, peer)) {
        return refuse(peer, MHD_HTTP_FORBIDDEN, "The request's Host or Origin is not this server.\n");
    }
    if (!is_api && !is_page && strcmp(url, "/metrics") != 0) {
        return refuse(peer, MHD_HTTP_NOT_FOUND, "There are /, /api and /metrics.\n");
    }
    if (strcmp(method, is_api ? "POST" : "GET") != 0 ||
        (is_api && (!type || strncasecmp(type, "application/json", 16) != 0))) {
        return refuse(peer, MHD_HTTP_METHOD_NOT_ALLOWED,
                      "/api takes a POST of application/json, and the rest a GET.\n");
    }
    if (is_page) {
        return respond(peer, MHD_HTTP_OK, "text/html; charset=utf-8", web->page);
    }
    return pass_on(web, peer, is_api ? (hm_span){body->items, body->count} : (hm_span){metrics, strlen(metrics)},
                   !is_api);
}

// It is called for the headers, for each part of the body, and at the end.
static enum MHD_Result handle(void *user, connection *peer, const char *url, const char *method, const char *version,
                              const char *part, size_t *size, void **state) {
    (void)version;
    hm_bytes *body = *state;
    if (!body) {
        *state = body = calloc(1, sizeof *body);
        return body && hm_array_reserve(body, 1) ? MHD_YES : MHD_NO;
    }
    if (*size == 0) {
        return dispatch(user, peer, url, method, body);
    }
    if (body->count + *size > 2 * (size_t)HM_MAX_REQUEST_BYTES || !hm_array_reserve(body, body->count + *size)) {
        return MHD_NO;
    }
    memcpy(body->items + body->count, part, *size);
    body->count += *size;
    *size = 0;
    return MHD_YES;
}

static void forget(void *user, connection *peer, void **state, enum MHD_RequestTerminationCode why) {
    (void)user, (void)peer, (void)why;
    hm_bytes *body = *state;
    if (body) {
        hm_array_free(body);
    }
    free(body);
}

static hm_status listen_at(hm_web *web, const char *place, bool is_insecure, hm_error *error) {
    char endpoint[HM_ENDPOINT_BYTES + 1], host[HM_ENDPOINT_BYTES];
    snprintf(endpoint, sizeof endpoint, "tcp://%s%s", strchr(place, ':') ? "" : "127.0.0.1:", place);
    HM_TRY_AT(hm_check_endpoint(endpoint, is_insecure || hm_server_has_keys(web->server), error), error, "`http`");
    const char *port = strrchr(endpoint, ':') + 1, *name = endpoint + 6;
    const int length = (int)(port - 1 - name), brackets = *name == '[';
    snprintf(host, sizeof host, "%.*s", length - 2 * brackets, name + brackets);
    web->is_local = hm_is_loopback_host(name, (size_t)length);
    const struct addrinfo hints = {.ai_flags = AI_PASSIVE | AI_NUMERICHOST,
                                   .ai_family = brackets ? AF_INET6 : AF_INET,
                                   .ai_socktype = SOCK_STREAM};
    struct addrinfo *found = NULL;
    if (getaddrinfo(strcmp(host, "localhost") == 0 ? "127.0.0.1" : host, *port == '*' ? "0" : port, &hints, &found) !=
        0) {
        return hm_fail_input(error, "`http`: \"%s\" is no address; write it like 8080 or 0.0.0.0:8080", place);
    }
    web->daemon = MHD_start_daemon(
        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_INTERNAL_POLLING_THREAD | MHD_USE_POLL | (brackets ? MHD_USE_IPv6 : 0U),
        0, NULL, NULL, handle, web, MHD_OPTION_SOCK_ADDR, found->ai_addr, MHD_OPTION_CONNECTION_LIMIT, MOST_CONNECTIONS,
        MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS, MHD_OPTION_NOTIFY_COMPLETED, forget, NULL, MHD_OPTION_END);
    freeaddrinfo(found);
    if (!web->daemon) {
        return hm_fail_system(error, "`http` %s: cannot listen there", place);
    }
    snprintf(web->address, sizeof web->address, "http://%.*s:%u/", length, name,
             MHD_get_daemon_info(web->daemon, MHD_DAEMON_INFO_BIND_PORT)->port);
    return HM_OK;
}

hm_status hm_web_open(hm_server *server, const char *place, bool is_insecure, hm_web **web, hm_error *error) {
    hm_web *opened = calloc(1, sizeof *opened);
    HM_TRY(opened ? HM_OK : hm_fail_memory(error));
    opened->server = server;
    opened->page = hm_page_text(NULL);
    const hm_status status = opened->page ? listen_at(opened, place, is_insecure, error) : hm_fail_memory(error);
    if (status != HM_OK) {
        hm_web_close(opened);
        return status;
    }
    *web = opened;
    return HM_OK;
}

void hm_web_close(hm_web *web) {
    if (web && web->daemon) {
        MHD_stop_daemon(web->daemon);
    }
    free(web ? web->page : NULL);
    free(web);
}

const char *hm_web_address(const hm_web *web) {
    return web->address;
}
