// Clouds as text: one point a row, in the columns headed x, y and z, or else in the first three. That includes PTS, in
// which each block of rows follows its count.
#include <string.h>

#include "formats/clouds/cloud_format.h"
#include "formats/text/table.h"

static const char *const axis_names[] = {"x", "y", "z", NULL};

typedef struct xyz_state {
    hm_table table;
    int columns[3], normal_columns[3];
    HM_ARRAY(double) normals; // empty without them
} xyz_state;

static bool recognises(const char *start, size_t size) {
    return !memchr(start, '\0', size < HM_PEEK_BYTES ? size : HM_PEEK_BYTES);
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    (void)scan;
    xyz_state *state = source->state;
    state->table.input = source->input;
    state->table.header_names = axis_names;
    state->table.takes_counts = true;
    HM_TRY(hm_table_next(&state->table, error));
    for (int axis = 0; axis < 3; axis++) {
        state->columns[axis] = state->table.column_count ? hm_table_column(&state->table, axis_names[axis]) : axis;
    }
    bool has_normals = source->options->wants_normals;
    for (int axis = 0; axis < 3; axis++) {
        state->normal_columns[axis] = hm_table_column(&state->table, (const char *[]){"nx", "ny", "nz"}[axis]);
        has_normals = has_normals && state->normal_columns[axis] >= 0;
    }
    return !has_normals || hm_array_resize(&state->normals, 3 * HM_BATCH_POINTS) ? HM_OK : hm_fail_memory(error);
}

// "1,5,2,5,3,5" may be three numbers with decimal commas.
static bool is_ambiguous(const hm_table *table) {
    return table->delimiter == ',' && table->column_count == 0 && table->first_field_count >= 6 && !table->decimal_mark;
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    xyz_state *state = source->state;
    batch->normals = (const double(*)[3])state->normals.items;
    for (; batch->count < HM_BATCH_POINTS && state->table.field_count > 0; batch->count++) {
        for (size_t axis = 0; axis < 3; axis++) {
            HM_TRY(hm_table_length(&state->table, state->columns[axis], &source->doubles.items[3 * batch->count + axis],
                                   error));
            HM_TRY(batch->normals ? hm_table_number(&state->table, state->normal_columns[axis],
                                                    &state->normals.items[3 * batch->count + axis], error)
                                  : HM_OK);
        }
        HM_TRY(hm_table_next(&state->table, error));
    }
    if (state->table.field_count == 0 && is_ambiguous(&state->table)) {
        return hm_fail_input(error,
                             "its rows are whole numbers between commas, which may be decimal commas; add a header "
                             "that names x, y and z, or divide the fields by semicolons");
    }
    return HM_OK;
}

static void close_table(void *state) {
    hm_table_free(&((xyz_state *)state)->table);
    hm_array_free(&((xyz_state *)state)->normals);
}

const hm_cloud_format hm_xyz_format = {sizeof(xyz_state), HM_ONE_SCAN, recognises, next_scan, read_points, close_table};
