// hallmap convert
#include <sys/stat.h>

#include "formats/clouds/cloud_writer.h"
#include "formats/twins/file_kind.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/core/map/answers.h"
#include "kernels/edit.h"

static hm_status check(const hm_settings *settings, hm_error *error) {
    const hm_value *values = settings->values;
    const char *output = hm_text_of(settings, HM_SET_OUTPUT);
    if (!output || !hm_has_extension(output, HM_CLOUD_EXTENSIONS " " HM_MAP_EXTENSIONS)) {
        return hm_fail_input(error, "convert needs -o FILE, with the extension of a cloud (" HM_CLOUD_EXTENSIONS
                                    ") or of a map (" HM_MAP_EXTENSIONS ")");
    }
    if (hm_has_extension(output, HM_MAP_EXTENSIONS) && (values[HM_SET_BOX].is_given || values[HM_SET_THIN].is_given)) {
        return hm_fail_input(error, "--box and --thin apply only where a cloud is written");
    }
    if (!hm_has_extension(output, HM_MAP_EXTENSIONS) && values[HM_SET_FORGET].is_given) {
        return hm_fail_input(error, "--forget applies only where a map is written");
    }
    return values[HM_SET_HEIGHTS].numbers[0] < values[HM_SET_HEIGHTS].numbers[1]
               ? HM_OK
               : hm_fail_input(error, "--heights takes the lower one first");
}

static hm_status convert_maps(hm_call *call, const char *output, hm_error *error) {
    hm_exchange_options options = hm_exchange_options_from(call->settings);
    for (size_t i = 0; i < call->operand_count; i++) {
        hm_map_destroy(call->model);
        call->model = NULL;
        HM_TRY(hm_map_open(call->context, call->operands[i], &options, i == 0 ? &call->map : &call->model, error));
        HM_TRY_AT(i == 0 ? HM_OK : hm_map_merge(call->context, call->map, call->model, error), error, "%s",
                  call->operands[i]);
        options.resolution = call->map->resolution;
    }
    if (call->settings->values[HM_SET_RESOLUTION].is_given &&
        options.resolution != hm_number_of(call->settings, HM_SET_RESOLUTION)) {
        hm_warn(&options.warnings, "%s keeps its resolution of %g m; --resolution is for twins", call->operands[0],
                options.resolution);
    }
    const hm_value *forgotten = &call->settings->values[HM_SET_FORGET];
    for (size_t i = 0; i < forgotten->boxes.count; i++) {
        HM_TRY(hm_map_forget(call->context, call->map, &forgotten->boxes.items[i], error));
    }
    HM_TRY(hm_map_write(call->context, call->map, output, &options, error));
    return hm_answer_status(call->context, call->map, call->answer, error);
}

typedef struct sieve {
    hm_box crop;
    hm_map *taken; // the voxels that have their point; null without thinning
    hm_edit edit;
    hm_cloud_writer writer;
} sieve;

static hm_status sift(void *user, const double point[3], bool is_valid, hm_error *error) {
    sieve *job = user;
    if (!is_valid || !hm_box_holds(&job->crop, point, 0) ||
        (job->taken && hm_map_query(job->taken, point) != HM_UNKNOWN)) {
        return HM_OK;
    }
    if (job->taken) {
        HM_TRY(hm_lattice_check(point, error));
        int64_t low[3], high[3];
        for (int axis = 0; axis < 3; axis++) {
            low[axis] = hm_lattice_voxel(job->taken->resolution, point[axis]);
            high[axis] = low[axis] + 1;
        }
        HM_TRY(hm_edit_fill(&job->edit, low, high, HM_VOXEL_SOLID, error));
    }
    return hm_cloud_writer_add(&job->writer, point, error);
}

static hm_status sift_model(hm_call *call, const char *path, sieve *job, hm_error *error) {
    const hm_exchange_options options = hm_exchange_options_from(call->settings);
    hm_twin twin = {0};
    hm_map *map = NULL;
    const bool is_twin = hm_is_twin(hm_file_kind_of(path, false));
    hm_status status = is_twin ? hm_twin_read(path, &options.warnings, &twin, error)
                               : hm_map_open(call->context, path, &options, &map, error);
    if (status == HM_OK) {
        status = is_twin ? hm_twin_sample(&twin, options.resolution, sift, job, error)
                         : hm_map_visit_occupied(map, sift, job, error);
    }
    hm_twin_free(&twin);
    hm_map_destroy(map);
    return status;
}

// The clouds go together, as they share the pose file.
static hm_status sift_all(hm_call *call, sieve *job, hm_error *error) {
    hm_survey survey = hm_survey_from(call);
    const char **clouds = (const char **)calloc(call->operand_count, sizeof *clouds);
    hm_status status = clouds ? HM_OK : hm_fail_memory(error);
    survey.paths = clouds;
    survey.path_count = 0;
    for (size_t i = 0; i < call->operand_count && status == HM_OK; i++) {
        if (hm_file_kind_of(call->operands[i], false) == HM_FILE_CLOUD) {
            clouds[survey.path_count++] = call->operands[i];
        } else {
            status = sift_model(call, call->operands[i], job, error);
        }
    }
    uint64_t scans = 0;
    status = status == HM_OK ? hm_survey_visit_points(&survey, sift, job, &scans, error) : status;
    free((void *)clouds);
    return status;
}

static hm_status write_cloud(hm_call *call, const char *output, bool uses_doubles, sieve *job, hm_error *error) {
    const hm_value *values = call->settings->values;
    *job = (sieve){.crop = hm_box_from(call->settings)};
    if (values[HM_SET_THIN].is_given) {
        HM_TRY(hm_map_new(values[HM_SET_THIN].numbers[0], &job->taken, error));
        job->edit = hm_edit_begin(&job->taken->grid, call->context->budget_bytes);
    }
    hm_status status = hm_cloud_writer_open(output, uses_doubles, &job->writer, error);
    status = status == HM_OK ? sift_all(call, job, error) : status;
    hm_map_destroy(job->taken);
    return hm_cloud_writer_close(&job->writer, status, error);
}

static bool can_read_twice(const hm_call *call) {
    struct stat facts;
    for (size_t i = 0; i < call->operand_count; i++) {
        if (stat(call->operands[i], &facts) == 0 && !S_ISREG(facts.st_mode) && !S_ISDIR(facts.st_mode)) {
            return false;
        }
    }
    return true;
}

static hm_status run(hm_call *call, hm_error *error) {
    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT);
    HM_TRY(hm_check_output(call, output, error));
    if (!hm_json_add_text(call->answer, "file", output)) {
        return hm_fail_memory(error);
    }
    if (hm_has_extension(output, HM_MAP_EXTENSIONS)) {
        return convert_maps(call, output, error);
    }
    sieve job;
    const hm_status status = write_cloud(call, output, !can_read_twice(call), &job, error);
    HM_TRY(job.writer.wants_doubles ? write_cloud(call, output, true, &job, error) : status);
    if (job.writer.count == 0) {
        hm_print_note("warning", "no point is left, so the cloud is empty");
    }
    return hm_json_add_number(call->answer, "points", (double)job.writer.count) ? HM_OK : hm_fail_memory(error);
}

const hm_command hm_convert_command = {"convert",
                                       HM_FOR_CONVERT,
                                       "FILE... -o FILE",
                                       1,
                                       SIZE_MAX,
                                       "Convert, merge, crop and thin clouds, maps and twins",
                                       "setups/ --thin 0.02 -o hall.las",
                                       check,
                                       run,
                                       hm_print_members};
