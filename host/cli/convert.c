// hallmap convert: converts, merges, crops and thins clouds, maps and twins.
#include "formats/clouds/cloud_writer.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/convert/convert_clouds.h"
#include "host/pipeline/convert/convert_maps.h"

static hm_status check(const hm_call *call, hm_error *error) {
    const hm_settings *settings = call->settings;
    const char *output = hm_text_of(settings, HM_SET_OUTPUT);
    if (!output || !hm_has_extension(output, HM_CLOUD_EXTENSIONS " " HM_MAP_EXTENSIONS)) {
        return hm_fail_input(error, "convert needs -o FILE, with the extension of a cloud (" HM_CLOUD_EXTENSIONS
                                    ") or of a map (" HM_MAP_EXTENSIONS ")");
    }

    const bool writes_map = hm_has_extension(output, HM_MAP_EXTENSIONS);
    if (writes_map && (hm_is_given(settings, HM_SET_BOX) || hm_is_given(settings, HM_SET_THIN))) {
        return hm_fail_input(error, "--box and --thin apply only where a cloud is written");
    }
    if (!writes_map && hm_is_given(settings, HM_SET_FORGET)) {
        return hm_fail_input(error, "--forget applies only where a map is written");
    }

    const double *heights = hm_numbers_of(settings, HM_SET_HEIGHTS);
    if (heights[0] >= heights[1]) {
        return hm_fail_input(error, "--heights takes the lower one first");
    }
    return HM_OK;
}

static hm_status write_map(hm_call *call, hm_error *error) {
    const hm_settings *settings = call->settings;
    const hm_value *forgotten = &settings->values[HM_SET_FORGET];
    const hm_convert_maps_options options = {.paths = call->operands,
                                             .path_count = call->operand_count,
                                             .exchange = hm_exchange_options_from(settings),
                                             .has_resolution = hm_is_given(settings, HM_SET_RESOLUTION),
                                             .forgotten = forgotten->boxes.items,
                                             .forgotten_count = forgotten->boxes.count,
                                             .output = hm_text_of(settings, HM_SET_OUTPUT)};
    return hm_convert_maps(call->context, &options, call->answer, error);
}

static hm_status write_cloud(hm_call *call, hm_error *error) {
    const hm_settings *settings = call->settings;
    const hm_convert_clouds_options options = {.inputs = hm_survey_from(call),
                                               .exchange = hm_exchange_options_from(settings),
                                               .crop = hm_box_from(settings),
                                               .thinning_edge = hm_number_of(settings, HM_SET_THIN),
                                               .output = hm_text_of(settings, HM_SET_OUTPUT)};
    return hm_convert_clouds(call->context, &options, call->answer, error);
}

static hm_status run(hm_call *call, hm_error *error) {
    HM_TRY(hm_check_output(call, HM_SET_OUTPUT, error));
    if (hm_has_extension(hm_text_of(call->settings, HM_SET_OUTPUT), HM_MAP_EXTENSIONS)) {
        return write_map(call, error);
    }
    return write_cloud(call, error);
}

const hm_command hm_convert_command = {
    .name = "convert",
    .bit = HM_FOR_CONVERT,
    .operands = "FILE... -o FILE",
    .fewest_operands = 1,
    .most_operands = SIZE_MAX,
    .summary = "Convert, merge, crop and thin clouds, maps and twins",
    .example = "setups/ --thin 0.02 -o hall.las",
    .check = check,
    .run = run,
    .print = hm_print_members,
};
