// Reads a Gazebo world in SDFormat.
//
// Each model of the world is one object, with all its links, nested models and includes as one shape. A pose that is
// passed down the functions here leads from the current element's frame to that of the object.
#include <string.h>

#include "formats/text/xml.h"
#include "formats/twins/gazebo_paths.h"
#include "formats/twins/twin_formats.h"

// These limits end the reading of models that include each other.
enum { MAX_INCLUDE_DEPTH = 8, MAX_INCLUDES = 100000 };

typedef struct sdf_reader {
    const char *world_path;
    const hm_warnings *warnings;
    hm_twin *twin;
    hm_mesh shape; // That of the object which is being put together.
    int include_depth, include_count;
} sdf_reader;

static hm_status check_relative_to_parent(const hm_xml *pose, hm_error *error) {
    const char *frame = hm_xml_attribute(pose, "relative_to");
    if (frame && *frame && strcmp(frame, "world") != 0 && strcmp(frame, "__model__") != 0) {
        return hm_fail_input(error,
                             "line %lu: a pose relative_to \"%.60s\" is not supported; give it relative to its parent",
                             pose->line, frame);
    }
    return HM_OK;
}

// Reads an element's <pose>, which is relative to the element's parent. If it has none, `pose` stays as it is.
static hm_status read_pose(const hm_xml *element, hm_pose *pose, hm_error *error) {
    const hm_xml *given = hm_xml_child(element, "pose");
    if (!given) {
        return HM_OK;
    }
    HM_TRY(check_relative_to_parent(given, error));

    if (hm_xml_attribute_is(given, "rotation_format", "quat_xyzw")) {
        double values[] = {0, 0, 0, 0, 0, 0, 1};
        HM_TRY(hm_xml_numbers(given, values, HM_COUNT_OF(values), error));
        const double *xyzw = values + 3;
        return hm_pose_from_quaternion(values, (const double[4]){xyzw[3], xyzw[0], xyzw[1], xyzw[2]}, pose, error);
    }

    double values[] = {0, 0, 0, 0, 0, 0};
    HM_TRY(hm_xml_numbers(given, values, HM_COUNT_OF(values), error));
    const double *rpy = values + 3;
    const double unit = hm_xml_attribute_is(given, "degrees", "true") ? HM_DEGREE : 1;
    *pose = hm_pose_from_angles(values, unit * rpy[0], unit * rpy[1], unit * rpy[2]);
    return HM_OK;
}

static hm_status compose_pose(const hm_pose *object_from_parent, const hm_xml *element, hm_pose *object_from_element,
                              hm_error *error) {
    hm_pose parent_from_element = hm_pose_identity();
    HM_TRY(read_pose(element, &parent_from_element, error));
    *object_from_element = hm_pose_multiply(object_from_parent, &parent_from_element);
    return HM_OK;
}

static hm_status add_mesh(sdf_reader *reader, const char *file, const hm_xml *mesh, const hm_pose *pose,
                          hm_error *error) {
    double scale[3] = {1, 1, 1};
    HM_TRY(hm_xml_numbers(hm_xml_child(mesh, "scale"), scale, 3, error));

    const char *uri = hm_xml_text(hm_xml_child(mesh, "uri"));
    hm_path path;
    size_t shape = 0;
    HM_TRY(hm_gazebo_resolve(reader->world_path, file, uri ? uri : "", &path, error));
    HM_TRY(hm_twin_shape_from_file(reader->twin, path.text, &shape, error));

    hm_pose scaled = *pose;
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            scaled.rotation[row][column] *= scale[column];
        }
    }
    hm_mesh_add_mesh(&reader->shape, &reader->twin->shapes.items[shape].mesh, &scaled);
    return HM_OK;
}

