// One pair on each row.
#include "formats/text/pairs.h"

#include <inttypes.h>

#include "formats/text/table.h"

static const char *const names[] = {"sensorx", "sensory", "sensorz", "basex", "basey", "basez", NULL};

static hm_status read_rows(hm_table *table, hm_pairs *pairs, hm_error *error) {
    for (;;) {
        HM_TRY(hm_table_next(table, error));
        if (table->field_count == 0) {
            return HM_OK;
        }
        if (table->column_count == 0 && table->field_count != 6) {
            return hm_fail_input(error,
                                 "line %" PRIu64
                                 " has %d fields; a pair is x y z from the sensor and x y z from the robot's base",
                                 hm_input_line_number(table->input), table->field_count);
        }
        hm_pair pair;
        for (int i = 0; i < 6; i++) {
            HM_TRY(
                hm_table_length(table, table->column_count ? hm_table_column(table, names[i]) : i, &pair.at[i], error));
        }
        if (!hm_is_finite(pair.at) || !hm_is_finite(pair.at + 3)) {
            return hm_fail_input(error, "line %" PRIu64 " has a number that is not finite",
                                 hm_input_line_number(table->input));
        }
        HM_TRY(hm_array_push(pairs, pair) ? HM_OK : hm_fail_memory(error));
    }
}

hm_status hm_pairs_read(const char *path, hm_pairs *pairs, hm_error *error) {
    hm_table table = {.header_names = names};
    hm_status status = hm_input_open(path, &table.input, error);
    status = status == HM_OK ? read_rows(&table, pairs, error) : status;
    hm_input_close(table.input);
    hm_table_free(&table);
    return hm_placed(status, error, "%s", path);
}
