// Turns settings into the library's options.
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

hm_compare_options hm_compare_options_from(const hm_settings *settings) {
    hm_compare_options options = hm_default_compare_options();
    options.min_voxels = (int)hm_number_of(settings, HM_SET_MIN_VOXELS);
    return options;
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
