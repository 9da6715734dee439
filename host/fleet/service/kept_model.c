// Keeps a model as a snapshot in the folder "models", whose attached text lists a twin's objects.
#include "host/fleet/service/kept_model.h"

#include <float.h>
#include <stdio.h>

#include "formats/io/output.h"
#include "formats/storage/snapshot.h"
#include "host/core/map/storage.h"

#define MODELS_FOLDER "models/"
#define KEPT_FILE MODELS_FOLDER "given-%s.h5"
#define OBJECTS_TEXT_START "{\"objects\":"

// The numbers of an object, in this order: its pose, its bounds in its shape's frame, and its bounds in the hall.
typedef struct object_geometry {
    hm_pose shape_from_hall;
    hm_box shape_bounds, bounds;
} object_geometry;

enum { GEOMETRY_NUMBERS = sizeof(object_geometry) / sizeof(double) };

static hm_status read_source(const cJSON *state, hm_model_source *source, hm_error *error) {
    const cJSON *start = hm_json_member(state, "start");
    const char *digest = cJSON_GetStringValue(hm_json_member(start, "model"));
    const char *adopted = cJSON_GetStringValue(hm_json_member(start, "adopted"));
    snprintf(source->digest, sizeof source->digest, "%s", digest ? digest : "");

    source->is_adopted = adopted != NULL;
    if (adopted) {
        snprintf(source->file, sizeof source->file, "%s", adopted);
    } else if (*source->digest && !hm_json_member(state, "world")) {
        snprintf(source->file, sizeof source->file, KEPT_FILE, source->digest);
    } else {
        return HM_OK;
    }

    const size_t length = strlen(MODELS_FOLDER);
    if (strncmp(source->file, MODELS_FOLDER, length) != 0 || hm_file_name(source->file) != source->file + length) {
        return hm_fail_input(error, "its model \"%s\" is outside the folder " MODELS_FOLDER, source->file);
    }
    return HM_OK;
}

hm_status hm_model_source_read(const char *state_text, hm_model_source *source, hm_error *error) {
    *source = (hm_model_source){0};
    if (!state_text) {
        return HM_OK;
    }

    cJSON *state = NULL;
    HM_TRY(hm_json_parse(state_text, strlen(state_text), &state, error));
    const hm_status status = read_source(state, source, error);
    cJSON_Delete(state);
    return status;
}

static bool add_object(const hm_model_object *object, cJSON *json) {
    const object_geometry geometry = {object->shape_from_hall, object->shape_bounds, object->bounds};
    double numbers[GEOMETRY_NUMBERS];
    memcpy(numbers, &geometry, sizeof numbers);

    // The bounds of an object without triangles are infinite, which JSON cannot say.
    for (int i = 0; i < GEOMETRY_NUMBERS; i++) {
        numbers[i] = fmin(fmax(numbers[i], -DBL_MAX), DBL_MAX);
    }
    return hm_json_add(json, "name", cJSON_CreateString(object->name)) &&
           hm_json_add_numbers(json, "geometry", numbers, GEOMETRY_NUMBERS) &&
           hm_json_add_flag(json, "is_shell", object->is_shell);
}

// The caller frees the text. Null where memory runs out.
static char *print_objects(const hm_model *model) {
    cJSON *json = cJSON_CreateObject(), *list = hm_json_add_array(json, "objects");
    bool added = list != NULL;
    for (size_t i = 0; i < model->names.count && added; i++) {
        added = add_object(&model->names.items[i], hm_json_add_object(list, NULL));
    }

    char *text = added ? hm_json_print(json) : NULL;
    cJSON_Delete(json);
    return text;
}

static hm_status make_models_folder(const char *folder, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/" MODELS_FOLDER, folder));
    return hm_make_folder(path.text, error);
}

hm_status hm_keep_model(hm_context *context, const hm_model *model, const char *folder, hm_error *error) {
    char digest[HM_DIGEST_SIZE];
    hm_path path;
    HM_TRY(hm_map_digest(context, model->map, digest, error));
    HM_TRY(hm_path_format(&path, error, "%s/" KEPT_FILE, folder, digest));
    HM_TRY(make_models_folder(folder, error));

    hm_attachments objects = {0};
    if (model->names.count > 0) {
        objects.text = print_objects(model);
        HM_TRY_ALLOC(objects.text, error);
    }
    const hm_status status = hm_map_save_with(context, model->map, &objects, path.text, error);
    free(objects.text);
    return status;
}

