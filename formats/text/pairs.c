// Reads one pair of points from each row of a table.
#include "formats/text/pairs.h"

#include <inttypes.h>

#include "formats/text/table.h"

static const char *const column_names[] = {"sensorx", "sensory", "sensorz", "basex", "basey", "basez", NULL};

static hm_status read_pair(hm_table *table, hm_pair *pair, hm_error *error) {
    const bool has_header = hm_table_has_header(table);
    if (!has_header && table->field_count != HM_PAIR_VALUES) {
        return hm_fail_input(
            error, "line %" PRIu64 " has %d fields; a pair is x y z from the sensor and x y z from the robot's base",
            hm_table_line(table), table->field_count);
    }

    for (int i = 0; i < HM_PAIR_VALUES; i++) {
        const int column = has_header ? hm_table_column(table, column_names[i]) : i;
        HM_TRY(hm_table_length(table, column, &pair->at[i], error));
    }
    if (!hm_is_finite(pair->at) || !hm_is_finite(pair->at + 3)) {
        return hm_fail_input(error, "line %" PRIu64 " has a number that is not finite", hm_table_line(table));
    }
    return HM_OK;
}

static hm_status read_rows(hm_table *table, void *user, hm_error *error) {
    hm_pairs *pairs = user;
    for (;;) {
        HM_TRY(hm_table_next(table, error));
        if (!hm_table_has_row(table)) {
            return HM_OK;
        }

        hm_pair pair;
        HM_TRY(read_pair(table, &pair, error));
        HM_TRY_ALLOC(hm_array_push(pairs, pair), error);
    }
}

hm_status hm_pairs_read(const char *path, hm_pairs *pairs, hm_error *error) {
    HM_TRY_AT(hm_table_read_file(path, column_names, read_rows, pairs, error), error, "%s", path);
    return HM_OK;
}
