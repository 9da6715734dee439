// Writes a table that a spreadsheet opens as it is meant: UTF-8 with a byte-order mark, commas, and CRLF.
#ifndef HM_FORMATS_TEXT_CSV_H
#define HM_FORMATS_TEXT_CSV_H

#include "base/json.h"

typedef struct hm_csv_column {
    const char *title; // It is written as it is, without quotes.
    const char *path;  // Where the value lies in a row's object: "kind", "box.yaw" or "min.2". An index has one digit.
} hm_csv_column;

// Writes the titles, and then one row for each object in each of the arrays, any of which may be null. A value that is
// neither a number nor text leaves its cell empty. Text that a spreadsheet could take for a formula, a number or a date
// gets an apostrophe in front. Messages name the file.
hm_status hm_csv_write(const char *path, const hm_csv_column *columns, size_t column_count, const cJSON *const *arrays,
                       size_t array_count, hm_error *error);

#endif
