// Opens a model, and finds its objects by their boxes.
#include "host/pipeline/compare/model.h"

#include "formats/twins/file_kind.h"

enum { NAMING_SAMPLES = 64 };

// What is new this near to an object belongs to it: a load on a rack, or its own face after a shift.
static const double exceeding_reach = 0.2;

static hm_status list_names(const hm_twin *twin, hm_model *model, hm_error *error) {
    const hm_box all = hm_twin_bounds(twin);
    const hm_pose identity = hm_pose_identity();
    if (!hm_array_reserve(&model->names, twin->objects.count)) {
        return hm_fail_memory(error);
    }
    for (const hm_twin_object *object = twin->objects.items; model->names.count < twin->objects.count; object++) {
        const hm_mesh *mesh = &twin->shapes.items[object->shape].mesh;
        hm_named *named = &model->names.items[model->names.count++];
        *named = (hm_named){strdup(object->name), hm_pose_inverse(&object->hall_from_shape),
                            hm_mesh_bounds(mesh, &identity), hm_mesh_bounds(mesh, &object->hall_from_shape), false};
        named->is_shell = twin->objects.count == 1 || hm_twin_is_shell(twin, &all, &named->bounds);
        HM_TRY(named->name ? HM_OK : hm_fail_memory(error));
    }
    return HM_OK;
}

hm_status hm_model_open(hm_context *context, const char *path, const hm_exchange_options *options, hm_model *model,
                        hm_error *error) {
    const hm_file_kind kind = hm_file_kind_of(path, true);
    if (kind == HM_FILE_WORLD) {
        HM_TRY_AT(hm_world_read(path, &model->world, error), error, "%s", path);
        return HM_OK;
    }
    if (!hm_is_twin(kind)) {
        return hm_map_open(context, path, options, &model->map, error);
    }
    HM_TRY(hm_map_new(options->resolution, &model->map, error));
    hm_twin twin = {0};
    hm_status status = hm_twin_read(path, &options->warnings, &twin, error);
    if (status == HM_OK) {
        status = hm_twin_voxelise(context, &twin, model->map, error);
        status = status == HM_OK ? list_names(&twin, model, error) : hm_placed(status, error, "%s", path);
    }
    hm_twin_free(&twin);
    return status;
}

void hm_model_free(hm_model *model) {
    for (size_t i = 0; i < model->names.count; i++) {
        free(model->names.items[i].name);
    }
    hm_array_free(&model->names);
    hm_map_destroy(model->map);
    hm_world_destroy(model->world);
    *model = (hm_model){0};
}

static double share_within(const hm_named *named, const hm_differences *found, const hm_difference *difference,
                           double reach) {
    const hm_box bounds = hm_cluster_bounds(&difference->cluster);
    const hm_point *voxels = hm_voxels_of(found, difference);
    double samples = 0, within = 0;
    for (size_t i = 0; i < difference->cluster.voxels && hm_boxes_meet(&bounds, &named->bounds, reach);
         i += difference->cluster.voxels / NAMING_SAMPLES + 1) {
        double own[3];
        hm_pose_apply(&named->shape_from_hall, voxels[i].at, own);
        samples++;
        within += hm_box_holds(&named->own, own, reach);
    }
    return within / fmax(samples, 1);
}

// Neighbours that left together make one cluster, of which the building holds more than any of them. So a fair share
// is enough, and the building comes last.
static const char *name_of(const hm_model *model, const hm_differences *found, const hm_difference *difference) {
    const bool is_missing = difference->kind == HM_IS_MISSING;
    const char *name = NULL;
    double best = 0;
    for (const hm_named *named = model->names.items; named < hm_array_end(&model->names); named++) {
        const double share =
            share_within(named, found, difference, found->resolution + (is_missing ? 0 : exceeding_reach));
        if (share >= (is_missing ? 0.25 : 0.5) && (is_missing || !named->is_shell)) {
            const double merit =
                (named->is_shell ? 0.1 : share) + 0.1 / (1 + hm_distance(named->own.min, named->own.max));
            name = merit > best ? named->name : name;
            best = fmax(merit, best);
        }
    }
    return name;
}

void hm_model_name(const hm_model *model, hm_differences *found) {
    hm_difference *list = found->list.items;
    for (size_t i = 0; i < found->list.count && model->names.count > 0; i++) {
        const bool has_come = list[i].kind == HM_IS_EXCEEDING && list[i].cluster.partner != HM_NO_PARTNER;
        list[i].object = name_of(model, found, has_come ? &list[list[i].cluster.partner] : &list[i]);
    }
}
