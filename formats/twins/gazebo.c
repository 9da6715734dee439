// A Gazebo world in SDF. Each model of the world is one object, with all its links, nested models and includes as one
// shape.
#include <string.h>
#include <unistd.h>

#include "formats/io/output.h"
#include "formats/text/xml.h"
#include "formats/twins/twin.h"

enum { DEEPEST_INCLUDE = 8, MOST_INCLUDES = 100000 };

typedef struct world {
    const char *path;
    const hm_warnings *warnings;
    hm_twin *twin;
    hm_mesh shape; // of the object that is being put together
    int depth, includes;
} world;

static bool is_named(const hm_xml *element, const char *name) {
    return strcmp(element->name, name) == 0;
}

static bool attribute_is(const hm_xml *element, const char *name, const char *value) {
    const char *text = hm_xml_attribute(element, name);
    return text && strcmp(text, value) == 0;
}

// The pose in an element, seen from the frame around its parent. It is left as it is where there is none.
static hm_status read_pose(const hm_xml *element, hm_pose *pose, hm_error *error) {
    const hm_xml *given = hm_xml_child(element, "pose");
    const char *frame = hm_xml_attribute(given, "relative_to");
    double numbers[7] = {[6] = 1};
    if (!given) {
        return HM_OK;
    }
    if (frame && *frame && strcmp(frame, "world") != 0 && strcmp(frame, "__model__") != 0) {
        return hm_fail_input(error,
                             "line %lu: a pose relative_to \"%.60s\" is not supported; give it relative to its parent",
                             given->line, frame);
    }
    if (attribute_is(given, "rotation_format", "quat_xyzw")) {
        HM_TRY(hm_xml_numbers(given, numbers, 7, error));
        return hm_pose_from_quaternion(numbers, (const double[4]){numbers[6], numbers[3], numbers[4], numbers[5]}, pose,
                                       error);
    }
    HM_TRY(hm_xml_numbers(given, numbers, 6, error));
    const double unit = attribute_is(given, "degrees", "true") ? HM_DEGREE : 1;
    *pose = hm_pose_from_angles(numbers, unit * numbers[3], unit * numbers[4], unit * numbers[5]);
    return HM_OK;
}

static hm_status place_within(const hm_pose *outer, const hm_xml *element, hm_pose *pose, hm_error *error) {
    hm_pose own = hm_pose_identity();
    HM_TRY(read_pose(element, &own, error));
    *pose = hm_pose_multiply(outer, &own);
    return HM_OK;
}

static bool find_in_folders(const char *folders, const char *name, hm_path *path) {
    for (const char *at = folders ? folders : ""; *at; at += strspn(at, ":")) {
        const int length = (int)strcspn(at, ":");
        if (hm_path_format(path, NULL, "%.*s/%s", length, at, name) == HM_OK && access(path->text, R_OK) == 0) {
            return true;
        }
        at += length;
    }
    return false;
}

// `file` is the one that has the URI.
static hm_status resolve(const world *job, const char *file, const char *uri, hm_path *path, hm_error *error) {
    static const char *const near[] = {"", "models/", "../models/", "../"};
    if (strncmp(uri, "model://", 8) != 0 && strncmp(uri, "package://", 10) != 0) {
        const bool is_remote = strncmp(uri, "file://", 7) != 0 && strstr(uri, "://");
        return is_remote ? hm_fail_input(error, "%.200s is not fetched; download it and name it as model://NAME", uri)
                         : hm_path_beside(file, uri + (strstr(uri, "://") ? 7 : 0), path, error);
    }
    const char *name = strstr(uri, "://") + 3;
    for (size_t i = 0; i < HM_COUNT_OF(near); i++) {
        hm_path relative;
        HM_TRY(hm_path_format(&relative, error, "%s%s", near[i], name));
        HM_TRY(hm_path_beside(job->path, relative.text, path, error));
        if (access(path->text, R_OK) == 0) {
            return HM_OK;
        }
    }
    const bool found = find_in_folders(getenv("GAZEBO_MODEL_PATH"), name, path) ||
                       find_in_folders(getenv("GZ_SIM_RESOURCE_PATH"), name, path);
    return found ? HM_OK
                 : hm_fail_input(error, "%.200s is not in a folder \"models\" near the world, nor on GAZEBO_MODEL_PATH",
                                 uri);
}

