// hallmap serve: runs the fleet map server until it is told to stop.
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "host/cli/command.h"
#include "host/cli/halls.h"
#include "host/cli/print.h"
#include "host/fleet/server/web.h"

// All that a running server owns. It begins as zeros.
typedef struct running_server {
    hm_halls halls;
    hm_server *server;
    hm_web *web; // null without --http
} running_server;

static hm_status check(const hm_call *call, hm_error *error) {
    HM_TRY(hm_check_station_count(call->settings, error));
    if (!hm_text_of(call->settings, HM_SET_DATA)) {
        return hm_fail_input(error, "serve needs --data DIR, the folder that keeps the map");
    }
    return HM_OK;
}

// This is the command's answer. It comes as soon as the server listens, so that a script can wait for it.
static hm_status announce(const hm_settings *settings, const running_server *running, hm_error *error) {
    cJSON *json = cJSON_CreateObject();
    const bool added = hm_server_describe(running->server, json) &&
                       (!running->web || hm_json_add_text(json, "page", hm_web_address(running->web)));
    if (!added) {
        cJSON_Delete(json);
        return hm_fail_memory(error);
    }

    const hm_status status = hm_print_answer(json, hm_is_on(settings, HM_SET_JSON), hm_print_members, error);
    cJSON_Delete(json);
    return status;
}

static hm_status open_and_run(const hm_settings *settings, const hm_server_options *options, running_server *running,
                              int stop_file, hm_error *error) {
    HM_TRY(hm_server_open(options, &running->server, error));
    const char *http = hm_text_of(settings, HM_SET_HTTP);
    if (http) {
        HM_TRY(hm_web_open(running->server, http, options->is_insecure, &running->web, error));
    }

    HM_TRY(announce(settings, running, error));
    return hm_server_run(running->server, stop_file, error);
}

static hm_status serve(const hm_settings *settings, running_server *running, int stop_file, hm_error *error) {
    HM_TRY(hm_halls_from(settings, &running->halls, error));
    const hm_server_options options = {.endpoint = hm_text_of(settings, HM_SET_BIND),
                                       .events = hm_text_of(settings, HM_SET_EVENTS),
                                       .keys_folder = hm_text_of(settings, HM_SET_KEYS),
                                       .is_insecure = hm_is_on(settings, HM_SET_INSECURE),
                                       .queue_bytes = hm_bytes_of(settings, HM_SET_QUEUE_MB),
                                       .max_rate = hm_number_of(settings, HM_SET_MAX_RATE),
                                       .halls = running->halls.options,
                                       .hall_count = running->halls.count,
                                       .warnings = hm_log_for(settings, "", true)};

    const hm_status status = open_and_run(settings, &options, running, stop_file, error);
    hm_web_close(running->web);
    hm_server_close(running->server);
    return status;
}

// Returns a file that becomes readable on SIGINT or SIGTERM, or -1. The signals are blocked before any thread starts,
// so that they can only arrive through that file.
static int open_stop_file(void) {
    sigset_t stop_signals;
    sigemptyset(&stop_signals);
    sigaddset(&stop_signals, SIGINT);
    sigaddset(&stop_signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stop_signals, NULL);
    return signalfd(-1, &stop_signals, SFD_CLOEXEC);
}

static hm_status run(hm_call *call, hm_error *error) {
    signal(SIGPIPE, SIG_IGN); // a log that nobody reads any more must not end the server
    const int stop_file = open_stop_file();
    if (stop_file < 0) {
        return hm_fail_system(error, "cannot watch for signals");
    }

    // The settings of all halls are too large for the stack.
    running_server *running = calloc(1, sizeof *running);
    if (!running) {
        close(stop_file);
        return hm_fail_memory(error);
    }

    const hm_status status = serve(call->settings, running, stop_file, error);
    hm_halls_free(&running->halls);
    free(running);
    close(stop_file);
    return status;
}

const hm_command hm_serve_command = {
    .name = "serve",
    .bit = HM_FOR_SERVE,
    .operands = "",
    .summary = "Keep a hall's map from the scans that robots send",
    .example = "--bind tcp://127.0.0.1:5555 --data hall-data --model yesterday.h5",
    .check = check,
    .run = run,
    .print = hm_print_members,
};
