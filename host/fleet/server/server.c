// Opens and closes the server.
#include "host/fleet/server/server.h"

#include <sys/eventfd.h>
#include <unistd.h>

#include "base/machine.h"
#include "host/fleet/server/admission.h"
#include "host/fleet/server/server_state.h"

void hm_server_refresh_keys(hm_server *server) {
    hm_error error;
    if (hm_server_has_keys(server) && hm_access_refresh(&server->access, &error) != HM_OK) {
        hm_warn(&server->options.warnings, "the old list of clients still holds: %s", error.message);
    }
}

// The user is the server.
static bool is_key_listed(void *user, const char *public_key) {
    hm_server *server = user;
    hm_party party;
    return hm_access_find(&server->access, public_key, false, &party);
}

// Decides on a new connection. The user is the server.
static bool admits_key(void *user, const char *public_key, const char *address) {
    hm_server *server = user;
    hm_server_refresh_keys(server);
    if (!is_key_listed(server, public_key)) {
        hm_server_log_refusal(server, address, "its key is not on the list");
        return false;
    }
    return true;
}

static hm_status open_parts(hm_server *server, hm_error *error) {
    const hm_server_options *options = &server->options;
    server->outbox.signal = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (server->outbox.signal < 0) {
        return hm_fail_system(error, "cannot make an event file");
    }

    const char *secret = NULL;
    if (options->keys_folder) {
        HM_TRY(hm_access_open(&server->access, options->keys_folder, error));
        secret = server->access.server_key.secret;
    }

    // Binding comes before the data folders, so that a mistake in it leaves no new folder behind.
    const hm_listener_options sockets = {options->endpoint, options->events, secret, options->is_insecure,
                                         admits_key,        is_key_listed,   server};
    HM_TRY(hm_listener_open(&sockets, &server->listener, error));
    for (size_t i = 0; i < options->hall_count; i++) {
        HM_TRY(hm_service_open(&options->halls[i], &server->outbox, &server->halls[i], error));
    }
    return HM_OK;
}

hm_status hm_server_open(const hm_server_options *options, hm_server **server, hm_error *error) {
    hm_server *opened = calloc(1, sizeof *opened);
    HM_TRY_ALLOC(opened, error);
    opened->options = *options;
    opened->metrics.start_time = hm_seconds();
    opened->metrics.halls = opened->halls;
    opened->metrics.hall_count = options->hall_count;
    opened->backlog.most_bytes = options->queue_bytes;
    hm_queue_init(&opened->outbox.queue);
    pthread_mutex_init(&opened->shutdown_lock, NULL);

    const hm_status status = open_parts(opened, error);
    if (status != HM_OK) {
        hm_server_close(opened);
        return status;
    }
    *server = opened;
    return HM_OK;
}

void hm_server_close(hm_server *server) {
    if (!server) {
        return;
    }

    for (size_t i = 0; i < server->options.hall_count; i++) {
        hm_service_close(server->halls[i]);
    }
    hm_queue_free(&server->outbox.queue);
    if (server->outbox.signal >= 0) {
        close(server->outbox.signal);
    }

    hm_listener_close(server->listener);
    hm_access_close(&server->access);
    hm_metrics_free(&server->metrics);
    hm_backlog_free(&server->backlog);
    pthread_mutex_destroy(&server->shutdown_lock);
    free(server);
}

bool hm_server_describe(const hm_server *server, cJSON *json) {
    const char *events = hm_listener_events(server->listener);
    bool added = hm_json_add_text(json, "endpoint", hm_listener_endpoint(server->listener));
    if (events) {
        added = added && hm_json_add_text(json, "events", events);
    }

    const hm_map *map = hm_service_map(server->halls[0]);
    return added && hm_json_add_number(json, "resolution", map->resolution) &&
           hm_json_add_number(json, "scans", (double)map->history.scans);
}

bool hm_server_has_keys(const hm_server *server) {
    return server->options.keys_folder != NULL;
}

bool hm_server_identify(hm_server *server, const char *token, hm_party *party) {
    if (!hm_server_has_keys(server)) {
        *party = (hm_party){.role = HM_OPERATOR};
        return true;
    }

    char key[HM_KEY_BYTES];
    hm_server_refresh_keys(server);
    return token && hm_token_key(token, key) && hm_access_find(&server->access, key, true, party);
}
