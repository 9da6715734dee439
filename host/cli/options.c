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

hm_survey hm_survey_from(const hm_call *call) {
    return (hm_survey){.paths = call->operands,
                       .path_count = call->operand_count,
                       .poses_path = hm_text_of(call->settings, HM_SET_POSES),
                       .points_in_hall = hm_number_of(call->settings, HM_SET_POINTS_IN) == 1,
                       .warnings = hm_printed_warnings(),
                       .progress = hm_print_progress};
}
