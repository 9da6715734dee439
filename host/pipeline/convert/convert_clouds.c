// Streams points from all inputs through a crop and a voxel filter into one cloud file.
#include "host/pipeline/convert/convert_clouds.h"

#include "formats/clouds/cloud_writer.h"
#include "formats/twins/file_kind.h"
#include "host/pipeline/inputs/folders.h"
#include "kernels/edit.h"

typedef struct conversion {
    hm_context *context;
    const hm_convert_clouds_options *options;
    hm_map *filled; // the voxels that have their point already; null without thinning
    hm_edit edit;   // of that map
    hm_cloud_writer writer;
} conversion;

static hm_status fill_voxel(conversion *pass, const double point[3], hm_error *error) {
    HM_TRY(hm_lattice_check(point, error));

    int64_t low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = hm_lattice_voxel(pass->filled->resolution, point[axis]);
        high[axis] = low[axis] + 1;
    }
    return hm_edit_fill(&pass->edit, low, high, HM_VOXEL_SOLID, error);
}

static hm_status filter_point(void *user, const double point[3], bool is_valid, hm_error *error) {
    conversion *pass = user;
    if (!is_valid || !hm_box_holds(&pass->options->crop, point, 0)) {
        return HM_OK;
    }

    if (pass->filled) {
        if (hm_map_query(pass->filled, point) != HM_UNKNOWN) {
            return HM_OK;
        }
        HM_TRY(fill_voxel(pass, point, error));
    }
    return hm_cloud_writer_add(&pass->writer, point, error);
}

static hm_status add_twin(conversion *pass, const char *path, hm_error *error) {
    const hm_exchange_options *exchange = &pass->options->exchange;
    hm_twin twin = {0};
    hm_status status = hm_twin_read(path, &exchange->warnings, &twin, error);
    if (status == HM_OK) {
        status = hm_twin_sample(&twin, exchange->resolution, filter_point, pass, error);
    }
    hm_twin_free(&twin);
    return status;
}

static hm_status add_map(conversion *pass, const char *path, hm_error *error) {
    hm_map *map = NULL;
    hm_status status = hm_map_open(pass->context, path, &pass->options->exchange, &map, error);
    if (status == HM_OK) {
        status = hm_map_visit_occupied(map, filter_point, pass, error);
    }
    hm_map_destroy(map);
    return status;
}

// The clouds come last and as one survey, since they share the pose file. `cloud_paths` has room for all inputs.
static hm_status add_inputs(conversion *pass, const char **cloud_paths, hm_error *error) {
    const hm_survey *inputs = &pass->options->inputs;
    hm_survey clouds = *inputs;
    clouds.paths = cloud_paths;
    clouds.path_count = 0;

    for (size_t i = 0; i < inputs->path_count; i++) {
        const char *path = inputs->paths[i];
        hm_file_kind kind = HM_FILE_CLOUD;
        HM_TRY(hm_file_kind_of(path, HM_PLY_AS_CLOUD, &kind, error));

        if (kind == HM_FILE_CLOUD) {
            cloud_paths[clouds.path_count++] = path;
        } else if (hm_is_twin(kind)) {
            HM_TRY(add_twin(pass, path, error));
        } else {
            HM_TRY(add_map(pass, path, error));
        }
    }

    uint64_t scans = 0;
    return hm_survey_visit_points(&clouds, filter_point, pass, &scans, error);
}

static hm_status write_points(conversion *pass, hm_error *error) {
    const char **cloud_paths = (const char **)calloc(pass->options->inputs.path_count, sizeof *cloud_paths);
    HM_TRY_ALLOC(cloud_paths, error);

    const hm_status status = add_inputs(pass, cloud_paths, error);
    free((void *)cloud_paths);
    return status;
}

// Makes one pass over the inputs. Afterwards the closed writer still tells how it went.
static hm_status write_cloud(hm_context *context, const hm_convert_clouds_options *options, bool uses_doubles,
                             conversion *pass, hm_error *error) {
    *pass = (conversion){.context = context, .options = options};
    if (options->thinning_edge > 0) {
        HM_TRY(hm_map_new(options->thinning_edge, &pass->filled, error));
        pass->edit = hm_edit_begin(&pass->filled->grid, context->budget_bytes);
    }

    hm_status status = hm_cloud_writer_open(options->output, uses_doubles, &pass->writer, error);
    if (status == HM_OK) {
        status = write_points(pass, error);
    }
    hm_map_destroy(pass->filled);
    return hm_cloud_writer_close(&pass->writer, status, error);
}

static bool has_stream(const hm_survey *inputs) {
    for (size_t i = 0; i < inputs->path_count; i++) {
        if (hm_is_stream(inputs->paths[i])) {
            return true;
        }
    }
    return false;
}

hm_status hm_convert_clouds(hm_context *context, const hm_convert_clouds_options *options, cJSON *answer,
                            hm_error *error) {
    HM_TRY_ALLOC(hm_json_add_text(answer, "file", options->output), error);

    // Floats are tried first, and a point that needs doubles starts a second pass. A stream cannot be read again, so it
    // gets doubles from the start.
    conversion pass;
    hm_status status = write_cloud(context, options, has_stream(&options->inputs), &pass, error);
    if (pass.writer.wants_doubles) {
        status = write_cloud(context, options, true, &pass, error);
    }
    HM_TRY(status);

    if (pass.writer.count == 0) {
        hm_warn(&options->exchange.warnings, "no point is left, so the cloud is empty");
    }
    HM_TRY_ALLOC(hm_json_add_number(answer, "points", (double)pass.writer.count), error);
    return HM_OK;
}
