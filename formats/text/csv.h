// Writing a table that a spreadsheet opens as it is meant: UTF-8 with a byte-order mark, commas, and CRLF.
#ifndef HM_FORMATS_TEXT_CSV_H
#define HM_FORMATS_TEXT_CSV_H

#include "base/json.h"

// A column's values lie in each row's object at a path such as "kind", "box.yaw" or "min.2".
typedef struct hm_csv_column {
    const char *title, *path;
} hm_csv_column;

// One row for each item of each of the arrays, which may be null. Text that a spreadsheet could take for a formula, a
// number or a date gets an apostrophe in front. Messages name the file.
hm_status hm_csv_write(const char *path, const hm_csv_column *columns, size_t column_count, const cJSON *const *arrays,
                       size_t array_count, hm_error *error);

#endif