// Primitives are centred on their origin, and any dimension that is left out is 1 m. A plane is a box with no height.
static hm_status add_primitive(sdf_reader *reader, const char *file, const hm_xml *primitive, const hm_pose *pose,
                               hm_error *error) {
    const bool is_plane = hm_xml_is(primitive, "plane");
    double size[3] = {1, 1, is_plane ? 0 : 1}, radius = 1, length = 1;
    HM_TRY(hm_xml_numbers(hm_xml_child(primitive, "size"), size, is_plane ? 2 : 3, error));
    HM_TRY(hm_xml_numbers(hm_xml_child(primitive, "radius"), &radius, 1, error));
    HM_TRY(hm_xml_numbers(hm_xml_child(primitive, "length"), &length, 1, error));

    hm_mesh part = {0};
    if (is_plane || hm_xml_is(primitive, "box")) {
        const hm_box box = {{-size[0] / 2, -size[1] / 2, -size[2] / 2}, {size[0] / 2, size[1] / 2, size[2] / 2}};
        hm_mesh_add_box(&part, box);
    } else if (hm_xml_is(primitive, "cylinder")) {
        hm_mesh_add_cylinder(&part, (const double[3]){0, 0, -length / 2}, (const double[3]){0, 0, length / 2}, radius);
    } else if (hm_xml_is(primitive, "sphere")) {
        hm_mesh_add_sphere(&part, radius);
    } else if (!hm_xml_is(primitive, "empty")) {
        hm_warn(reader->warnings, "%s: line %lu: left out a <%s>, which is not supported", file, primitive->line,
                primitive->name);
    }

    hm_mesh_add_mesh(&reader->shape, &part, pose);
    hm_mesh_free(&part);
    return HM_OK;
}

static hm_status add_link(sdf_reader *reader, const char *file, const hm_xml *link, const hm_pose *link_pose,
                          hm_error *error) {
    // A scanner sees what is drawn. The collision shapes serve only a link that draws nothing.
    const char *wanted = hm_xml_child(link, "visual") ? "visual" : "collision";
    for (const hm_xml *part = link->child; part; part = part->next) {
        const hm_xml *geometry = hm_xml_first_child(hm_xml_child(part, "geometry"));
        if (!hm_xml_is(part, wanted) || !geometry) {
            continue;
        }

        hm_pose pose;
        HM_TRY(compose_pose(link_pose, part, &pose, error));
        if (hm_xml_is(geometry, "mesh")) {
            HM_TRY(add_mesh(reader, file, geometry, &pose, error));
        } else {
            HM_TRY(add_primitive(reader, file, geometry, &pose, error));
        }
    }
    return HM_OK;
}

static hm_status add_include(sdf_reader *reader, const char *file, const hm_xml *include, const hm_pose *parent_pose,
                             hm_pose *included_pose, hm_error *error);

// Adds the links, nested models and includes of a model, which may be null.
static hm_status add_model(sdf_reader *reader, const char *file, const hm_xml *model, const hm_pose *model_pose,
                           hm_error *error) {
    for (const hm_xml *part = hm_xml_first_child(model); part; part = part->next) {
        hm_pose pose;
        if (hm_xml_is(part, "link")) {
            HM_TRY(compose_pose(model_pose, part, &pose, error));
            HM_TRY(add_link(reader, file, part, &pose, error));
        } else if (hm_xml_is(part, "model")) {
            HM_TRY(compose_pose(model_pose, part, &pose, error));
            HM_TRY(add_model(reader, file, part, &pose, error));
        } else if (hm_xml_is(part, "include")) {
            HM_TRY(add_include(reader, file, part, model_pose, &pose, error));
        }
    }
    return HM_OK;
}

static hm_status add_included_model(sdf_reader *reader, const char *file, const hm_xml *model, const hm_xml *include,
                                    const hm_pose *parent_pose, hm_pose *included_pose, hm_error *error) {
    // The include's pose replaces the model's.
    *included_pose = hm_pose_identity();
    HM_TRY(read_pose(model, included_pose, error));
    HM_TRY(read_pose(include, included_pose, error));

    const hm_pose model_pose = parent_pose ? hm_pose_multiply(parent_pose, included_pose) : hm_pose_identity();
    return add_model(reader, file, model, &model_pose, error);
}

