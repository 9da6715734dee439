// Reads clouds from text: one point a row, in the columns headed x, y and z, or else in the first three.
//
// That includes PTS, in which each block of rows follows its count.
#include <string.h>

#include "formats/clouds/cloud_format.h"
#include "formats/text/table.h"

static const char *const axis_names[] = {"x", "y", "z", NULL};
static const char *const normal_names[] = {"nx", "ny", "nz"};

typedef struct xyz_reader {
    hm_table table; // Its current row is the next to be put into a batch.
    int columns[3], normal_columns[3];
    HM_ARRAY(double) normals; // Room for a batch's normals, or null if none are read.
} xyz_reader;

// Any file without a zero byte near its start may be text.
static bool recognises(const char *start, size_t size) {
    return !memchr(start, '\0', size < HM_PEEK_BYTES ? size : HM_PEEK_BYTES);
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    (void)scan;
    xyz_reader *reader = source->state;
    hm_table *table = &reader->table;
    table->input = source->input;
    table->header_names = axis_names;
    table->allows_row_counts = true;
    HM_TRY(hm_table_next(table, error));

    bool has_normals = true;
    for (int axis = 0; axis < 3; axis++) {
        reader->columns[axis] = hm_table_has_header(table) ? hm_table_column(table, axis_names[axis]) : axis;
        reader->normal_columns[axis] = hm_table_column(table, normal_names[axis]);
        has_normals = has_normals && reader->normal_columns[axis] >= 0;
    }
    if (has_normals && source->options->wants_normals) {
        HM_TRY_ALLOC(hm_array_resize(&reader->normals, 3 * HM_BATCH_POINTS), error);
    }
    return HM_OK;
}

// Reads the table's current row as the point with this index in the batch.
static hm_status read_row(hm_cloud_source *source, xyz_reader *reader, size_t index, hm_error *error) {
    for (size_t axis = 0; axis < 3; axis++) {
        const size_t at = 3 * index + axis;
        HM_TRY(hm_table_length(&reader->table, reader->columns[axis], &source->doubles.items[at], error));
        if (reader->normals.items) {
            HM_TRY(hm_table_number(&reader->table, reader->normal_columns[axis], &reader->normals.items[at], error));
        }
    }
    return HM_OK;
}

// "1,5,2,5,3,5" may be six whole numbers, or three with decimal commas.
static bool may_have_decimal_commas(const hm_table *table) {
    return table->delimiter == ',' && !hm_table_has_header(table) && table->first_field_count >= 2 * 3 &&
           !table->decimal_mark;
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    xyz_reader *reader = source->state;
    hm_table *table = &reader->table;
    batch->normals = (const double(*)[3])reader->normals.items;
    while (batch->count < HM_BATCH_POINTS && hm_table_has_row(table)) {
        HM_TRY(read_row(source, reader, batch->count, error));
        HM_TRY(hm_table_next(table, error));
        batch->count++;
    }

    // Only at the end is it certain that no number has a decimal point.
    if (!hm_table_has_row(table) && may_have_decimal_commas(table)) {
        return hm_fail_input(error,
                             "its rows are whole numbers between commas, which may be decimal commas; add a header "
                             "that names x, y and z, or divide the fields by semicolons");
    }
    return HM_OK;
}

static void close_reader(void *state) {
    xyz_reader *reader = state;
    hm_table_free(&reader->table);
    hm_array_free(&reader->normals);
}

const hm_cloud_format hm_xyz_format = {
    .state_size = sizeof(xyz_reader),
    .access = HM_ONE_SCAN,
    .recognises = recognises,
    .next_scan = next_scan,
    .read = read_points,
    .close = close_reader,
};
