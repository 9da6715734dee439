// Opens a model, and finds its objects by their boxes.
#include "host/pipeline/compare/model.h"

#include "formats/twins/file_kind.h"

// About this many of a cluster's voxels are tested against each object.
enum { NAMING_SAMPLES = 64 };

// What is new this near to an object belongs to it: a load on a rack, or its own face after a shift.
static const double exceeding_reach = 0.2;
// The share of a cluster that an object must hold to name it. Neighbours that left together make one missing cluster,
// so less is enough there.
static const double least_exceeding_share = 0.5, least_missing_share = 0.25;
// The building holds more of such a cluster than any of those neighbours. It counts with only this share, and so comes
// last.
static const double shell_share = 0.1;
// The most that being small adds to an object's share. It decides between objects that hold about as much.
static const double smallness_bonus = 0.1;

static hm_status list_objects(const hm_twin *twin, hm_model *model, hm_error *error) {
    HM_TRY_ALLOC(hm_array_reserve(&model->names, twin->objects.count), error);

    const hm_box hall = hm_twin_bounds(twin);
    const hm_pose identity = hm_pose_identity();
    for (size_t i = 0; i < twin->objects.count; i++) {
        const hm_twin_object *placed = &twin->objects.items[i];
        const hm_mesh *mesh = &twin->shapes.items[placed->shape].mesh;
        hm_model_object *object = &model->names.items[model->names.count++];
        *object = (hm_model_object){.name = strdup(placed->name),
                                    .shape_from_hall = hm_pose_inverse(&placed->hall_from_shape),
                                    .shape_bounds = hm_mesh_bounds(mesh, &identity),
                                    .bounds = hm_mesh_bounds(mesh, &placed->hall_from_shape)};
        object->is_shell = twin->objects.count == 1 || hm_twin_is_shell(twin, &hall, &object->bounds);
        HM_TRY_ALLOC(object->name, error);
    }
    return HM_OK;
}

static hm_status adopt_twin(hm_context *context, const char *path, const hm_twin *twin, hm_model *model,
                            hm_error *error) {
    HM_TRY_AT(hm_twin_voxelise(context, twin, model->map, error), error, "%s", path);
    return list_objects(twin, model, error);
}

hm_status hm_model_open(hm_context *context, const char *path, const hm_exchange_options *options, hm_model *model,
                        hm_error *error) {
    hm_file_kind kind = HM_FILE_CLOUD;
    HM_TRY(hm_file_kind_of(path, HM_PLY_AS_MESH, &kind, error));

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
        status = adopt_twin(context, path, &twin, model, error);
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

// Returns the share of a difference's voxels that are within reach of an object's box.
static double share_within(const hm_model_object *object, const hm_differences *found, const hm_difference *difference,
                           double reach) {
    const hm_box bounds = hm_cluster_bounds(&difference->cluster);
    if (!hm_boxes_meet(&bounds, &object->bounds, reach)) {
        return 0;
    }

    const hm_point *voxels = hm_voxels_of(found, difference);
    const size_t stride = difference->cluster.voxels / NAMING_SAMPLES + 1;
    double samples = 0, within = 0;
    for (size_t i = 0; i < difference->cluster.voxels; i += stride) {
        double in_shape[3];
        hm_pose_apply(&object->shape_from_hall, voxels[i].at, in_shape);
        samples++;
        within += hm_box_holds(&object->shape_bounds, in_shape, reach);
    }
    return within / fmax(samples, 1);
}

// Returns how well an object's name suits a difference, or 0 where it does not suit at all.
static double naming_score(const hm_model_object *object, const hm_differences *found,
                           const hm_difference *difference) {
    const bool is_missing = difference->kind == HM_IS_MISSING;
    if (object->is_shell && !is_missing) {
        return 0;
    }

    const double reach = found->resolution + (is_missing ? 0 : exceeding_reach);
    const double share = share_within(object, found, difference, reach);
    if (share < (is_missing ? least_missing_share : least_exceeding_share)) {
        return 0;
    }

    const double diagonal = hm_distance(object->shape_bounds.min, object->shape_bounds.max);
    return (object->is_shell ? shell_share : share) + smallness_bonus / (1 + diagonal);
}

static const char *name_of(const hm_model *model, const hm_differences *found, const hm_difference *difference) {
    const char *name = NULL;
    double best = 0;
    for (size_t i = 0; i < model->names.count; i++) {
        const double score = naming_score(&model->names.items[i], found, difference);
        if (score > best) {
            best = score;
            name = model->names.items[i].name;
        }
    }
    return name;
}

void hm_model_name(const hm_model *model, hm_differences *found) {
    // Without objects there is nothing to name, and the differences from a world model have their names already.
    if (model->names.count == 0) {
        return;
    }

    hm_difference *list = found->list.items;
    for (size_t i = 0; i < found->list.count; i++) {
        const bool has_arrived = list[i].kind == HM_IS_EXCEEDING && list[i].cluster.partner != HM_NO_PARTNER;
        const hm_difference *source = has_arrived ? &list[list[i].cluster.partner] : &list[i];
        list[i].object = name_of(model, found, source);
    }
}
