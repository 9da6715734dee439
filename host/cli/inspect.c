// hallmap inspect: measures each object's offset from its place in a twin.
#include <stdio.h>

#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/inspection/inspect_files.h"
#include "host/pipeline/viewer/report.h"

static const struct {
    hm_setting_id id;
    const char *extensions;
} outputs[] = {{HM_SET_OUTPUT, "csv json " HM_PICTURE_EXTENSIONS}, {HM_SET_AS_BUILT, "csv"}, {HM_SET_DENSITY, "ply"}};

static hm_status check(const hm_call *call, hm_error *error) {
    for (size_t i = 0; i < HM_COUNT_OF(outputs); i++) {
        const char *path = hm_text_of(call->settings, outputs[i].id);
        if (path && !hm_has_extension(path, outputs[i].extensions)) {
            return hm_fail_input(error, "--%s takes a file with one of the extensions %s",
                                 hm_flag_name(outputs[i].id).text, outputs[i].extensions);
        }
    }
    return HM_OK;
}

static hm_inspect_options inspect_options_from(const hm_call *call) {
    hm_inspect_options options = hm_default_inspect_options();
    options.tolerance = hm_given_number_or(call->settings, HM_SET_TOLERANCE, options.tolerance);
    options.angle_tolerance = hm_number_of(call->settings, HM_SET_ANGLE_TOLERANCE);
    options.max_shift = hm_number_of(call->settings, HM_SET_MAX_SHIFT);
    options.sensor = call->sensor;
    return options;
}

static hm_status run(hm_call *call, hm_error *error) {
    for (size_t i = 0; i < HM_COUNT_OF(outputs); i++) {
        HM_TRY(hm_check_output(call, outputs[i].id, error));
    }

    const hm_path title = hm_title_for(call, "Installation check of");
    const hm_inspect_files_options options = {.twin_path = call->operands[0],
                                              .scans = hm_scans_survey_from(call),
                                              .inspection = inspect_options_from(call),
                                              .aligns = hm_is_on(call->settings, HM_SET_ALIGN),
                                              .output = hm_text_of(call->settings, HM_SET_OUTPUT),
                                              .title = title.text,
                                              .as_built_path = hm_text_of(call->settings, HM_SET_AS_BUILT),
                                              .density_path = hm_text_of(call->settings, HM_SET_DENSITY)};
    return hm_inspect_files(call->context, &options, call->answer, error);
}

static void print_object(const cJSON *object) {
    printf("%-24s %-11s", hm_text_in(object, "name"), hm_text_in(object, "status"));
    if (hm_json_member(object, "offset")) {
        const double deviation =
            fmax(hm_coordinate_in(object, "offset_deviation", 0), hm_coordinate_in(object, "offset_deviation", 1));
        printf(" %8.1f %8.1f %8.1f %9.2f %8.0f %14.1f%s%s", 1000 * hm_coordinate_in(object, "offset", 0),
               1000 * hm_coordinate_in(object, "offset", 1), 1000 * hm_coordinate_in(object, "offset", 2),
               hm_coordinate_in(object, "rotation", 2) / HM_DEGREE, 100 * hm_number_in(object, "seen"),
               1000 * deviation, hm_text_is(object, "shape", "differs") ? "  shape differs" : "",
               hm_json_member(object, "unconstrained")->child ? "  partly unconstrained" : "");
    }
    putchar('\n');
}

// Objects that are as designed are left out, and so is the heading if they all are.
static void print_objects(const cJSON *objects) {
    bool has_heading = false;
    const cJSON *object = NULL;
    cJSON_ArrayForEach(object, objects) {
        if (hm_text_is(object, "status", "in_place") && !hm_text_is(object, "shape", "differs")) {
            continue;
        }
        if (!has_heading) {
            printf("%-24s status        x [mm]   y [mm]   z [mm] yaw [deg] seen [%%] deviation [mm]\n", "object");
            has_heading = true;
        }
        print_object(object);
    }
}

static void print_extras(const cJSON *extras) {
    const cJSON *extra = NULL;
    cJSON_ArrayForEach(extra, extras) {
        printf("Not in the twin: from %.2f, %.2f, %.2f to %.2f, %.2f, %.2f\n", hm_coordinate_in(extra, "min", 0),
               hm_coordinate_in(extra, "min", 1), hm_coordinate_in(extra, "min", 2), hm_coordinate_in(extra, "max", 0),
               hm_coordinate_in(extra, "max", 1), hm_coordinate_in(extra, "max", 2));
    }
}

static void print_histogram(const cJSON *bins) {
    static const char full_bar[] = "##################################################";
    const cJSON *bin = NULL;
    cJSON_ArrayForEach(bin, bins) {
        const double share = hm_number_in(bin, "share");
        printf("from %3.0f mm %5.1f %% %.*s\n", 1000 * hm_number_in(bin, "from"), 100 * share,
               (int)((double)strlen(full_bar) * share), full_bar);
    }
}

static void print_alignment(const cJSON *alignment) {
    if (!alignment) {
        return;
    }

    printf("Aligned by X,Y,Z,RX,RY,RZ =");
    for (int i = 0; i < 6; i++) {
        printf("%s%.*f", i > 0 ? "," : " ", i < 3 ? 4 : 6, hm_coordinate_in(alignment, "transform", i));
    }
    printf(", with deviations of %.1f mm and %.3f degrees.\n", 1000 * hm_number_in(alignment, "position_deviation"),
           hm_number_in(alignment, "angle_deviation") / HM_DEGREE);
}

static void print(const cJSON *answer) {
    print_alignment(hm_json_member(answer, "alignment"));
    print_objects(hm_json_member(answer, "objects"));
    print_extras(hm_json_member(answer, "extras"));
    print_histogram(hm_json_member(answer, "density"));

    const cJSON *counts = hm_json_member(answer, "counts");
    printf("%.0f in place, %.0f shifted, %.0f missing and %.0f unobserved, at a tolerance of %g mm.\n",
           hm_number_in(counts, "in_place"), hm_number_in(counts, "shifted"), hm_number_in(counts, "missing"),
           hm_number_in(counts, "unobserved"), 1000 * hm_number_in(answer, "tolerance"));
}

const hm_command hm_inspect_command = {
    .name = "inspect",
    .bit = HM_FOR_INSPECT,
    .operands = "TWIN SCAN...",
    .fewest_operands = 2,
    .most_operands = SIZE_MAX,
    .summary = "Measure each object's offset from its place in a twin",
    .example = "layout.csv setups/ --tolerance 0.005 -o offsets.csv",
    .check = check,
    .run = run,
    .print = print,
};