static hm_status read_object(const cJSON *json, hm_model *model, hm_error *error) {
    const char *name = cJSON_GetStringValue(hm_json_member(json, "name"));
    if (!name) {
        return hm_fail_input(error, "an object has no \"name\"");
    }

    double numbers[GEOMETRY_NUMBERS];
    object_geometry geometry;
    HM_TRY(hm_json_numbers(json, "geometry", numbers, GEOMETRY_NUMBERS, error));
    memcpy(&geometry, numbers, sizeof geometry);

    HM_TRY_ALLOC(hm_array_reserve(&model->names, model->names.count + 1), error);
    hm_model_object *object = &model->names.items[model->names.count++];
    *object = (hm_model_object){.name = strdup(name),
                                .shape_from_hall = geometry.shape_from_hall,
                                .shape_bounds = geometry.shape_bounds,
                                .bounds = geometry.bounds,
                                .is_shell = cJSON_IsTrue(hm_json_member(json, "is_shell"))};
    HM_TRY_ALLOC(object->name, error);
    return HM_OK;
}

static hm_status read_objects(const char *text, hm_model *model, hm_error *error) {
    cJSON *json = NULL;
    HM_TRY(hm_json_parse(text, strlen(text), &json, error));

    hm_status status = HM_OK;
    const cJSON *item = cJSON_GetArrayItem(hm_json_member(json, "objects"), 0);
    for (; item && status == HM_OK; item = item->next) {
        status = read_object(item, model, error);
    }
    cJSON_Delete(json);
    return status;
}

hm_status hm_open_kept_model(hm_context *context, const char *folder, const hm_model_source *source, hm_model *model,
                             hm_error *error) {
    hm_path path;
    char digest[HM_DIGEST_SIZE];
    HM_TRY(hm_path_format(&path, error, "%s/%s", folder, source->file));
    HM_TRY(hm_map_load(context, path.text, &model->map, error));
    HM_TRY(hm_map_digest(context, model->map, digest, error));
    if (strcmp(digest, source->digest) != 0) {
        return hm_fail_input(error, "%s: it holds another map than its name says", path.text);
    }

    if (model->map->attachments.text) {
        HM_TRY_AT(read_objects(model->map->attachments.text, model, error), error, "%s", path.text);
    }
    hm_attachments_free(&model->map->attachments);
    return HM_OK;
}

bool hm_is_kept_model_text(const char *text) {
    return text && strncmp(text, OBJECTS_TEXT_START, strlen(OBJECTS_TEXT_START)) == 0;
}

// Leaves the image empty where the state needs no file.
static hm_status pack_model(hm_context *context, const char *state_text, const char *folder, hm_bytes *image,
                            hm_error *error) {
    hm_model_source source;
    HM_TRY(hm_model_source_read(state_text, &source, error));
    if (!*source.file) {
        return HM_OK;
    }

    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/%s", folder, source.file));
    return hm_snapshot_pack_model(context->pool, path.text, image, error);
}

hm_status hm_save_with_model(hm_context *context, hm_map *map, const hm_attachments *attachments, const char *folder,
                             const char *path, const hm_warnings *warnings, hm_error *error) {
    hm_bytes image = {0};
    hm_error cause;
    if (pack_model(context, attachments->text, folder, &image, &cause) != HM_OK) {
        hm_warn(warnings, "%s is saved without its model: %s", path, cause.message);
    }

    const hm_status status = hm_map_save_carrying(context, map, attachments, &image, path, error);
    hm_array_free(&image);
    return status;
}

hm_status hm_extract_model(hm_context *context, const char *snapshot_path, const char *folder,
                           const hm_model_source *source, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/%s", folder, source->file));
    HM_TRY(make_models_folder(folder, error));
    return hm_snapshot_unpack_model(context->pool, snapshot_path, path.text, error);
}
