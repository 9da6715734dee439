// Tells the layout of a pose file from its header or its number of columns, and reads it.
#include "formats/text/poses.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/number.h"
#include "formats/io/output.h"
#include "formats/text/table.h"

// The fields on a line, in the layouts without a header.
enum { MATRIX_ROW_FIELDS = 4, TUM_FIELDS = 8, MATRIX_3X4_FIELDS = 12, MATRIX_4X4_FIELDS = 16 };

// The columns of a TUM line.
enum { TUM_TIME, TUM_X, TUM_Y, TUM_Z, TUM_QX, TUM_QY, TUM_QZ, TUM_QW };

// How far the last row of a 4 x 4 matrix may be from 0 0 0 1, summed over its numbers.
static const double last_row_tolerance = 1e-6;

// A line with these is the header.
static const char *const quaternion_names[] = {"qw", "qx", "qy", "qz", NULL};

// Returns -1 if the header has no such column.
static int position_column(const hm_table *table, int axis) {
    static const char *const spellings[][3] = {{"x", "y", "z"}, {"tx", "ty", "tz"}, {"px", "py", "pz"}};
    if (!hm_table_has_header(table)) {
        return TUM_X + axis;
    }

    int column = -1;
    for (size_t i = 0; i < HM_COUNT_OF(spellings) && column < 0; i++) {
        column = hm_table_column(table, spellings[i][axis]);
    }
    return column;
}

// The components are in the order w, x, y, z.
static int quaternion_column(const hm_table *table, int component) {
    static const int tum_columns[] = {TUM_QW, TUM_QX, TUM_QY, TUM_QZ};
    return hm_table_has_header(table) ? hm_table_column(table, quaternion_names[component]) : tum_columns[component];
}

static hm_status read_quaternion_pose(hm_table *table, hm_pose *pose, hm_error *error) {
    double position[3], wxyz[4];
    for (int axis = 0; axis < 3; axis++) {
        const int column = position_column(table, axis);
        if (column < 0) {
            return hm_fail_input(error, "the header names a quaternion but no column %c", "xyz"[axis]);
        }
        HM_TRY(hm_table_length(table, column, &position[axis], error));
    }
    for (int i = 0; i < 4; i++) {
        HM_TRY(hm_table_number(table, quaternion_column(table, i), &wxyz[i], error));
    }

    HM_TRY_AT(hm_pose_from_quaternion(position, wxyz, pose, error), error, "line %" PRIu64, hm_table_line(table));
    return HM_OK;
}

static hm_status pose_from_4x4(const double matrix[MATRIX_4X4_FIELDS], hm_pose *pose, hm_error *error) {
    const double *last_row = matrix + MATRIX_3X4_FIELDS;
    const double deviation = fabs(last_row[0]) + fabs(last_row[1]) + fabs(last_row[2]) + fabs(last_row[3] - 1);
    if (!(deviation < last_row_tolerance)) {
        return hm_fail_input(error, "the matrix does not end in 0 0 0 1; write it row by row");
    }
    return hm_pose_from_matrix(matrix, pose, error);
}

// Reads a matrix that begins on the current row, and leaves the table on its last.
static hm_status read_matrix_pose(hm_table *table, hm_pose *pose, hm_error *error) {
    const int width = table->field_count;
    const int rows = width == MATRIX_ROW_FIELDS ? 4 : 1;
    double matrix[MATRIX_4X4_FIELDS] = {[MATRIX_4X4_FIELDS - 1] = 1};
    for (int row = 0; row < rows; row++) {
        if (row > 0) {
            HM_TRY(hm_table_next(table, error));
        }
        if (!hm_table_has_row(table)) {
            return hm_fail_input(error, "it ends inside a matrix; each needs four lines of four numbers");
        }
        for (int column = 0; column < width; column++) {
            HM_TRY(hm_table_number(table, column, &matrix[row * width + column], error));
        }
    }

    HM_TRY_AT(pose_from_4x4(matrix, pose, error), error, "line %" PRIu64, hm_table_line(table));
    return HM_OK;
}

static hm_status read_pose(hm_table *table, hm_pose *pose, hm_error *error) {
    const int width = table->field_count;
    if (hm_table_has_header(table) || width == TUM_FIELDS) {
        return read_quaternion_pose(table, pose, error);
    }
    if (width == MATRIX_ROW_FIELDS || width == MATRIX_3X4_FIELDS || width == MATRIX_4X4_FIELDS) {
        return read_matrix_pose(table, pose, error);
    }
    return hm_fail_input(error,
                         "line %" PRIu64 " has %d fields; a pose is 12 or 16 numbers of a matrix, or time x y z "
                         "qx qy qz qw, or follows a header that names x y z qx qy qz qw",
                         hm_table_line(table), width);
}

static hm_status read_rows(hm_table *table, void *user, hm_error *error) {
    hm_poses *poses = user;
    for (;;) {
        HM_TRY(hm_table_next(table, error));
        if (!hm_table_has_row(table)) {
            return HM_OK;
        }

        hm_pose pose;
        HM_TRY(read_pose(table, &pose, error));
        HM_TRY_ALLOC(hm_array_push(poses, pose), error);
    }
}

hm_status hm_poses_read(const char *path, hm_poses *poses, hm_error *error) {
    HM_TRY_AT(hm_table_read_file(path, quaternion_names, read_rows, poses, error), error, "%s", path);
    return HM_OK;
}

static hm_status write_number(hm_output *output, double value, char separator, hm_error *error) {
    const hm_number_text number = hm_format_number(value);
    const hm_span parts[] = {{number.text, strlen(number.text)}, {&separator, 1}};
    return hm_output_write(output, parts, HM_COUNT_OF(parts), error);
}

static hm_status write_pose(hm_output *output, const hm_pose *pose, hm_error *error) {
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            HM_TRY(write_number(output, pose->rotation[row][column], ' ', error));
        }
        HM_TRY(write_number(output, pose->position[row], row < 2 ? ' ' : '\n', error));
    }
    return HM_OK;
}

hm_status hm_poses_write(const char *path, const hm_pose *poses, size_t count, hm_error *error) {
    hm_output output;
    hm_status status = hm_output_open(path, &output, error);
    for (size_t i = 0; i < count && status == HM_OK; i++) {
        status = write_pose(&output, &poses[i], error);
    }
    return hm_output_close(&output, status, error);
}
