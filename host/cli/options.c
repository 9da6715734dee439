// Turns settings into the library's options.
#include <math.h>
#include <sys/stat.h>

#include "formats/io/output.h"
#include "formats/text/json_file.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/viewer/report.h"

hm_context_options hm_context_options_from(const hm_settings *settings) {
    hm_context_options options = hm_default_context_options();
    options.threads = (int)hm_number_of(settings, HM_SET_THREADS);
    options.backend = (hm_backend_choice)hm_number_of(settings, HM_SET_BACKEND);
    options.device = (int)hm_number_of(settings, HM_SET_DEVICE);
    options.instructions = (hm_instructions)hm_number_of(settings, HM_SET_INSTRUCTIONS);
    options.memory_budget_bytes = (uint64_t)(hm_number_of(settings, HM_SET_MEMORY_MB) * 1e6);
    return options;
}

hm_status hm_rules_from(const hm_settings *settings, hm_rules *rules, hm_error *error) {
    cJSON *json = cJSON_CreateObject();
    *rules = hm_default_rules();
    const hm_status status = hm_settings_add_json(settings, hm_rule_names, HM_RULES, json)
                                 ? hm_rules_read(json, rules, error)
                                 : hm_fail_memory(error);
    cJSON_Delete(json);
    return status;
}

hm_status hm_scan_filter_from(const hm_settings *settings, hm_scan_filter *filter, hm_error *error) {
    cJSON *json = cJSON_CreateObject();
    *filter = hm_default_scan_filter();
    const hm_status status = hm_settings_add_json(settings, hm_filter_names, HM_FILTER_NAMES, json)
                                 ? hm_scan_filter_read(json, filter, error)
                                 : hm_fail_memory(error);
    cJSON_Delete(json);
    return status;
}

hm_status hm_planning_from(const hm_call *call, hm_planning *planning, hm_error *error) {
    cJSON *json = cJSON_CreateObject();
    *planning = hm_default_planning();
    planning->has_sensor = call->sensor != NULL;
    planning->sensor = call->sensor ? *call->sensor : planning->sensor;
    const hm_status status = hm_settings_add_json(call->settings, hm_planning_names, HM_PLANNING_NAMES - 1, json)
                                 ? hm_planning_read(json, planning, error)
                                 : hm_fail_memory(error);
    cJSON_Delete(json);
    return status;
}

hm_box hm_box_from(const hm_settings *settings) {
    const hm_value *corners = &settings->values[HM_SET_BOX];
    if (!corners->is_given) {
        return (hm_box){{-INFINITY, -INFINITY, -INFINITY}, {INFINITY, INFINITY, INFINITY}};
    }
    hm_box box = hm_box_empty();
    hm_box_add(&box, corners->numbers);
    hm_box_add(&box, corners->numbers + 3);
    return box;
}

size_t hm_station_count_from(const hm_settings *settings) {
    const hm_value *count = &settings->values[HM_SET_COUNT];
    return (size_t)(count->is_given ? count->numbers[0] : hm_default_next_options().count);
}

hm_status hm_check_station_count(const hm_settings *settings, hm_error *error) {
    return hm_station_count_from(settings) <= HM_MAX_STATIONS
               ? HM_OK
               : hm_fail_input(error, "--count: next offers at most %d stations", HM_MAX_STATIONS);
}

// The stations of a plan go without their paths, which the server finds on the real ground.
hm_status hm_add_mission_settings(const hm_call *call, cJSON *request, hm_error *error) {
    const hm_value *scans = &call->settings->values[HM_SET_MAX_SCANS];
    const char *path = hm_text_of(call->settings, HM_SET_PLAN);
    cJSON *plan = NULL;
    hm_point_list planned = {0};
    HM_TRY(path ? hm_json_read(path, &plan, error) : HM_OK);
    hm_status status = hm_json_places(plan, "stations", &planned, error);
    status = status == HM_OK && path && planned.count == 0
                 ? hm_fail_input(error, "it has no \"stations\"; write it with `hallmap plan --json`")
                 : status;
    const bool added = hm_json_add_places(request, "stations", &planned) &&
                       hm_settings_add_json(call->settings, hm_planning_names, HM_PLANNING_NAMES - 1, request) &&
                       (!call->sensor || hm_json_add(request, "sensor", hm_sensor_to_json(call->sensor))) &&
                       (!scans->is_given || hm_json_add_number(request, "max_scans", scans->numbers[0]));
    cJSON_Delete(plan);
    hm_array_free(&planned);
    HM_TRY_AT(status, error, "%s", path);
    return added ? HM_OK : hm_fail_memory(error);
}

