// Reads a twin's layout table, which has a row for each object with its name, position, angles and mesh file.
#include <inttypes.h>
#include <string.h>

#include "formats/io/cursor.h"
#include "formats/io/encoding.h"
#include "formats/io/path.h"
#include "formats/text/table.h"
#include "formats/twins/mesh_file.h"
#include "formats/twins/twin_formats.h"

static const char *const required_names[] = {"nodename", "filename", "x", "y", "z", NULL};
static const char *const position_names[] = {"x", "y", "z"};
static const char *const angle_names[] = {"rx", "ry", "rz"};

// What is tried, in this order, after a mesh's name that leads to no file.
static const char mesh_extensions[] = HM_MESH_EXTENSIONS " OBJ STL DAE GLTF GLB PLY FBX";

// The degree sign in a Western code page, which is also its last byte in UTF-8.
static const char degree_sign = '\xB0';

typedef struct layout_reader {
    const char *path;
    hm_twin *twin;
} layout_reader;

// Resolves the name of a mesh in the table against the table's folder.
static hm_status resolve_name(const char *table_path, const char *name, hm_path *path, hm_error *error) {
    char *converted = hm_to_utf8(name);
    HM_TRY_ALLOC(converted, error);

    // A table from Windows may have backslashes.
    for (char *at = strchr(converted, '\\'); at; at = strchr(at, '\\')) {
        *at = '/';
    }
    const hm_status status = hm_path_beside(table_path, converted, path, error);
    free(converted);
    return status;
}

static hm_status find_mesh(const char *table_path, const char *name, hm_path *path, hm_error *error) {
    HM_TRY(resolve_name(table_path, name, path, error));
    if (hm_is_regular_file(path->text)) {
        return HM_OK;
    }

    const hm_path stem = *path;
    for (const char *extension = mesh_extensions; *extension; extension += strspn(extension, " ")) {
        const size_t length = strcspn(extension, " ");
        HM_TRY(hm_path_format(path, error, "%s.%.*s", stem.text, (int)length, extension));
        if (hm_is_regular_file(path->text)) {
            return HM_OK;
        }
        extension += length;
    }
    return hm_fail_input(error, "there is no mesh %s, with or without an extension", stem.text);
}

// An angle is zero if its column is left out, and in radians if its heading has no unit.
static hm_status read_angle(hm_table *table, const char *name, double *radians, hm_error *error) {
    const int column = hm_table_column(table, name);
    *radians = 0;
    if (column < 0) {
        return HM_OK;
    }
    HM_TRY(hm_table_number(table, column, radians, error));

    const char *unit = table->columns[column].unit;
    if (hm_after_prefix(unit, "deg") || strchr(unit, degree_sign)) {
        *radians *= HM_DEGREE;
    } else if (*unit && !hm_after_prefix(unit, "rad")) {
        return hm_fail_input(error, "column %d is in \"%s\"; convert it to rad or deg", column + 1, unit);
    }
    return HM_OK;
}

static hm_status read_pose(hm_table *table, hm_pose *pose, hm_error *error) {
    double position[3], angles[3];
    for (int axis = 0; axis < 3; axis++) {
        HM_TRY(hm_table_length(table, hm_table_column(table, position_names[axis]), &position[axis], error));
        HM_TRY(read_angle(table, angle_names[axis], &angles[axis], error));
    }
    *pose = hm_pose_from_angles(position, angles[0], angles[1], angles[2]);
    return HM_OK;
}

// Empty if the current row has no such field.
static const char *text_field(const hm_table *table, const char *name) {
    const int column = hm_table_column(table, name);
    if (column < 0 || column >= table->field_count) {
        return "";
    }

    // An apostrophe in front only keeps a spreadsheet from taking the text for a number.
    const char *text = table->fields[column];
    return *text == '\'' ? text + 1 : text;
}

static hm_status add_object(const layout_reader *layout, const hm_table *table, const hm_pose *pose, hm_error *error) {
    const char *object_name = text_field(table, "nodename"), *mesh_name = text_field(table, "filename");
    if (!*object_name || !*mesh_name) {
        return hm_fail_input(error, "its node name or file name is empty");
    }
    HM_TRY(hm_pose_check(pose, error));

    hm_path mesh_path;
    size_t shape = 0;
    HM_TRY(find_mesh(layout->path, mesh_name, &mesh_path, error));
    HM_TRY(hm_twin_shape_from_file(layout->twin, mesh_path.text, &shape, error));
    return hm_twin_add_object(layout->twin, object_name, shape, pose, error);
}

static hm_status read_rows(hm_table *table, void *user, hm_error *error) {
    const layout_reader *layout = user;
    HM_TRY(hm_table_next(table, error));
    if (!hm_table_has_header(table)) {
        return hm_fail_input(error, "a layout table needs a header with Node name, X [m], Y [m], Z [m], RX [rad], "
                                    "RY [rad], RZ [rad] and Filename");
    }

    while (hm_table_has_row(table)) {
        hm_pose pose;
        HM_TRY(read_pose(table, &pose, error));
        HM_TRY_AT(add_object(layout, table, &pose, error), error, "line %" PRIu64, hm_table_line(table));
        HM_TRY(hm_table_next(table, error));
    }
    return HM_OK;
}

hm_status hm_layout_read(const char *path, hm_twin *twin, hm_error *error) {
    layout_reader layout = {.path = path, .twin = twin};
    return hm_table_read_file(path, required_names, read_rows, &layout, error);
}
