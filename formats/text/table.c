// Finds a table's delimiter and header, and reads its rows.
#include "formats/text/table.h"

#include <assert.h>
#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "base/number.h"

// A file with more lines of text above its first row is taken for something other than a table.
enum { MAX_TITLE_LINES = 200 };

hm_status hm_table_read_file(const char *path, const char *const *header_names, hm_table_reader *read, void *user,
                             hm_error *error) {
    hm_table table = {.header_names = header_names};
    HM_TRY(hm_input_open(path, &table.input, error));

    const hm_status status = read(&table, user, error);
    hm_input_close(table.input);
    hm_table_free(&table);
    return status;
}

void hm_table_free(hm_table *table) {
    hm_array_free(&table->line_copy);
    hm_array_free(&table->joined_lines);
}

static hm_status split_line(hm_table *table, char *line, char delimiter, hm_error *error) {
    if (!hm_split_fields(line, delimiter, table->fields, &table->field_count)) {
        return hm_fail(error, HM_ERROR_LIMIT, "line %" PRIu64 " has more than the limit of %d columns",
                       hm_table_line(table), HM_MAX_COLUMNS);
    }
    return HM_OK;
}

static hm_status split_copy(hm_table *table, const char *line, char delimiter, hm_error *error) {
    hm_bytes *copy = &table->line_copy;
    HM_TRY_ALLOC(hm_array_resize(copy, strlen(line) + 1), error);
    memcpy(copy->items, line, copy->count);
    return split_line(table, copy->items, delimiter, error);
}

static int find_heading(const hm_heading *headings, int count, const char *name) {
    for (int i = 0; i < count; i++) {
        if (strcmp(headings[i].name, name) == 0) {
            return i;
        }
    }
    return -1;
}

int hm_table_column(const hm_table *table, const char *name) {
    return find_heading(table->columns, table->column_count, name);
}

// Takes the current fields as the header if they have all the expected names, and returns whether it did.
static bool try_as_header(hm_table *table) {
    hm_heading headings[HM_MAX_COLUMNS];
    int count = 0;
    for (int i = 0; i < table->field_count; i++) {
        const hm_heading heading = hm_parse_heading(table->fields[i]);
        // If blanks divide the fields, a unit in brackets is a field of its own.
        if (!heading.name[0] && heading.unit[0] && count > 0) {
            memcpy(headings[count - 1].unit, heading.unit, sizeof heading.unit);
        } else {
            headings[count++] = heading;
        }
    }

    for (const char *const *name = table->header_names; *name; name++) {
        if (find_heading(headings, count, *name) < 0) {
            return false;
        }
    }
    memcpy(table->columns, headings, (size_t)count * sizeof *headings);
    table->column_count = count;
    return true;
}

typedef struct field_counts {
    int filled;
    int numbers;
    int number_like; // The numbers, and fields that begin like one but have a typing mistake.
} field_counts;

static field_counts count_fields(const hm_table *table) {
    field_counts counts = {0};
    for (int i = 0; i < table->field_count; i++) {
        const char *field = table->fields[i], *after_sign = *field == '-' ? field + 1 : field;
        double ignored = 0;
        const bool is_number = hm_parse_number(field, &ignored);
        counts.filled += *field != '\0';
        counts.numbers += is_number;
        counts.number_like += is_number || isdigit((unsigned char)*after_sign);
    }
    return counts;
}

// A title may hold a number or two, and a row may hold a name.
static bool looks_like_row(const hm_table *table) {
    const field_counts counts = count_fields(table);
    return counts.number_like >= 2 && (2 * counts.number_like > counts.filled || hm_table_has_header(table));
}

// Splits a line with every delimiter. Returns true if one of them makes it the header. Otherwise the table's delimiter
// becomes the first that gives the most numbers, with fields that are only like numbers to break a tie.
static bool try_delimiters(hm_table *table, const char *line) {
    int best_score = -1;
    for (const char *delimiter = HM_TABLE_DELIMITERS; *delimiter; delimiter++) {
        if (split_copy(table, line, *delimiter, NULL) != HM_OK) {
            continue;
        }
        if (try_as_header(table)) {
            return true;
        }

        const field_counts counts = count_fields(table);
        const int score = HM_MAX_COLUMNS * counts.numbers + counts.number_like;
        if (score > best_score) {
            best_score = score;
            table->delimiter = *delimiter;
        }
    }
    return false;
}

