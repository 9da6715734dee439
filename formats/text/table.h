// Reads tables of numbers as people and spreadsheets save them. Messages do not name the file.
//
// Fields are divided by semicolons, bars, tabs, commas or blanks, and may be quoted. Decimals take a point, or a comma
// where commas do not divide the fields. Blank rows and comments are passed over, and so are titles above the first
// row. The last line above that row which has all the names that the caller expects is the header.
#ifndef HM_FORMATS_TEXT_TABLE_H
#define HM_FORMATS_TEXT_TABLE_H

#include "formats/io/input.h"
#include "formats/text/table_syntax.h"

// To begin, set the first three fields in a zeroed table, or use hm_table_read_file.
typedef struct hm_table {
    hm_input *input;                 // Borrowed.
    const char *const *header_names; // In the form of hm_heading's names, and ending with null.
    bool allows_row_counts;          // As in PTS, a whole number alone on a line may declare how many rows follow.

    hm_heading columns[HM_MAX_COLUMNS];
    int column_count; // 0 without a header.

    char *fields[HM_MAX_COLUMNS]; // Those of the current row, which are valid until the next.
    int field_count;              // 0 at the end of the table.

    // What the rows so far have shown.
    char delimiter;
    int first_field_count;
    char decimal_mark;     // 0 until a number has one.
    uint64_t decimal_line; // The line of that number.
    uint64_t rows;
    bool has_row_counts;
    uint64_t declared_rows; // The sum of those counts.

    hm_bytes line_copy;    // For trying several delimiters on one line.
    hm_bytes joined_lines; // For a row with a line break in a quoted field.
} hm_table;

// Reads the rows of a table that hm_table_read_file has opened.
typedef hm_status hm_table_reader(hm_table *table, void *user, hm_error *error);

// Opens a file as a table that expects these names in its header, passes it to `read`, and closes it.
hm_status hm_table_read_file(const char *path, const char *const *header_names, hm_table_reader *read, void *user,
                             hm_error *error);

// Moves on to the first or the next row, or to the end of the table. Without a header, it refuses a row that has
// another number of fields than the first.
hm_status hm_table_next(hm_table *table, hm_error *error);

// Frees the table's buffers, and leaves its input open.
void hm_table_free(hm_table *table);

// Whether hm_table_next has found a row, and not the end of the table.
static inline bool hm_table_has_row(const hm_table *table) {
    return table->field_count > 0;
}

// Whether the table has a header. That is known after the first hm_table_next.
static inline bool hm_table_has_header(const hm_table *table) {
    return table->column_count > 0;
}

// The number of the line on which the current row ends, counted from 1.
static inline uint64_t hm_table_line(const hm_table *table) {
    return hm_input_line_number(table->input);
}

// The index of the first column that the header gives this name, or -1 if there is none.
int hm_table_column(const hm_table *table, const char *name);

// Reads the current row's field in a column, counted from 0, as a number, which may be NaN or infinite. Refuses a field
// that is missing, or has another decimal mark than those that were read before.
hm_status hm_table_number(hm_table *table, int column, double *value, hm_error *error);

// Reads a field with hm_table_number, and converts it to metres if its heading names a unit. Refuses any unit but m, cm
// and mm.
hm_status hm_table_length(hm_table *table, int column, double *metres, hm_error *error);

#endif
