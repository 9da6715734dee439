// Reads a gripper and views of objects, finds grasps, and writes them.
#include "host/pipeline/grasping/grasp_files.h"

#include "formats/text/json_file.h"
#include "host/analysis/grasp/grasping.h"
#include "host/pipeline/inputs/folders.h"

static hm_status read_gripper(const char *path, hm_gripper *gripper, hm_error *error) {
    cJSON *json = NULL;
    HM_TRY(hm_json_read(path, &json, error));

    const hm_status status = hm_gripper_read(json, gripper, error);
    cJSON_Delete(json);
    return hm_placed(status, error, "%s", path);
}

static hm_status configure(const hm_grasp_files_options *options, hm_grasping *grasping, hm_error *error) {
    if (options->gripper_path) {
        HM_TRY(read_gripper(options->gripper_path, &grasping->gripper, error));
    }
    if (options->opening > 0) {
        grasping->gripper.opening = options->opening;
    }

    if (options->count > 0) {
        grasping->count = options->count;
    }
    grasping->radius = options->radius;
    grasping->has_support = options->has_support;

    static const hm_box everywhere = {{-INFINITY, -INFINITY, -INFINITY}, {INFINITY, INFINITY, INFINITY}};
    grasping->clutter.has_box = options->box != NULL;
    grasping->clutter.box = options->box ? *options->box : everywhere;
    return HM_OK;
}

static hm_status grasp(hm_context *context, const hm_grasp_files_options *options, hm_grasping *grasping,
                       hm_path_list *files, hm_error *error) {
    hm_survey views = options->views;
    HM_TRY(configure(options, grasping, error));
    HM_TRY(hm_expand_folders(&views, files, error));
    HM_TRY(hm_clutter_add_survey(&grasping->clutter, &views, error));

    HM_TRY_AT(hm_find_grasps(context, grasping, error), error, "%s", options->views.paths[0]);

    if (options->shifts_path) {
        HM_TRY(hm_write_shifts(grasping, options->shifts_path, error));
    }
    if (options->output) {
        HM_TRY(hm_write_grasps(grasping, options->output, error));
    }
    return HM_OK;
}

hm_status hm_grasp_files(hm_context *context, const hm_grasp_files_options *options, cJSON *answer, hm_error *error) {
    hm_grasping grasping = hm_default_grasping();
    hm_path_list files = {0};
    hm_status status = grasp(context, options, &grasping, &files, error);
    if (status == HM_OK && !hm_grasping_add_json(&grasping, answer)) {
        status = hm_fail_memory(error);
    }

    hm_path_list_free(&files);
    hm_grasping_free(&grasping);
    return status;
}
