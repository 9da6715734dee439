// Tells the layout of a pose file from its header or its number of columns, and reads it. Writes two of the layouts.
#include "formats/text/poses.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "base/names.h"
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

static const char *const status_words[] = {"aligned", "unaligned", "left-out"};

// The headings of a former pose, as hm_heading has them.
enum { FORMER_COLUMNS = 7 };
static const char *const former_names[FORMER_COLUMNS] = {"formerx",  "formery",  "formerz", "formerqw",
                                                         "formerqx", "formerqy", "formerqz"};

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

// Other programs' tables may have a column `status` too, so a word that is not ours is no mistake.
static hm_pose_status read_status(const hm_table *table) {
    const int column = hm_table_column(table, "status");
    if (column < 0 || column >= table->field_count) {
        return HM_POSE_ALIGNED;
    }
    const int status = hm_find_name(table->fields[column], status_words, HM_COUNT_OF(status_words));
    return status < 0 ? HM_POSE_ALIGNED : (hm_pose_status)status;
}

static hm_status read_former_pose(hm_table *table, hm_pose *pose, hm_error *error) {
    double numbers[FORMER_COLUMNS];
    for (int i = 0; i < FORMER_COLUMNS; i++) {
        const int column = hm_table_column(table, former_names[i]);
        if (column < 0) {
            return hm_fail_input(error, "the header names former_x but no column former_%s",
                                 former_names[i] + strlen("former"));
        }
        HM_TRY(hm_table_number(table, column, &numbers[i], error));
    }

    HM_TRY_AT(hm_pose_from_quaternion(numbers, numbers + 3, pose, error), error, "line %" PRIu64, hm_table_line(table));
    return HM_OK;
}

static hm_status read_rows(hm_table *table, void *user, hm_error *error) {
    hm_pose_rows *rows = user;
    for (;;) {
        HM_TRY(hm_table_next(table, error));
        if (!hm_table_has_row(table)) {
            return HM_OK;
        }

        hm_pose_row row = {.status = read_status(table),
                           .has_former_pose = hm_table_column(table, former_names[0]) >= 0};
        HM_TRY(read_pose(table, &row.pose, error));
        if (row.has_former_pose) {
            HM_TRY(read_former_pose(table, &row.former_pose, error));
        }
        HM_TRY_ALLOC(hm_array_push(rows, row), error);
    }
}

hm_status hm_pose_rows_read(const char *path, hm_pose_rows *rows, hm_error *error) {
    HM_TRY_AT(hm_table_read_file(path, quaternion_names, read_rows, rows, error), error, "%s", path);
    return HM_OK;
}

static hm_status read_poses(hm_table *table, void *user, hm_error *error) {
    hm_poses *poses = user;
    for (;;) {
        HM_TRY(hm_table_next(table, error));
        if (!hm_table_has_row(table)) {
            return HM_OK;
        }

        if (read_status(table) == HM_POSE_LEFT_OUT) {
            return hm_fail_input(error, "line %" PRIu64 " is that of a scan that was left out, and has no pose",
                                 hm_table_line(table));
        }

        hm_pose pose;
        HM_TRY(read_pose(table, &pose, error));
        HM_TRY_ALLOC(hm_array_push(poses, pose), error);
    }
}

hm_status hm_poses_read(const char *path, hm_poses *poses, hm_error *error) {
    HM_TRY_AT(hm_table_read_file(path, quaternion_names, read_poses, poses, error), error, "%s", path);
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

hm_pose hm_pose_as_read(const hm_pose *pose) {
    double wxyz[4];
    hm_pose_quaternion(pose, wxyz);

    hm_pose read = *pose;
    hm_pose_from_quaternion(pose->position, wxyz, &read, NULL);
    return read;
}

// Room for the numbers and the status of a row, or for the header.
enum { ROW_BYTES = 1024 };

typedef struct row_text {
    char text[ROW_BYTES];
    size_t length;
} row_text;

static void append_field(row_text *row, const char *field) {
    row->length += (size_t)snprintf(row->text + row->length, sizeof row->text - row->length, "%s,", field);
}

static void append_pose(row_text *row, const hm_pose *pose) {
    double wxyz[4];
    hm_pose_quaternion(pose, wxyz);
    const double numbers[] = {
        pose->position[0], pose->position[1], pose->position[2], wxyz[1], wxyz[2], wxyz[3], wxyz[0]};
    for (size_t i = 0; i < HM_COUNT_OF(numbers); i++) {
        append_field(row, hm_format_number(numbers[i]).text);
    }
}

// The file's name is only a label, so what would break the row is replaced.
static hm_path label_of(const char *file) {
    hm_path label = {{0}};
    for (size_t i = 0; file && file[i] && i + 1 < sizeof label.text; i++) {
        label.text[i] = file[i];
        if ((unsigned char)file[i] < ' ' || strchr("\",;|", file[i])) {
            label.text[i] = '_';
        }
    }
    return label;
}

static hm_status write_row(hm_output *output, const hm_pose_row *row, bool has_former_poses, hm_error *error) {
    row_text numbers = {0};
    append_pose(&numbers, &row->pose);
    append_field(&numbers, hm_format_number(hm_round_to_millionths(row->residual)).text);
    append_field(&numbers, hm_format_number(hm_round_to_millionths(row->moved)).text);
    append_field(&numbers, hm_format_number(hm_round_to_millionths(row->turned)).text);
    if (has_former_poses) {
        append_pose(&numbers, row->has_former_pose ? &row->former_pose : &row->pose);
    }
    append_field(&numbers, status_words[row->status]);

    const hm_path label = label_of(row->file);
    const hm_span parts[] = {{numbers.text, numbers.length}, {label.text, strlen(label.text)}, {"\n", 1}};
    return hm_output_write(output, parts, HM_COUNT_OF(parts), error);
}

static hm_status write_table(hm_output *output, const hm_pose_row *rows, size_t count, hm_error *error) {
    bool has_former_poses = false;
    for (size_t i = 0; i < count; i++) {
        has_former_poses = has_former_poses || rows[i].has_former_pose;
    }

    char header[ROW_BYTES];
    const char *former = has_former_poses ? "former_x,former_y,former_z,former_qx,former_qy,former_qz,former_qw," : "";
    snprintf(header, sizeof header, "x,y,z,qx,qy,qz,qw,residual,moved,turned,%sstatus,file\n", former);
    HM_TRY(hm_output_write(output, &(hm_span){header, strlen(header)}, 1, error));

    for (size_t i = 0; i < count; i++) {
        HM_TRY(write_row(output, &rows[i], has_former_poses, error));
    }
    return HM_OK;
}

hm_status hm_pose_rows_write(const char *path, const hm_pose_row *rows, size_t count, hm_error *error) {
    hm_output output;
    hm_status status = hm_output_open(path, &output, error);
    if (status == HM_OK) {
        status = write_table(&output, rows, count, error);
    }
    return hm_output_close(&output, status, error);
}