// Adds the model that an <include> names, and gives its pose relative to the include's parent. `parent_pose` is null if
// the parent is the world. The model is then the object itself, and its shape stays in its own frame.
static hm_status add_include(sdf_reader *reader, const char *file, const hm_xml *include, const hm_pose *parent_pose,
                             hm_pose *included_pose, hm_error *error) {
    // Gazebo's own light has no shape, and its ground is no part of a hall.
    const char *uri = hm_xml_text(hm_xml_child(include, "uri"));
    if (!uri || strcmp(uri, "model://sun") == 0 || strcmp(uri, "model://ground_plane") == 0) {
        return HM_OK;
    }
    if (reader->include_depth == MAX_INCLUDE_DEPTH || reader->include_count == MAX_INCLUDES) {
        return hm_fail_input(error, "its models include each other without end");
    }
    reader->include_count++;

    hm_path location, path;
    hm_xml *root = NULL;
    HM_TRY_AT(hm_gazebo_resolve(reader->world_path, file, uri, &location, error), error, "line %lu", include->line);
    HM_TRY(hm_gazebo_model_file(location.text, &path, error));
    HM_TRY_AT(hm_xml_read(path.text, &root, error), error, "%s", path.text);

    reader->include_depth++;
    const hm_status status =
        add_included_model(reader, path.text, hm_xml_child(root, "model"), include, parent_pose, included_pose, error);
    reader->include_depth--;
    hm_xml_destroy(root);
    return hm_placed(status, error, "%s", path.text);
}

// The name of a <model>, or of an <include>, which falls back on its URI.
static const char *object_name(const hm_xml *element) {
    const char *name = hm_xml_attribute(element, "name");
    if (hm_xml_is(element, "include")) {
        const hm_xml *given = hm_xml_child(element, "name");
        name = hm_xml_text(given ? given : hm_xml_child(element, "uri"));
    }
    return name ? name : "model";
}

// A world that Gazebo has saved has the models' latest poses in its <state>, which may be null.
static hm_status read_saved_pose(const hm_xml *state, const char *name, hm_pose *pose, hm_error *error) {
    for (const hm_xml *saved = hm_xml_first_child(state); saved; saved = saved->next) {
        if (hm_xml_is(saved, "model") && hm_xml_attribute_is(saved, "name", name)) {
            HM_TRY(read_pose(saved, pose, error));
        }
    }
    return HM_OK;
}

// Moves the shape that has been put together into the twin as an object, unless it is empty.
static hm_status finish_object(sdf_reader *reader, const char *name, const hm_pose *pose, hm_error *error) {
    if (reader->shape.exhausted) {
        return hm_fail_memory(error);
    }
    if (reader->shape.triangles.count == 0) {
        return HM_OK;
    }

    hm_twin *twin = reader->twin;
    HM_TRY_ALLOC(hm_array_push(&twin->shapes, (hm_twin_shape){.mesh = reader->shape}), error);
    reader->shape = (hm_mesh){0};
    return hm_twin_add_object(twin, name, twin->shapes.count - 1, pose, error);
}

// The element is a <model> or an <include> of the world.
static hm_status add_object(sdf_reader *reader, const hm_xml *element, const hm_xml *state, hm_error *error) {
    const hm_pose identity = hm_pose_identity();
    hm_pose hall_from_object = identity;
    if (hm_xml_is(element, "include")) {
        HM_TRY(add_include(reader, reader->world_path, element, NULL, &hall_from_object, error));
    } else {
        HM_TRY(read_pose(element, &hall_from_object, error));
        HM_TRY(add_model(reader, reader->world_path, element, &identity, error));
    }

    const char *name = object_name(element);
    HM_TRY(read_saved_pose(state, name, &hall_from_object, error));
    return finish_object(reader, name, &hall_from_object, error);
}

static hm_status add_objects(sdf_reader *reader, const hm_xml *root, hm_error *error) {
    // A model's file has its model directly under the root.
    const hm_xml *world = hm_xml_child(root, "world");
    if (!world) {
        world = root;
    }

    const hm_xml *state = hm_xml_child(world, "state");
    for (const hm_xml *element = world->child; element; element = element->next) {
        if (hm_xml_is(element, "model") || hm_xml_is(element, "include")) {
            HM_TRY(add_object(reader, element, state, error));
        }
    }
    return HM_OK;
}

hm_status hm_gazebo_read(const char *path, const hm_warnings *warnings, hm_twin *twin, hm_error *error) {
    hm_xml *root = NULL;
    HM_TRY(hm_xml_read(path, &root, error));

    sdf_reader reader = {.world_path = path, .warnings = warnings, .twin = twin};
    const hm_status status = add_objects(&reader, root, error);
    hm_mesh_free(&reader.shape);
    hm_xml_destroy(root);
    return status;
}
