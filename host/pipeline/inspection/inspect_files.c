// Reads a twin and scans, inspects the one by the other, and writes the reports.
#include "host/pipeline/inspection/inspect_files.h"

#include <assert.h>

#include "formats/io/output.h"
#include "formats/text/json_file.h"
#include "formats/twins/file_kind.h"
#include "host/pipeline/inputs/folders.h"
#include "host/pipeline/inspection/twin_alignment.h"
#include "host/pipeline/viewer/report.h"

// Wrong coordinates are suspected where more than this many objects are off for each that is in place. The same number
// is allowed on top, so that a twin of a few objects raises no suspicion.
static const double suspect_ratio = 4;

typedef struct inspector {
    hm_context *context;
    const hm_inspect_files_options *options;
    hm_twin twin;
    hm_path_list files;
    hm_datum datum;
    hm_inspection inspection;
} inspector;

static bool wants_picture(const hm_inspect_files_options *options) {
    return options->output && hm_has_extension(options->output, HM_PICTURE_EXTENSIONS);
}

static hm_status measure(inspector *state, cJSON *answer, hm_error *error) {
    const hm_inspect_files_options *options = state->options;
    hm_survey scans = options->scans;
    const char *first_scan = scans.paths[0];
    hm_file_kind kind = HM_FILE_CLOUD;
    HM_TRY(hm_file_kind_of(first_scan, HM_PLY_BY_FACES, &kind, error));
    if (hm_is_twin(kind)) {
        return hm_fail_input(error, "%s is a twin; inspect takes one twin first, and then the scans", first_scan);
    }
    HM_TRY(hm_twin_read(options->twin_path, &scans.options.warnings, &state->twin, error));
    HM_TRY(hm_expand_folders(&scans, &state->files, error));

    hm_inspect_options inspecting = options->inspection;
    if (options->aligns) {
        const hm_twin_alignment_request request = {&state->twin, options->twin_path, &scans, &options->inspection};
        HM_TRY(hm_align_with_twin(state->context, &request, &state->datum, answer, error));
        inspecting.datum = &state->datum;
    }

    inspecting.measures_density |= options->density_path || wants_picture(options);
    HM_TRY(hm_inspection_begin(&state->inspection, state->context, &state->twin, &inspecting, error));
    HM_TRY(hm_inspection_add_survey(&state->inspection, &scans, error));
    return hm_inspection_finish(&state->inspection, error);
}

static double count_with_status(const cJSON *answer, const char *status) {
    return cJSON_GetNumberValue(hm_json_member(hm_json_member(answer, "counts"), status));
}

static void warn_of_wrong_coordinates(const hm_warnings *warnings, const cJSON *answer) {
    const double off = count_with_status(answer, "shifted") + count_with_status(answer, "missing");
    if (off > suspect_ratio * (1 + count_with_status(answer, "in_place"))) {
        hm_warn(warnings, "nearly nothing is in place; if the scans are not in the twin's coordinates, find their "
                          "place with `align`");
    }
}

// Objects that were measured, but too roughly for a verdict, are unobserved. More scans would seldom help them.
static void warn_of_fine_tolerance(const hm_warnings *warnings, const hm_inspection *inspection) {
    size_t found = 0, undecided = 0;
    for (const hm_inspected_object *object = inspection->objects.items; object < hm_array_end(&inspection->objects);
         object++) {
        if (object->is_found && !object->is_shell) {
            found++;
            undecided += object->verdict == HM_INSPECTED_UNOBSERVED;
        }
    }

    if (2 * undecided > found) {
        hm_warn(warnings,
                "%zu of the %zu objects that were found are not measured well enough for a verdict at %g mm; see their "
                "deviations, and raise `tolerance`",
                undecided, found, 1000 * inspection->options.tolerance);
    }
}

static hm_status write_outputs(const inspector *state, const cJSON *answer, hm_error *error) {
    const hm_inspect_files_options *options = state->options;
    if (options->as_built_path) {
        HM_TRY(hm_write_as_built(&state->inspection, options->as_built_path, error));
    }
    if (options->density_path) {
        HM_TRY(hm_write_density(&state->inspection, options->density_path, error));
    }

    if (!options->output) {
        return HM_OK;
    }
    if (wants_picture(options)) {
        return hm_report_inspection(options->output, options->title, &state->inspection, answer, error);
    }
    if (hm_has_extension(options->output, "csv")) {
        return hm_write_inspection_csv(options->output, answer, error);
    }
    return hm_json_write(options->output, answer, error);
}

static hm_status inspect(inspector *state, cJSON *answer, hm_error *error) {
    HM_TRY(measure(state, answer, error));
    HM_TRY_ALLOC(hm_inspection_add_json(&state->inspection, answer), error);
    if (!state->options->aligns) {
        warn_of_wrong_coordinates(&state->options->scans.options.warnings, answer);
    }
    warn_of_fine_tolerance(&state->options->scans.options.warnings, &state->inspection);
    return write_outputs(state, answer, error);
}

hm_status hm_inspect_files(hm_context *context, const hm_inspect_files_options *options, cJSON *answer,
                           hm_error *error) {
    assert(options->scans.path_count > 0);
    inspector state = {.context = context, .options = options};
    const hm_status status = inspect(&state, answer, error);

    hm_inspection_free(&state.inspection);
    hm_path_list_free(&state.files);
    hm_twin_free(&state.twin);
    return status;
}
