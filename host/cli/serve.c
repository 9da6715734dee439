// hallmap serve
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "host/cli/halls.h"
#include "host/cli/print.h"
#include "host/fleet/server/web.h"

static hm_status check(const hm_settings *settings, hm_error *error) {
    HM_TRY(hm_check_station_count(settings, error));
    return hm_text_of(settings, HM_SET_DATA)
               ? HM_OK
               : hm_fail_input(error, "serve needs --data DIR, the folder that keeps the map");
}

// This is the command's answer. It comes as soon as the server listens, so that a script can wait for it.
static hm_status announce(const hm_settings *settings, const hm_server *server, const hm_web *web, hm_error *error) {
    cJSON *json = cJSON_CreateObject();
    const bool added =
        hm_server_describe(server, json) && (!web || hm_json_add_text(json, "page", hm_web_address(web)));
    const hm_status status =
        added ? hm_print_answer(json, hm_number_of(settings, HM_SET_JSON) == 1, hm_print_members, error)
              : hm_fail_memory(error);
    cJSON_Delete(json);
    return status;
}

static hm_status serve(const hm_settings *settings, hm_halls *halls, int stop_file, hm_error *error) {
    HM_TRY(hm_halls_from(settings, halls, error));
    const hm_server_options options = {.endpoint = hm_text_of(settings, HM_SET_BIND),
                                       .events = hm_text_of(settings, HM_SET_EVENTS),
                                       .keys_folder = hm_text_of(settings, HM_SET_KEYS),
                                       .is_insecure = hm_number_of(settings, HM_SET_INSECURE) == 1,
                                       .queue_bytes = (uint64_t)(1e6 * hm_number_of(settings, HM_SET_QUEUE_MB)),
                                       .max_rate = hm_number_of(settings, HM_SET_MAX_RATE),
                                       .halls = halls->options,
                                       .hall_count = halls->count,
                                       .warnings = hm_log_for(settings, "", true)};
    const char *http = hm_text_of(settings, HM_SET_HTTP);
    hm_server *server = NULL;
    hm_web *web = NULL;
    hm_status status = hm_server_open(&options, &server, error);
    status = status == HM_OK && http ? hm_web_open(server, http, options.is_insecure, &web, error) : status;
    status = status == HM_OK ? announce(settings, server, web, error) : status;
    status = status == HM_OK ? hm_server_run(server, stop_file, error) : status;
    hm_web_close(web);
    hm_server_close(server);
    return status;
}

static hm_status run(hm_call *call, hm_error *error) {
    // Blocked before any thread starts, the signals can only arrive through the file. A log that nobody reads any more
    // must not end the server.
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stops, NULL);
    signal(SIGPIPE, SIG_IGN);
    const int stop_file = signalfd(-1, &stops, SFD_CLOEXEC);
    if (stop_file < 0) {
        return hm_fail_system(error, "cannot watch for signals");
    }
    hm_halls *halls = calloc(1, sizeof *halls);
    const hm_status status = halls ? serve(call->settings, halls, stop_file, error) : hm_fail_memory(error);
    if (halls) {
        hm_halls_free(halls);
    }
    free(halls);
    close(stop_file);
    return status;
}

const hm_command hm_serve_command = {"serve",
                                     HM_FOR_SERVE,
                                     "",
                                     0,
                                     0,
                                     "Keep a hall's map from the scans that robots send",
                                     "--bind tcp://127.0.0.1:5555 --data hall-data --model yesterday.h5",
                                     check,
                                     run,
                                     hm_print_members};