static hm_status add_mesh(world *job, const char *file, const hm_xml *mesh, const hm_pose *pose, hm_error *error) {
    const char *uri = hm_xml_text(hm_xml_child(mesh, "uri"));
    double scale[3] = {1, 1, 1};
    hm_path path;
    size_t shape = 0;
    HM_TRY(hm_xml_numbers(hm_xml_child(mesh, "scale"), scale, 3, error));
    HM_TRY(resolve(job, file, uri ? uri : "", &path, error));
    HM_TRY(hm_twin_shape_from_file(job->twin, path.text, &shape, error));
    hm_pose stretched = *pose;
    for (int i = 0; i < 9; i++) {
        stretched.rotation[i / 3][i % 3] *= scale[i % 3];
    }
    hm_mesh_add_mesh(&job->shape, &job->twin->shapes.items[shape].mesh, &stretched);
    return HM_OK;
}

static hm_status add_geometry(world *job, const char *file, const hm_xml *solid, const hm_pose *pose, hm_error *error) {
    if (is_named(solid, "mesh")) {
        return add_mesh(job, file, solid, pose, error);
    }
    double size[3] = {1, 1, is_named(solid, "plane") ? 0 : 1}, radius = 1, length = 1;
    HM_TRY(hm_xml_numbers(hm_xml_child(solid, "size"), size, is_named(solid, "plane") ? 2 : 3, error));
    HM_TRY(hm_xml_numbers(hm_xml_child(solid, "radius"), &radius, 1, error));
    HM_TRY(hm_xml_numbers(hm_xml_child(solid, "length"), &length, 1, error));
    hm_mesh part = {0};
    if (is_named(solid, "box") || is_named(solid, "plane")) {
        hm_mesh_add_box(&part,
                        (hm_box){{-size[0] / 2, -size[1] / 2, -size[2] / 2}, {size[0] / 2, size[1] / 2, size[2] / 2}});
    } else if (is_named(solid, "cylinder")) {
        hm_mesh_add_bar(&part, (const double[3]){0, 0, -length / 2}, (const double[3]){0, 0, length / 2}, radius);
    } else if (is_named(solid, "sphere")) {
        hm_mesh_add_ball(&part, radius);
    } else if (!is_named(solid, "empty")) {
        hm_warn(job->warnings, "%s: line %lu: left out a <%s>, which is not supported", file, solid->line, solid->name);
    }
    hm_mesh_add_mesh(&job->shape, &part, pose);
    hm_mesh_free(&part);
    return HM_OK;
}

// A scanner sees what is drawn. The collision shapes serve only a link that draws nothing.
static hm_status add_link(world *job, const char *file, const hm_xml *link, const hm_pose *link_pose, hm_error *error) {
    const char *wanted = hm_xml_child(link, "visual") ? "visual" : "collision";
    for (const hm_xml *part = link->child; part; part = part->next) {
        const hm_xml *geometry = is_named(part, wanted) ? hm_xml_child(part, "geometry") : NULL;
        hm_pose pose;
        if (geometry && geometry->child) {
            HM_TRY(place_within(link_pose, part, &pose, error));
            HM_TRY(add_geometry(job, file, geometry->child, &pose, error));
        }
    }
    return HM_OK;
}

static hm_status add_include(world *job, const char *file, const hm_xml *include, const hm_pose *outer, hm_pose *own,
                             hm_error *error);

static hm_status add_parts(world *job, const char *file, const hm_xml *model, const hm_pose *model_pose,
                           hm_error *error) {
    for (const hm_xml *part = model->child; part; part = part->next) {
        hm_pose pose;
        if (is_named(part, "link") || is_named(part, "model")) {
            HM_TRY(place_within(model_pose, part, &pose, error));
            HM_TRY((is_named(part, "link") ? add_link : add_parts)(job, file, part, &pose, error));
        } else if (is_named(part, "include")) {
            HM_TRY(add_include(job, file, part, model_pose, NULL, error));
        }
    }
    return HM_OK;
}