// Reads a line that may be a title, the header or the first row. It leaves fields only for a row.
static hm_status read_opening_line(hm_table *table, const char *line, hm_error *error) {
    // With this room, splitting a copy fails only where a delimiter does not suit the line.
    HM_TRY_ALLOC(hm_array_reserve(&table->line_copy, strlen(line) + 1), error);

    // A header may be written as a comment.
    const size_t mark_length = hm_comment_mark_length(line);
    const bool is_header = try_delimiters(table, line + mark_length);
    if (is_header || mark_length > 0) {
        table->field_count = 0;
        return HM_OK;
    }

    HM_TRY(split_copy(table, line, table->delimiter, error));
    if (!looks_like_row(table)) {
        table->field_count = 0;
    }
    table->first_field_count = table->field_count;
    return HM_OK;
}

static hm_status append_line(hm_bytes *joined, const char *line, char ending, hm_error *error) {
    const size_t start = joined->count, length = strlen(line);
    HM_TRY_ALLOC(hm_array_resize(joined, start + length + 1), error);
    memcpy(joined->items + start, line, length);
    joined->items[start + length] = ending;
    return HM_OK;
}

// Replaces a line that leaves a quote open by itself and the lines up to the closing quote, with blanks between them.
static hm_status join_quoted_lines(hm_table *table, char **line, hm_error *error) {
    const uint64_t first_line = hm_table_line(table);
    hm_bytes *joined = &table->joined_lines;
    joined->count = 0;
    do {
        HM_TRY(append_line(joined, *line, ' ', error));
        HM_TRY(hm_input_line(table->input, line, error));
        if (!*line || joined->count > HM_MAX_LINE_BYTES) {
            return hm_fail_input(error, "line %" PRIu64 " opens a quote that is never closed", first_line);
        }
    } while (hm_ends_inside_quotes(*line, true));

    HM_TRY(append_line(joined, *line, '\0', error));
    *line = joined->items;
    return HM_OK;
}

// Gives the text of the next row, title or comment, or null at the end.
static hm_status read_logical_line(hm_table *table, char **line, hm_error *error) {
    HM_TRY(hm_input_line(table->input, line, error));
    if (!*line) {
        return HM_OK;
    }

    if (hm_ends_inside_quotes(*line, false) && hm_comment_mark_length(*line) == 0) {
        HM_TRY(join_quoted_lines(table, line, error));
    }
    hm_replace_no_break_spaces(*line);
    return HM_OK;
}

static hm_status check_field_count(const hm_table *table, hm_error *error) {
    const bool has_header = hm_table_has_header(table);
    if (has_header && table->field_count > table->column_count && table->delimiter == ',') {
        return hm_fail_input(error,
                             "line %" PRIu64 " has %d fields but the header has %d; if its commas are decimal marks, "
                             "divide the fields by semicolons",
                             hm_table_line(table), table->field_count, table->column_count);
    }
    if (!has_header && table->field_count != table->first_field_count) {
        return hm_fail_input(error, "line %" PRIu64 " has %d field%s but the first row has %d", hm_table_line(table),
                             table->field_count, table->field_count == 1 ? "" : "s", table->first_field_count);
    }
    return HM_OK;
}

static hm_status check_declared_rows(const hm_table *table, hm_error *error) {
    if (table->has_row_counts && table->rows != table->declared_rows) {
        return hm_fail_input(
            error, "up to line %" PRIu64 " it declares %" PRIu64 " points but has %" PRIu64 "; copy or export it again",
            hm_table_line(table), table->declared_rows, table->rows);
    }
    return HM_OK;
}

