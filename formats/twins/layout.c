// A twin's layout table: a row for each object, with its name, position, angles and mesh.
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#include "formats/io/output.h"
#include "formats/text/table.h"
#include "formats/twins/twin.h"

static const char *const header_names[] = {"nodename", "filename", "x", "y", "z", NULL};

static bool is_file(const char *path) {
    struct stat facts;
    return stat(path, &facts) == 0 && S_ISREG(facts.st_mode);
}

// The extension may be left off, and a table from Windows may have backslashes.
static hm_status find_mesh(const char *table_path, char *name, hm_path *path, hm_error *error) {
    for (char *at = strchr(name, '\\'); at; at = strchr(at, '\\')) {
        *at = '/';
    }
    hm_path stem;
    HM_TRY(hm_path_beside(table_path, name, &stem, error));
    *path = stem;
    for (const char *at = HM_MESH_EXTENSIONS " OBJ STL DAE GLTF GLB PLY FBX"; *at && !is_file(path->text);
         at += strspn(at, " ")) {
        HM_TRY(hm_path_format(path, error, "%s.%.*s", stem.text, (int)strcspn(at, " "), at));
        at += strcspn(at, " ");
    }
    return is_file(path->text) ? HM_OK
                               : hm_fail_input(error, "there is no mesh %s, with or without an extension", stem.text);
}

// A column that is left out is zero.
static hm_status read_angle(hm_table *table, const char *name, double *radians, hm_error *error) {
    const int column = hm_table_column(table, name);
    *radians = 0;
    if (column < 0) {
        return HM_OK;
    }
    HM_TRY(hm_table_number(table, column, radians, error));
    const char *unit = table->columns[column].unit;
    if (strncmp(unit, "deg", 3) == 0 || strchr(unit, '\xB0')) {
        *radians *= HM_DEGREE;
    } else if (*unit && strncmp(unit, "rad", 3) != 0) {
        return hm_fail_input(error, "column %d is in \"%s\"; convert it to rad or deg", column + 1, unit);
    }
    return HM_OK;
}

static const char *field(const hm_table *table, const char *name) {
    const int column = hm_table_column(table, name);
    const char *text = column >= 0 && column < table->field_count ? table->fields[column] : "";
    return text + (*text == '\''); // which keeps a spreadsheet from taking text for a number
}

static hm_status add_object(const char *path, const hm_table *table, const hm_pose *pose, hm_twin *twin,
                            hm_error *error) {
    if (!*field(table, "nodename") || !*field(table, "filename")) {
        return hm_fail_input(error, "its node name or file name is empty");
    }
    HM_TRY(hm_pose_check(pose, error));
    char *name = hm_to_utf8(field(table, "filename"));
    hm_path mesh;
    size_t shape = 0;
    const hm_status status = name ? find_mesh(path, name, &mesh, error) : hm_fail_memory(error);
    free(name);
    HM_TRY(status);
    HM_TRY(hm_twin_shape_from_file(twin, mesh.text, &shape, error));
    return hm_twin_add_object(twin, field(table, "nodename"), shape, pose, error);
}

static hm_status read_rows(const char *path, hm_table *table, hm_twin *twin, hm_error *error) {
    static const char *const angle_names[] = {"rx", "ry", "rz"};
    for (;;) {
        HM_TRY(hm_table_next(table, error));
        if (table->column_count == 0 || hm_table_column(table, "nodename") < 0) {
            return hm_fail_input(error, "a layout table needs a header with Node name, X [m], Y [m], Z [m], RX [rad], "
                                        "RY [rad], RZ [rad] and Filename");
        }
        if (table->field_count == 0) {
            return HM_OK;
        }
        double position[3], angles[3];
        for (int axis = 0; axis < 3; axis++) {
            HM_TRY(hm_table_length(table, hm_table_column(table, header_names[2 + axis]), &position[axis], error));
            HM_TRY(read_angle(table, angle_names[axis], &angles[axis], error));
        }
        const hm_pose pose = hm_pose_from_angles(position, angles[0], angles[1], angles[2]);
        HM_TRY_AT(add_object(path, table, &pose, twin, error), error, "line %" PRIu64,
                  hm_input_line_number(table->input));
    }
}

hm_status hm_layout_read(const char *path, hm_twin *twin, hm_error *error) {
    hm_table table = {.header_names = header_names};
    HM_TRY(hm_input_open(path, &table.input, error));
    const hm_status status = read_rows(path, &table, twin, error);
    hm_input_close(table.input);
    hm_table_free(&table);
    return status;
}
