// hallmap inspect
#include <stdio.h>

#include "formats/io/output.h"
#include "formats/text/json_file.h"
#include "formats/twins/file_kind.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/viewer/report.h"

typedef struct inspecting {
    hm_twin twin;
    hm_path_list files;
    hm_inspection inspection;
} inspecting;

static const struct {
    hm_setting_id id;
    const char *extensions;
} outputs[] = {{HM_SET_OUTPUT, "csv json " HM_PICTURE_EXTENSIONS}, {HM_SET_AS_BUILT, "csv"}, {HM_SET_DENSITY, "ply"}};

static hm_status check(const hm_settings *settings, hm_error *error) {
    for (size_t i = 0; i < HM_COUNT_OF(outputs); i++) {
        const char *path = hm_text_of(settings, outputs[i].id);
        if (path && !hm_has_extension(path, outputs[i].extensions)) {
            return hm_fail_input(error, "--%s takes a file with one of the extensions %s",
                                 hm_setting_table[outputs[i].id].name, outputs[i].extensions);
        }
    }
    return HM_OK;
}

static hm_status write_files(const hm_call *call, const hm_inspection *inspection, hm_error *error) {
    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT),
               *as_built = hm_text_of(call->settings, HM_SET_AS_BUILT),
               *density = hm_text_of(call->settings, HM_SET_DENSITY);
    HM_TRY(as_built ? hm_write_as_built(inspection, as_built, error) : HM_OK);
    HM_TRY(density ? hm_write_density(inspection, density, error) : HM_OK);
    if (hm_wants_picture(call->settings)) {
        return hm_report_inspection(output, hm_title_for(call, "Installation check of").text, inspection, call->answer,
                                    error);
    }
    return output ? (hm_has_extension(output, "csv") ? hm_write_inspection_csv : hm_json_write)(output, call->answer,
                                                                                                error)
                  : HM_OK;
}

static hm_status inspect(hm_call *call, inspecting *job, hm_error *error) {
    const hm_settings *settings = call->settings;
    hm_survey survey = hm_survey_from(call);
    hm_inspect_options options = hm_default_inspect_options();
    options.tolerance =
        settings->values[HM_SET_TOLERANCE].is_given ? hm_number_of(settings, HM_SET_TOLERANCE) : options.tolerance;
    options.angle_tolerance = hm_number_of(settings, HM_SET_ANGLE_TOLERANCE);
    options.max_shift = hm_number_of(settings, HM_SET_MAX_SHIFT);
    options.sensor = call->sensor;
    options.measures_density = hm_text_of(settings, HM_SET_DENSITY) || hm_wants_picture(settings);
    for (size_t i = 0; i < HM_COUNT_OF(outputs); i++) {
        HM_TRY(hm_text_of(settings, outputs[i].id) ? hm_check_output(call, hm_text_of(settings, outputs[i].id), error)
                                                   : HM_OK);
    }
    if (hm_is_twin(hm_file_kind_of(call->operands[1], hm_has_faces(call->operands[1])))) {
        return hm_fail_input(error, "%s is a twin; inspect takes one twin first, and then the scans",
                             call->operands[1]);
    }
    HM_TRY(hm_twin_read(call->operands[0], &survey.options.warnings, &job->twin, error));
    HM_TRY(hm_list_scans(call->operands + 1, call->operand_count - 1, &job->files, error));
    survey.paths = (const char *const *)job->files.items;
    survey.path_count = job->files.count;
    HM_TRY(hm_inspection_begin(&job->inspection, call->context, &job->twin, &options, error));
    HM_TRY(hm_inspection_add_survey(&job->inspection, &survey, error));
    HM_TRY(hm_inspection_finish(&job->inspection, error));
    HM_TRY(hm_inspection_add_json(&job->inspection, call->answer) ? HM_OK : hm_fail_memory(error));
    const cJSON *counts = hm_json_member(call->answer, "counts");
    if (hm_number_in(counts, "shifted") + hm_number_in(counts, "missing") > 4 + 4 * hm_number_in(counts, "in_place")) {
        hm_print_note(
            "warning",
            "nearly nothing is in place; if the scans are not in the twin's coordinates, align them with `hallmap "
            "register` and give its result as --transform");
    }
    return write_files(call, &job->inspection, error);
}

static hm_status run(hm_call *call, hm_error *error) {
    inspecting job = {0};
    const hm_status status = inspect(call, &job, error);
    hm_inspection_free(&job.inspection);
    hm_path_list_free(&job.files);
    hm_twin_free(&job.twin);
    return status;
}

static void print_object(const cJSON *object) {
    printf("%-24s %-11s", hm_text_in(object, "name"), hm_text_in(object, "status"));
    if (hm_json_member(object, "offset")) {
        printf(" %8.1f %8.1f %8.1f %9.2f %8.0f%s%s", 1000 * hm_coordinate_in(object, "offset", 0),
               1000 * hm_coordinate_in(object, "offset", 1), 1000 * hm_coordinate_in(object, "offset", 2),
               hm_coordinate_in(object, "rotation", 2) / HM_DEGREE, 100 * hm_number_in(object, "seen"),
               strcmp(hm_text_in(object, "shape"), "differs") == 0 ? "  shape differs" : "",
               hm_json_member(object, "unconstrained")->child ? "  partly unconstrained" : "");
    }
    putchar('\n');
}

static void print(const cJSON *answer) {
    const cJSON *item = NULL, *counts = hm_json_member(answer, "counts");
    int rows = 0;
    cJSON_ArrayForEach(item, hm_json_member(answer, "objects")) {
        if (strcmp(hm_text_in(item, "status"), "in_place") != 0 || strcmp(hm_text_in(item, "shape"), "differs") == 0) {
            printf(rows++ ? "%.0s" : "%-24s status        x [mm]   y [mm]   z [mm] yaw [deg] seen [%%]\n", "object");
            print_object(item);
        }
    }
    cJSON_ArrayForEach(item, hm_json_member(answer, "extras")) {
        printf("Not in the twin: from %.2f, %.2f, %.2f to %.2f, %.2f, %.2f\n", hm_coordinate_in(item, "min", 0),
               hm_coordinate_in(item, "min", 1), hm_coordinate_in(item, "min", 2), hm_coordinate_in(item, "max", 0),
               hm_coordinate_in(item, "max", 1), hm_coordinate_in(item, "max", 2));
    }
    cJSON_ArrayForEach(item, hm_json_member(answer, "density")) {
        printf("from %3.0f mm %5.1f %% %.*s\n", 1000 * hm_number_in(item, "from"), 100 * hm_number_in(item, "share"),
               (int)(50 * hm_number_in(item, "share")), "##################################################");
    }
    printf("%.0f in place, %.0f shifted, %.0f missing and %.0f unobserved, at a tolerance of %g mm.\n",
           hm_number_in(counts, "in_place"), hm_number_in(counts, "shifted"), hm_number_in(counts, "missing"),
           hm_number_in(counts, "unobserved"), 1000 * hm_number_in(answer, "tolerance"));
}

const hm_command hm_inspect_command = {"inspect",
                                       HM_FOR_INSPECT,
                                       "TWIN SCAN...",
                                       2,
                                       SIZE_MAX,
                                       "Measure each object's offset from its place in a twin",
                                       "layout.csv setups/ --tolerance 0.005 -o offsets.csv",
                                       check,
                                       run,
                                       print};
