// Tells the kind of pose from the header or the number of columns.
#include "formats/text/poses.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/number.h"
#include "formats/io/output.h"
#include "formats/text/table.h"

static const char *const quaternion_names[] = {"qw", "qx", "qy", "qz", NULL};

static int position_column(const hm_table *table, int axis) {
    static const char *const names[][3] = {{"x", "y", "z"}, {"tx", "ty", "tz"}, {"px", "py", "pz"}};
    int column = -1;
    for (size_t i = 0; i < HM_COUNT_OF(names) && column < 0; i++) {
        column = hm_table_column(table, names[i][axis]);
    }
    return column;
}

static hm_status at_line(const hm_table *table, hm_status status, hm_error *error) {
    return hm_placed(status, error, "line %" PRIu64, hm_input_line_number(table->input));
}

static hm_status read_quaternion_row(hm_table *table, hm_pose *pose, hm_error *error) {
    static const int tum_quaternion[] = {7, 4, 5, 6};
    const bool named = table->column_count > 0;
    double position[3], wxyz[4];
    for (int axis = 0; axis < 3; axis++) {
        const int column = named ? position_column(table, axis) : 1 + axis;
        if (column < 0) {
            return hm_fail_input(error, "the header names a quaternion but no column %c", "xyz"[axis]);
        }
        HM_TRY(hm_table_length(table, column, &position[axis], error));
    }
    for (int i = 0; i < 4; i++) {
        HM_TRY(hm_table_number(table, named ? hm_table_column(table, quaternion_names[i]) : tum_quaternion[i], &wxyz[i],
                               error));
    }
    return at_line(table, hm_pose_from_quaternion(position, wxyz, pose, error), error);
}

static hm_status read_matrix(hm_table *table, hm_pose *pose, hm_error *error) {
    const int width = table->field_count;
    double matrix[16] = {[15] = 1};
    for (int i = 0; i < (width == 12 ? 12 : 16); i++) {
        if (i > 0 && i % width == 0) {
            HM_TRY(hm_table_next(table, error));
        }
        if (table->field_count == 0) {
            return hm_fail_input(error, "it ends inside a matrix; each needs four lines of four numbers");
        }
        HM_TRY(hm_table_number(table, i % width, &matrix[i], error));
    }
    if (!(fabs(matrix[12]) + fabs(matrix[13]) + fabs(matrix[14]) + fabs(matrix[15] - 1) < 1e-6)) {
        return at_line(table, hm_fail_input(error, "the matrix does not end in 0 0 0 1; write it row by row"), error);
    }
    return at_line(table, hm_pose_from_matrix(matrix, pose, error), error);
}

static hm_status read_rows(hm_table *table, hm_poses *poses, hm_error *error) {
    for (;;) {
        HM_TRY(hm_table_next(table, error));
        const int width = table->field_count;
        hm_pose pose;
        if (width == 0) {
            return HM_OK;
        }
        if (table->column_count > 0 || width == 8) {
            HM_TRY(read_quaternion_row(table, &pose, error));
        } else if (width == 4 || width == 12 || width == 16) {
            HM_TRY(read_matrix(table, &pose, error));
        } else {
            return hm_fail_input(error,
                                 "line %" PRIu64
                                 " has %d fields; a pose is 12 or 16 numbers of a matrix, or time x y z "
                                 "qx qy qz qw, or follows a header that names x y z qx qy qz qw",
                                 hm_input_line_number(table->input), width);
        }
        if (!hm_array_push(poses, pose)) {
            return hm_fail_memory(error);
        }
    }
}

hm_status hm_poses_read(const char *path, hm_poses *poses, hm_error *error) {
    hm_table table = {.header_names = quaternion_names};
    hm_status status = hm_input_open(path, &table.input, error);
    if (status == HM_OK) {
        status = read_rows(&table, poses, error);
    }
    hm_input_close(table.input);
    hm_table_free(&table);
    return hm_placed(status, error, "%s", path);
}

hm_status hm_poses_write(const char *path, const hm_pose *poses, size_t count, hm_error *error) {
    hm_output output;
    hm_status status = hm_output_open(path, &output, error);
    for (size_t i = 0; i < 12 * count && status == HM_OK; i++) {
        const hm_pose *pose = &poses[i / 12];
        const hm_number_text number =
            hm_format_number(i % 4 < 3 ? pose->rotation[i / 4 % 3][i % 4] : pose->position[i / 4 % 3]);
        status = hm_output_write(
            &output, (const hm_span[]){{number.text, strlen(number.text)}, {i % 12 < 11 ? " " : "\n", 1}}, 2, error);
    }
    return hm_output_close(&output, status, error);
}