// Returns whether the line declares a number of rows. Later lines can do so only if one above the first row did.
static bool parse_row_count(const hm_table *table, const char *line, uint64_t *count) {
    if (!table->allows_row_counts || (table->rows > 0 && !table->has_row_counts)) {
        return false;
    }

    double value = 0;
    if (line[strspn(line, " 0123456789")] != '\0' || !hm_parse_list(line, ";", &value, 1) || value > HM_MAX_WHOLE) {
        return false;
    }
    *count = (uint64_t)value;
    return true;
}

// Reads a line of any kind. It leaves fields only for a row, and counts the lines of text above the first row.
static hm_status use_line(hm_table *table, char *line, int *title_lines, hm_error *error) {
    uint64_t count = 0;
    if (parse_row_count(table, line, &count)) {
        HM_TRY(check_declared_rows(table, error));
        table->has_row_counts = true;
        table->declared_rows += count;
        return HM_OK;
    }

    const bool is_comment = hm_comment_mark_length(line) > 0;
    if (table->rows > 0) {
        const bool is_end_mark = line[0] == HM_DOS_END_OF_FILE && line[1] == '\0';
        if (is_comment || is_end_mark) {
            return HM_OK;
        }
        return split_line(table, line, table->delimiter, error);
    }

    const bool is_empty_row = line[strspn(line, " \t,;")] == '\0';
    if (!is_comment && !is_empty_row) {
        ++*title_lines;
    }
    return read_opening_line(table, line, error);
}

hm_status hm_table_next(hm_table *table, hm_error *error) {
    int title_lines = 0;
    table->field_count = 0;
    while (!hm_table_has_row(table)) {
        char *line = NULL;
        HM_TRY(read_logical_line(table, &line, error));
        if (!line && title_lines > 0 && !hm_table_has_header(table)) {
            return hm_fail_input(error, "it has no row of numbers");
        }
        if (!line) {
            return check_declared_rows(table, error);
        }

        HM_TRY(use_line(table, line, &title_lines, error));
        if (title_lines > MAX_TITLE_LINES) {
            return hm_fail_input(error, "its first %d lines have no row of numbers", MAX_TITLE_LINES);
        }
    }

    table->rows++;
    return check_field_count(table, error);
}

// A second kind of mark may be a thousands separator, which would be read as a wrong number.
static hm_status check_decimal_mark(hm_table *table, const char *field, hm_error *error) {
    const char *mark = strpbrk(field, ".,");
    if (!mark || *mark == table->decimal_mark) {
        return HM_OK;
    }
    if (table->decimal_mark) {
        return hm_fail_input(error,
                             "line %" PRIu64 ": \"%.40s\" has another decimal mark than line %" PRIu64
                             "; use one mark throughout, and no thousands separators",
                             hm_table_line(table), field, table->decimal_line);
    }

    table->decimal_mark = *mark;
    table->decimal_line = hm_table_line(table);
    return HM_OK;
}

hm_status hm_table_number(hm_table *table, int column, double *value, hm_error *error) {
    assert(column >= 0);
    const char *field = column < table->field_count ? table->fields[column] : "";
    if (!*field) {
        return hm_fail_input(error, "line %" PRIu64 " has no number in column %d", hm_table_line(table), column + 1);
    }
    if (!hm_parse_number(field, value)) {
        return hm_fail_input(error, "line %" PRIu64 ", column %d: \"%.40s\" is not a number; write it like -1234.5",
                             hm_table_line(table), column + 1, field);
    }
    return check_decimal_mark(table, field, error);
}

hm_status hm_table_length(hm_table *table, int column, double *metres, hm_error *error) {
    static const struct {
        const char *name;
        double per_metre;
    } units[] = {{"", 1}, {"m", 1}, {"metres", 1}, {"meters", 1}, {"cm", 100}, {"mm", 1000}};
    HM_TRY(hm_table_number(table, column, metres, error));

    const char *unit = column < table->column_count ? table->columns[column].unit : "";
    for (size_t i = 0; i < HM_COUNT_OF(units); i++) {
        if (strcmp(unit, units[i].name) == 0) {
            *metres /= units[i].per_metre;
            return HM_OK;
        }
    }
    return hm_fail_input(error, "column %d is in \"%s\"; convert it to m, cm or mm", column + 1, unit);
}
