// Tables of numbers as people and spreadsheets save them.
//
// Fields are divided by semicolons, tabs, commas or blanks, and may be quoted. Decimals take a point, or a comma where
// commas do not divide the fields. Blank rows and comments are passed over, and so are titles above the first row. The
// last of those lines that the caller knows as a header names the columns.
#ifndef HM_FORMATS_TEXT_TABLE_H
#define HM_FORMATS_TEXT_TABLE_H

#include "formats/io/input.h"

enum { HM_MAX_COLUMNS = 256, HM_NAME_BYTES = 24 };

// A heading such as "X [mm]", in lower case.
typedef struct hm_column {
    char name[HM_NAME_BYTES];
    char unit[HM_NAME_BYTES];
} hm_column;

typedef struct hm_table {
    hm_input *input;
    const char *const *header_names; // a line that has all of these names is the header; ends with null
    bool takes_counts; // a whole number alone on a line above the rows, and later ones, declare the rows that follow
    hm_column columns[HM_MAX_COLUMNS];
    int column_count; // 0 without a header

    char *fields[HM_MAX_COLUMNS]; // of the current row
    int field_count;              // 0 at the end of the table

    hm_bytes copy, joined;
    uint64_t rows, declared_rows;
    bool has_counts;
    char delimiter;
    int first_field_count;
    char decimal_mark;     // 0 until a number shows it
    uint64_t decimal_line; // where it did
} hm_table;

// Moves on to the next row. To begin, set `input` and `header_names` in a zeroed table.
hm_status hm_table_next(hm_table *table, hm_error *error);

// Leaves the input open.
void hm_table_free(hm_table *table);

// The index of the column that the header gives this name, or -1.
int hm_table_column(const hm_table *table, const char *name);

// A field of the current row. A length is converted to metres where its heading names a unit.
hm_status hm_table_number(hm_table *table, int column, double *value, hm_error *error);
hm_status hm_table_length(hm_table *table, int column, double *metres, hm_error *error);

#endif
