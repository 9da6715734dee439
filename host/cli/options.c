// Turns settings into the library's options.
#include "host/cli/options.h"

#include <math.h>

#include "host/cli/messages.h"

static const double megabyte = 1e6;

uint64_t hm_bytes_of(const hm_settings *settings, hm_setting_id id) {
    return (uint64_t)(hm_number_of(settings, id) * megabyte);
}

hm_context_options hm_context_options_from(const hm_settings *settings) {
    hm_context_options options = hm_default_context_options();
    options.threads = (int)hm_number_of(settings, HM_SET_THREADS);
    options.backend = (hm_backend_choice)hm_choice_of(settings, HM_SET_BACKEND);
    options.device = (int)hm_number_of(settings, HM_SET_DEVICE);
    options.instructions = (hm_instructions)hm_choice_of(settings, HM_SET_INSTRUCTIONS);
    options.memory_budget_bytes = hm_bytes_of(settings, HM_SET_MEMORY_MB);
    return options;
}

hm_exchange_options hm_exchange_options_from(const hm_settings *settings) {
    hm_exchange_options options =
        hm_default_exchange_options(hm_number_of(settings, HM_SET_RESOLUTION), hm_printed_warnings());
    memcpy(options.heights, hm_numbers_of(settings, HM_SET_HEIGHTS), sizeof options.heights);
    return options;
}

hm_client_options hm_client_options_from(const hm_settings *settings) {
    const char *server = hm_text_of(settings, HM_SET_SERVER);
    hm_client_options options = hm_default_client_options();
    options.endpoint = server ? server : hm_text_of(settings, HM_SET_BIND);
    options.key_path = hm_text_of(settings, HM_SET_KEY);
    options.hall = hm_text_of(settings, HM_SET_HALL);
    options.timeout = hm_number_of(settings, HM_SET_TIMEOUT);
    return options;
}

hm_hall_options hm_hall_options_from(const hm_settings *settings) {
    hm_hall_options options = {.seed = (uint64_t)hm_number_of(settings, HM_SET_SEED),
                               .changes = (int)hm_number_of(settings, HM_SET_CHANGES)};
    memcpy(options.size, hm_numbers_of(settings, HM_SET_SIZE), sizeof options.size);
    return options;
}

// A group's settings are read as a server reads them from a request, so that flags and requests mean the same. The
// caller deletes the object even after a failure.
static hm_status spell_as_request(const hm_settings *settings, const hm_setting_group *group, cJSON **json,
                                  hm_error *error) {
    *json = cJSON_CreateObject();
    HM_TRY_ALLOC(hm_settings_add_json(settings, group, *json), error);
    return HM_OK;
}

hm_status hm_rules_from(const hm_settings *settings, hm_rules *rules, hm_error *error) {
    *rules = hm_default_rules();

    cJSON *json = NULL;
    hm_status status = spell_as_request(settings, &hm_rule_settings, &json, error);
    if (status == HM_OK) {
        status = hm_rules_read(json, rules, error);
    }
    cJSON_Delete(json);
    return status;
}

hm_status hm_scan_filter_from(const hm_settings *settings, hm_scan_filter *filter, hm_error *error) {
    *filter = hm_default_scan_filter();

    cJSON *json = NULL;
    hm_status status = spell_as_request(settings, &hm_filter_settings, &json, error);
    if (status == HM_OK) {
        status = hm_scan_filter_read(json, filter, error);
    }
    cJSON_Delete(json);
    return status;
}

hm_status hm_planning_from(const hm_settings *settings, const hm_sensor *sensor, hm_planning *planning,
                           hm_error *error) {
    *planning = hm_default_planning();
    if (sensor) {
        planning->sensor = *sensor;
        planning->has_sensor = true;
    }

    cJSON *json = NULL;
    hm_status status = spell_as_request(settings, &hm_planning_settings, &json, error);
    if (status == HM_OK) {
        status = hm_planning_read(json, planning, error);
    }
    cJSON_Delete(json);
    return status;
}

size_t hm_station_count_from(const hm_settings *settings) {
    return (size_t)hm_given_number_or(settings, HM_SET_COUNT, hm_default_next_options().count);
}

hm_status hm_check_station_count(const hm_settings *settings, hm_error *error) {
    if (hm_station_count_from(settings) > HM_MAX_STATIONS) {
        return hm_fail_input(error, "--count: next offers at most %d stations", HM_MAX_STATIONS);
    }
    return HM_OK;
}

hm_box hm_box_from(const hm_settings *settings) {
    const double *corners = hm_given_numbers_of(settings, HM_SET_BOX);
    if (!corners) {
        return (hm_box){{-INFINITY, -INFINITY, -INFINITY}, {INFINITY, INFINITY, INFINITY}};
    }

    hm_box box = hm_box_empty();
    hm_box_add(&box, corners);
    hm_box_add(&box, corners + 3);
    return box;
}

hm_pose hm_pose_of(const hm_settings *settings, hm_setting_id id) {
    const double *numbers = hm_numbers_of(settings, id);
    return hm_pose_from_angles(numbers, numbers[3], numbers[4], numbers[5]);
}