hm_hall_options hm_hall_options_from(const hm_settings *settings) {
    hm_hall_options options = {.seed = (uint64_t)hm_number_of(settings, HM_SET_SEED),
                               .changes = (int)hm_number_of(settings, HM_SET_CHANGES)};
    memcpy(options.size, settings->values[HM_SET_SIZE].numbers, sizeof options.size);
    return options;
}

hm_status hm_connect_from(const hm_settings *settings, hm_client **client, hm_error *error) {
    const char *server = hm_text_of(settings, HM_SET_SERVER);
    const hm_client_options options = {sizeof options,
                                       server ? server : hm_text_of(settings, HM_SET_BIND),
                                       hm_text_of(settings, HM_SET_KEY),
                                       hm_text_of(settings, HM_SET_HALL),
                                       NULL,
                                       hm_number_of(settings, HM_SET_TIMEOUT)};
    return hm_client_connect(&options, client, error);
}

hm_exchange_options hm_exchange_options_from(const hm_settings *settings) {
    hm_exchange_options options =
        hm_default_exchange_options(hm_number_of(settings, HM_SET_RESOLUTION), hm_printed_warnings());
    memcpy(options.heights, settings->values[HM_SET_HEIGHTS].numbers, sizeof options.heights);
    return options;
}

hm_pose hm_pose_of(const hm_settings *settings, hm_setting_id id) {
    const double *numbers = settings->values[id].numbers;
    return hm_pose_from_angles(numbers, numbers[3], numbers[4], numbers[5]);
}

hm_survey hm_survey_from(const hm_call *call) {
    const hm_settings *settings = call->settings;
    const hm_points_frame said = hm_number_of(settings, HM_SET_POINTS_IN) == 1 ? HM_IN_HALL_FRAME : HM_IN_SENSOR_FRAME;
    const bool speaks = call->ranks.own == 0;
    hm_survey survey = {.paths = call->operands,
                        .path_count = call->operand_count,
                        .poses_path = hm_text_of(settings, HM_SET_POSES),
                        .transform_path = hm_text_of(settings, HM_SET_TRANSFORM),
                        .has_mount = settings->values[HM_SET_MOUNT].is_given,
                        .base_from_sensor = hm_pose_of(settings, HM_SET_MOUNT),
                        .points_in = settings->values[HM_SET_POINTS_IN].is_given ? said : HM_AS_THE_FILE_SAYS,
                        .options = {.topics = hm_text_of(settings, HM_SET_TOPICS),
                                    .frame = hm_text_of(settings, HM_SET_FRAME),
                                    .depth_scale = hm_number_of(settings, HM_SET_DEPTH_SCALE),
                                    .warnings = speaks ? hm_printed_warnings() : (hm_warnings){0}},
                        .progress = speaks ? hm_print_progress : NULL};
    memcpy(survey.options.intrinsics, settings->values[HM_SET_INTRINSICS].numbers, sizeof survey.options.intrinsics);
    return survey;
}

hm_survey hm_model_survey_from(const hm_call *call) {
    hm_survey survey = hm_survey_from(call);
    survey.poses_path = hm_text_of(call->settings, HM_SET_MODEL_POSES);
    survey.transform_path = NULL;
    survey.options.warnings = hm_printed_model_warnings();
    return survey;
}

hm_status hm_open_operand(const hm_call *call, size_t index, hm_map **map, hm_error *error) {
    hm_exchange_options options = hm_exchange_options_from(call->settings);
    options.resolution = call->map ? call->map->resolution : options.resolution;
    return hm_map_open(call->context, call->operands[index], &options, map, error);
}

bool hm_wants_picture(const hm_settings *settings) {
    const char *output = hm_text_of(settings, HM_SET_OUTPUT);
    return output && hm_has_extension(output, HM_PICTURE_EXTENSIONS);
}

static const char *last_part(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash && slash[1] ? slash + 1 : path;
}

hm_path hm_title_for(const hm_call *call, const char *words) {
    hm_path title = {""};
    hm_path_format(&title, NULL, "%.200s %.200s", words, last_part(call->operands[0]));
    return title;
}

hm_path hm_title_for_changes(const hm_call *call) {
    hm_path title = {""};
    hm_path_format(&title, NULL, "Changes from %.200s to %.200s", last_part(call->operands[0]),
                   last_part(call->operands[1]));
    return title;
}

hm_status hm_check_output(const hm_call *call, const char *output, hm_error *error) {
    struct stat target, source;
    for (size_t i = 0; i < call->operand_count && stat(output, &target) == 0; i++) {
        if (stat(call->operands[i], &source) == 0 && source.st_dev == target.st_dev && source.st_ino == target.st_ino) {
            return hm_fail_input(
                error, "%s: it is one of the inputs, so it is left alone; give the output another name", output);
        }
    }
    return hm_check_writable(output, error);
}