static hm_status find_model_file(const char *folder, hm_path *path, hm_error *error) {
    hm_xml *config = NULL;
    HM_TRY(hm_path_format(path, error, "%s/model.config", folder));
    const char *name =
        hm_xml_read(path->text, &config, NULL) == HM_OK ? hm_xml_text(hm_xml_child(config, "sdf")) : NULL;
    const hm_status status = hm_has_extension(folder, "sdf")
                                 ? hm_path_format(path, error, "%s", folder)
                                 : hm_path_format(path, error, "%s/%s", folder, name && *name ? name : "model.sdf");
    hm_xml_destroy(config);
    return status;
}

// The include's pose replaces the model's own. With `own`, that pose is given back and not applied.
static hm_status add_included(world *job, const char *file, const hm_xml *model, const hm_xml *include,
                              const hm_pose *outer, hm_pose *own, hm_error *error) {
    hm_pose pose = hm_pose_identity();
    HM_TRY(read_pose(model, &pose, error));
    HM_TRY(read_pose(include, &pose, error));
    const hm_pose placed = own ? *outer : hm_pose_multiply(outer, &pose);
    if (own) {
        *own = pose;
    }
    return model ? add_parts(job, file, model, &placed, error) : HM_OK;
}

static hm_status add_include(world *job, const char *file, const hm_xml *include, const hm_pose *outer, hm_pose *own,
                             hm_error *error) {
    const char *uri = hm_xml_text(hm_xml_child(include, "uri"));
    if (!uri || strcmp(uri, "model://sun") == 0 || strcmp(uri, "model://ground_plane") == 0) {
        return HM_OK; // Gazebo's own light, and a ground that is no part of a hall
    }
    if (job->depth == DEEPEST_INCLUDE || ++job->includes > MOST_INCLUDES) {
        return hm_fail_input(error, "its models include each other without end");
    }
    hm_path folder, path;
    hm_xml *root = NULL;
    HM_TRY_AT(resolve(job, file, uri, &folder, error), error, "line %lu", include->line);
    HM_TRY(find_model_file(folder.text, &path, error));
    hm_status status = hm_xml_read(path.text, &root, error);
    job->depth++;
    status = status == HM_OK ? add_included(job, path.text, hm_xml_child(root, "model"), include, outer, own, error)
                             : status;
    job->depth--;
    hm_xml_destroy(root);
    return hm_placed(status, error, "%s", path.text);
}

// A world that Gazebo has saved has the models' present poses in its state.
static hm_status add_object(world *job, const hm_xml *element, const hm_xml *state, hm_error *error) {
    const hm_pose origin = hm_pose_identity();
    hm_pose pose = origin;
    const char *name = hm_xml_attribute(element, "name");
    if (is_named(element, "include")) {
        HM_TRY(add_include(job, job->path, element, &origin, &pose, error));
        name = hm_xml_text(hm_xml_child(element, hm_xml_child(element, "name") ? "name" : "uri"));
    } else {
        HM_TRY(read_pose(element, &pose, error));
        HM_TRY(add_parts(job, job->path, element, &origin, error));
    }
    name = name ? name : "model";
    for (const hm_xml *saved = state ? state->child : NULL; saved; saved = saved->next) {
        HM_TRY(is_named(saved, "model") && attribute_is(saved, "name", name) ? read_pose(saved, &pose, error) : HM_OK);
    }
    if (job->shape.triangles.count == 0 && !job->shape.exhausted) {
        return HM_OK;
    }
    if (job->shape.exhausted || !hm_array_push(&job->twin->shapes, ((hm_twin_shape){NULL, job->shape}))) {
        return hm_fail_memory(error);
    }
    job->shape = (hm_mesh){0};
    return hm_twin_add_object(job->twin, name, job->twin->shapes.count - 1, &pose, error);
}

hm_status hm_gazebo_read(const char *path, const hm_warnings *warnings, hm_twin *twin, hm_error *error) {
    hm_xml *root = NULL;
    HM_TRY(hm_xml_read(path, &root, error));
    world job = {.path = path, .warnings = warnings, .twin = twin};
    const hm_xml *top = hm_xml_child(root, "world") ? hm_xml_child(root, "world") : root,
                 *state = hm_xml_child(top, "state");
    hm_status status = HM_OK;
    for (const hm_xml *element = top->child; element && status == HM_OK; element = element->next) {
        status = is_named(element, "model") || is_named(element, "include") ? add_object(&job, element, state, error)
                                                                            : HM_OK;
    }
    hm_mesh_free(&job.shape);
    hm_xml_destroy(root);
    return status;
}
