// hallmap serve
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/service/service.h"

static hm_status check(const hm_settings *settings, hm_error *error) {
    HM_TRY(hm_check_station_count(settings, error));
    return hm_text_of(settings, HM_SET_DATA)
               ? HM_OK
               : hm_fail_input(error, "serve needs --data DIR, the folder that keeps the map");
}

// This is the command's answer. It comes as soon as the server listens, so that a script can wait for it.
static hm_status announce(const hm_call *call, const hm_service *service, hm_error *error) {
    const hm_map *map = hm_service_map(service);
    cJSON *json = cJSON_CreateObject();
    const bool added = hm_json_add_text(json, "endpoint", hm_service_endpoint(service)) &&
                       hm_json_add_number(json, "resolution", hm_map_resolution(map)) &&
                       hm_json_add_number(json, "scans", (double)hm_map_scan_count(map));
    const hm_status status =
        added ? hm_print_answer(json, hm_number_of(call->settings, HM_SET_JSON) == 1, hm_print_members, error)
              : hm_fail_memory(error);
    cJSON_Delete(json);
    return status;
}

static hm_status serve(const hm_call *call, int stop_file, hm_error *error) {
    const hm_settings *settings = call->settings;
    hm_service_options options = {
        .endpoint = hm_text_of(settings, HM_SET_BIND),
        .data_folder = hm_text_of(settings, HM_SET_DATA),
        .model_path = hm_text_of(settings, HM_SET_MODEL),
        .resolution = settings->values[HM_SET_RESOLUTION].is_given ? hm_number_of(settings, HM_SET_RESOLUTION) : 0,
        .sensor = call->sensor,
        .journal_bytes = (uint64_t)(hm_number_of(settings, HM_SET_JOURNAL_MB) * 1e6),
        .context = hm_context_options_from(settings),
        .count = hm_station_count_from(settings),
        .warnings = hm_printed_warnings(),
        .notes = hm_printed_notes()};
    options.refines_poses = hm_number_of(settings, HM_SET_REFINE_POSES) == 1;
    memcpy(options.mount, settings->values[HM_SET_MOUNT].numbers, sizeof options.mount);
    HM_TRY(hm_planning_from(call, &options.planning, error));
    // The regions are for comparing here.
    options.planning.scope = hm_default_rules();
    hm_service *service = NULL;
    hm_rules checked;
    HM_TRY(hm_rules_from(settings, &checked, error));
    HM_TRY(hm_scan_filter_from(settings, &options.filter, error));
    cJSON *rules = cJSON_CreateObject();
    options.rules = rules;
    hm_status status = hm_settings_add_json(settings, hm_rule_names, HM_RULES, rules)
                           ? hm_service_open(&options, &service, error)
                           : hm_fail_memory(error);
    status = status == HM_OK ? announce(call, service, error) : status;
    if (status == HM_OK) {
        status = hm_service_run(service, stop_file, error);
    }
    hm_service_close(service);
    cJSON_Delete(rules);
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
    const hm_status status = serve(call, stop_file, error);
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
