// Turns settings into the library's options.
#include <sys/stat.h>

#include "formats/output.h"
#include "host/cli/command.h"
#include "host/cli/print.h"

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

hm_next_options hm_next_options_from(const hm_call *call) {
    const hm_value *from = &call->settings->values[HM_SET_FROM];
    hm_next_options options = hm_default_next_options();
    options.from = from->is_given ? from->numbers : NULL;
    options.sensor = call->sensor;
    options.count = (int)hm_number_of(call->settings, HM_SET_COUNT);
    options.robot_radius = hm_number_of(call->settings, HM_SET_ROBOT_RADIUS);
    return options;
}

hm_exchange_options hm_exchange_options_from(const hm_settings *settings) {
    hm_exchange_options options =
        hm_default_exchange_options(hm_number_of(settings, HM_SET_RESOLUTION), hm_printed_warnings());
    memcpy(options.heights, settings->values[HM_SET_HEIGHTS].numbers, sizeof options.heights);
    return options;
}

hm_survey hm_survey_from(const hm_call *call) {
    const hm_settings *settings = call->settings;
    const hm_points_frame said = hm_number_of(settings, HM_SET_POINTS_IN) == 1 ? HM_IN_HALL_FRAME : HM_IN_SENSOR_FRAME;
    const bool speaks = call->ranks.own == 0;
    hm_survey survey = {.paths = call->operands,
                        .path_count = call->operand_count,
                        .poses_path = hm_text_of(settings, HM_SET_POSES),
                        .points_in = settings->values[HM_SET_POINTS_IN].is_given ? said : HM_AS_THE_FILE_SAYS,
                        .options = {.topics = hm_text_of(settings, HM_SET_TOPICS),
                                    .frame = hm_text_of(settings, HM_SET_FRAME),
                                    .depth_scale = hm_number_of(settings, HM_SET_DEPTH_SCALE),
                                    .warnings = speaks ? hm_printed_warnings() : (hm_warnings){0}},
                        .progress = speaks ? hm_print_progress : NULL};
    memcpy(survey.options.intrinsics, settings->values[HM_SET_INTRINSICS].numbers, sizeof survey.options.intrinsics);
    return survey;
}

hm_status hm_open_operand(const hm_call *call, size_t index, hm_map **map, hm_error *error) {
    hm_exchange_options options = hm_exchange_options_from(call->settings);
    options.resolution = call->map ? call->map->resolution : options.resolution;
    return hm_map_open(call->context, call->operands[index], &options, map, error);
}

hm_status hm_check_output(const hm_call *call, const char *output, hm_error *error) {
    struct stat target, source;
    for (size_t i = 0; i < call->operand_count && stat(output, &target) == 0; i++) {
        if (stat(call->operands[i], &source) == 0 && source.st_dev == target.st_dev && source.st_ino == target.st_ino) {
            return hm_fail_input(error, "%s: it is one of the inputs, so it is left alone; give -o another name",
                                 output);
        }
    }
    return hm_check_writable(output, error);
}
