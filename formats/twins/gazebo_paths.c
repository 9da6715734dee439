// Resolves the URIs of SDFormat to local files.
#include "formats/twins/gazebo_paths.h"

#include <unistd.h>

#include "formats/io/cursor.h"
#include "formats/text/xml.h"

static bool is_readable(const hm_path *path) {
    return access(path->text, R_OK) == 0;
}

// Seeks the name in each folder of an environment variable that lists them between colons.
static bool find_on_search_path(const char *variable, const char *name, hm_path *path) {
    const char *folders = getenv(variable);
    if (!folders) {
        return false;
    }

    for (const char *folder = folders; *folder; folder += strspn(folder, ":")) {
        const int length = (int)strcspn(folder, ":");
        if (hm_path_format(path, NULL, "%.*s/%s", length, folder, name) == HM_OK && is_readable(path)) {
            return true;
        }
        folder += length;
    }
    return false;
}

// `name` is the URI without its scheme.
static hm_status find_model(const char *world_path, const char *uri, const char *name, hm_path *path, hm_error *error) {
    static const char *const nearby_folders[] = {"", "models/", "../models/", "../"};
    for (size_t i = 0; i < HM_COUNT_OF(nearby_folders); i++) {
        hm_path relative;
        HM_TRY(hm_path_format(&relative, error, "%s%s", nearby_folders[i], name));
        HM_TRY(hm_path_beside(world_path, relative.text, path, error));
        if (is_readable(path)) {
            return HM_OK;
        }
    }

    if (find_on_search_path("GAZEBO_MODEL_PATH", name, path) ||
        find_on_search_path("GZ_SIM_RESOURCE_PATH", name, path)) {
        return HM_OK;
    }
    return hm_fail_input(error, "%.200s is not in a folder \"models\" near the world, nor on GAZEBO_MODEL_PATH", uri);
}

hm_status hm_gazebo_resolve(const char *world_path, const char *file, const char *uri, hm_path *path, hm_error *error) {
    const char *model_name = hm_after_prefix(uri, "model://");
    if (!model_name) {
        model_name = hm_after_prefix(uri, "package://");
    }
    if (model_name) {
        return find_model(world_path, uri, model_name, path, error);
    }

    const char *file_name = hm_after_prefix(uri, "file://");
    if (file_name) {
        return hm_path_beside(file, file_name, path, error);
    }
    if (strstr(uri, "://")) {
        return hm_fail_input(error, "%.200s is not fetched; download it and name it as model://NAME", uri);
    }
    return hm_path_beside(file, uri, path, error);
}

hm_status hm_gazebo_model_file(const char *location, hm_path *path, hm_error *error) {
    hm_path config_path;
    HM_TRY(hm_path_format(&config_path, error, "%s/model.config", location));
    if (hm_has_extension(location, "sdf")) {
        return hm_path_format(path, error, "%s", location);
    }

    // A config that is missing or cannot be read stays null, and so names no file.
    hm_xml *config = NULL;
    hm_xml_read(config_path.text, &config, NULL);
    const char *name = hm_xml_text(hm_xml_child(config, "sdf"));
    const hm_status status = hm_path_format(path, error, "%s/%s", location, name && *name ? name : "model.sdf");
    hm_xml_destroy(config);
    return status;
}
