// Finds a table's delimiter and header, and splits its rows.
#include "formats/text/table.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "base/number.h"

enum { MOST_TITLE_LINES = 200 };

// Turns no-break spaces, in UTF-8 or a Western code page, into plain ones.
static void plain_spaces(char *line) {
    for (char *at = strchr(line, '\xA0'); at; at = strchr(at + 1, '\xA0')) {
        if (at > line && at[-1] == '\xC2') {
            at[-1] = *at = ' ';
        } else if (at == line || !(at[-1] & 0x80)) {
            *at = ' ';
        }
    }
}

// Of two that make as many numbers of a row, the earlier wins. A blank stands for any run of blanks and tabs.
static const char delimiters[] = ";|\t, ";

// Cuts one field off the line, without its quotes and the blanks around it. Returns the rest, or null after the last.
static char *cut_field(char *at, char delimiter, char **field) {
    at += strspn(at, delimiter == '\t' ? " " : " \t");
    char *end = *field = at;
    bool quoted = *at == '"';
    for (at += quoted; *at && (quoted || (*at != delimiter && (delimiter != ' ' || *at != '\t'))); at++) {
        if (quoted && *at == '"' && at[1] != '"') {
            quoted = false;
        } else {
            *end++ = *at;
            at += quoted && *at == '"';
        }
    }
    char *rest = *at ? at + 1 : NULL;
    while (end > *field && isblank((unsigned char)end[-1])) {
        end--;
    }
    *end = '\0';
    return rest;
}

static hm_status split(hm_table *table, char *line, char delimiter, hm_error *error) {
    table->field_count = 0;
    for (int count = 0; line;) {
        char *field = NULL;
        line = cut_field(line, delimiter, &field);
        if (count == HM_MAX_COLUMNS && *field) {
            return hm_fail(error, HM_ERROR_LIMIT, "line %" PRIu64 " has more than the limit of %d columns",
                           hm_input_line_number(table->input), HM_MAX_COLUMNS);
        }
        if (count < HM_MAX_COLUMNS) {
            table->fields[count++] = field;
        }
        table->field_count = *field ? count : table->field_count; // empty fields at the end do not count
    }
    return HM_OK;
}

static void copy_word(char target[HM_NAME_BYTES], const char *text, size_t length) {
    size_t count = 0;
    for (size_t i = 0; i < length && count + 1 < HM_NAME_BYTES; i++) {
        if (!strchr(" _.-#/", text[i])) {
            target[count++] = (char)tolower((unsigned char)text[i]);
        }
    }
    target[count] = '\0';
}

// A heading's unit is in brackets, as in "X [mm]", or after an underscore, as in "x_mm".
static void read_heading(const char *heading, hm_column *column) {
    size_t name_length = strcspn(heading, "[(");
    if (!heading[name_length] && name_length > 2 && strchr("xyzXYZ", heading[0]) && heading[1] == '_') {
        name_length = 1;
    }
    const char *unit = heading + name_length + (heading[name_length] != '\0');
    copy_word(column->name, heading, name_length);
    copy_word(column->unit, unit, strcspn(unit, "])"));
}

// Takes the current fields as the header if they have all the names.
static bool try_header(hm_table *table) {
    hm_table header = {0};
    for (int i = 0; i < table->field_count; i++) {
        hm_column column;
        read_heading(table->fields[i], &column);
        // Divided by blanks, a unit in brackets is a field of its own.
        if (!column.name[0] && column.unit[0] && header.column_count > 0) {
            memcpy(header.columns[header.column_count - 1].unit, column.unit, sizeof column.unit);
        } else {
            header.columns[header.column_count++] = column;
        }
    }
    for (const char *const *name = table->header_names; *name; name++) {
        if (hm_table_column(&header, *name) < 0) {
            return false;
        }
    }
    memcpy(table->columns, header.columns, sizeof header.columns);
    table->column_count = header.column_count;
    return true;
}

// With `loosely`, a slip of the pen counts too.
static int count_numbers(const hm_table *table, bool loosely) {
    int numbers = 0;
    for (int i = 0; i < table->field_count; i++) {
        double value = 0;
        const char *field = table->fields[i];
        numbers += hm_parse_number(field, &value) || (loosely && isdigit((unsigned char)field[*field == '-']));
    }
    return numbers;
}

// A title may hold a number or two, and a row a name.
static bool looks_like_row(const hm_table *table) {
    const int numbers = count_numbers(table, true);
    int words = 0;
    for (int i = 0; i < table->field_count; i++) {
        words += *table->fields[i] != '\0';
    }
    return numbers >= 2 && (2 * numbers > words || table->column_count > 0);
}

// A spreadsheet's errors, such as #N/A and #DIV/0!, begin like a comment but stand where a number was.
static size_t comment_mark_length(const char *line) {
    const size_t indent = strspn(line, " \t");
    const char *word = line + indent;
    const size_t length = strcspn(word, delimiters);
    const bool is_error = length > 2 && (strchr("!?", word[length - 1]) || strncmp(word, "#N/A", 4) == 0 ||
                                         strncmp(word, "#NV", length) == 0);
    if (*word == '%' || (*word == '#' && !is_error)) {
        return indent + 1;
    }
    return strncmp(word, "//", 2) == 0 ? indent + 2 : 0;
}

static hm_status split_copy(hm_table *table, const char *line, char delimiter, hm_error *error) {
    if (!hm_array_resize(&table->copy, strlen(line) + 1)) {
        return hm_fail_memory(error);
    }
    return split(table, memcpy(table->copy.items, line, table->copy.count), delimiter, error);
}

// Reads a line above the rows, or the first of them, with every delimiter. Leaves no fields unless it is a row.
static hm_status read_opening_line(hm_table *table, const char *line, hm_error *error) {
    const size_t mark = comment_mark_length(line);
    int most = -1;
    for (const char *delimiter = delimiters; *delimiter; delimiter++) {
        if (split_copy(table, line + mark, *delimiter, NULL) != HM_OK) {
            continue;
        }
        if (try_header(table)) {
            table->field_count = 0;
            return HM_OK;
        }
        const int score = HM_MAX_COLUMNS * count_numbers(table, false) + count_numbers(table, true);
        if (score > most) {
            most = score;
            table->delimiter = *delimiter;
        }
    }
    HM_TRY(split_copy(table, mark ? "" : line, table->delimiter, error));
    table->first_field_count = table->field_count = looks_like_row(table) ? table->field_count : 0;
    return HM_OK;
}

static bool ends_inside_quotes(const char *line, bool quoted) {
    for (const char *at = strchr(line, '"'); at; at = strchr(at + 1, '"')) {
        if (quoted && at[1] == '"') {
            at++;
        } else {
            quoted = !quoted && (at == line || strchr(delimiters, at[-1]));
        }
    }
    return quoted;
}

// Joins the lines of a row that has a line break in a quoted field.
static hm_status read_row_text(hm_table *table, char **line, hm_error *error) {
    HM_TRY(hm_input_line(table->input, line, error));
    if (!*line || !ends_inside_quotes(*line, false) || comment_mark_length(*line) > 0) {
        return HM_OK;
    }
    const uint64_t first = hm_input_line_number(table->input);
    table->joined.count = 0;
    for (bool quoted = true;; quoted = ends_inside_quotes(*line, true)) {
        const size_t start = table->joined.count;
        if (!hm_array_resize(&table->joined, start + strlen(*line) + 1)) {
            return hm_fail_memory(error);
        }
        *stpcpy(table->joined.items + start, *line) = quoted ? ' ' : '\0';
        if (!quoted) {
            *line = table->joined.items;
            return HM_OK;
        }
        HM_TRY(hm_input_line(table->input, line, error));
        if (!*line || table->joined.count > HM_MAX_LINE_BYTES) {
            return hm_fail_input(error, "line %" PRIu64 " opens a quote that is never closed", first);
        }
    }
}

void hm_table_free(hm_table *table) {
    hm_array_free(&table->copy);
    hm_array_free(&table->joined);
}

static hm_status check_row(const hm_table *table, hm_error *error) {
    const uint64_t line = hm_input_line_number(table->input);
    if (table->column_count > 0 && table->field_count > table->column_count && table->delimiter == ',') {
        return hm_fail_input(error,
                             "line %" PRIu64 " has %d fields but the header has %d; if its commas are decimal marks, "
                             "divide the fields by semicolons",
                             line, table->field_count, table->column_count);
    }
    if (table->column_count == 0 && table->field_count != table->first_field_count) {
        return hm_fail_input(error, "line %" PRIu64 " has %d field%s but the first row has %d", line,
                             table->field_count, table->field_count == 1 ? "" : "s", table->first_field_count);
    }
    return HM_OK;
}

static hm_status check_count(const hm_table *table, hm_error *error) {
    if (table->has_counts && table->rows != table->declared_rows) {
        return hm_fail_input(
            error, "up to line %" PRIu64 " it declares %" PRIu64 " points but has %" PRIu64 "; copy or export it again",
            hm_input_line_number(table->input), table->declared_rows, table->rows);
    }
    return HM_OK;
}

static bool is_count(const hm_table *table, const char *line, uint64_t *count) {
    double value = 0;
    const bool may_be =
        table->takes_counts && (table->has_counts || table->rows == 0) && !line[strspn(line, " 0123456789")];
    const bool is_whole = may_be && hm_parse_list(line, ";", &value, 1) && value <= HM_MAX_WHOLE;
    *count = is_whole ? (uint64_t)value : 0;
    return is_whole;
}

hm_status hm_table_next(hm_table *table, hm_error *error) {
    table->field_count = 0;
    for (int titles = 0; table->field_count == 0;) {
        char *line = NULL;
        HM_TRY(read_row_text(table, &line, error));
        if (!line && titles > 0 && table->column_count == 0) {
            return hm_fail_input(error, "it has no row of numbers");
        }
        if (!line) {
            return check_count(table, error);
        }
        plain_spaces(line);
        uint64_t count = 0;
        if (is_count(table, line, &count)) {
            HM_TRY(check_count(table, error));
            table->has_counts = true;
            table->declared_rows += count;
            continue;
        }
        const bool is_comment = comment_mark_length(line) > 0;
        if (table->rows == 0) {
            titles += !is_comment && line[strspn(line, " \t,;")] != '\0';
            HM_TRY(read_opening_line(table, line, error));
        } else if (!is_comment && strcmp(line, "\x1A") != 0) {
            HM_TRY(split(table, line, table->delimiter, error));
        }
        if (titles > MOST_TITLE_LINES) {
            return hm_fail_input(error, "its first %d lines have no row of numbers", MOST_TITLE_LINES);
        }
    }
    table->rows++;
    return check_row(table, error);
}

int hm_table_column(const hm_table *table, const char *name) {
    for (int i = 0; i < table->column_count; i++) {
        if (strcmp(table->columns[i].name, name) == 0) {
            return i;
        }
    }
    return -1;
}

hm_status hm_table_number(hm_table *table, int column, double *value, hm_error *error) {
    const uint64_t line = hm_input_line_number(table->input);
    const char *field = column < table->field_count ? table->fields[column] : "";
    if (!*field) {
        return hm_fail_input(error, "line %" PRIu64 " has no number in column %d", line, column + 1);
    }
    if (!hm_parse_number(field, value)) {
        return hm_fail_input(error, "line %" PRIu64 ", column %d: \"%.40s\" is not a number; write it like -1234.5",
                             line, column + 1, field);
    }
    const char *mark = strpbrk(field, ".,");
    if (mark && !table->decimal_mark) {
        table->decimal_mark = *mark;
        table->decimal_line = line;
    }
    if (mark && *mark != table->decimal_mark) {
        return hm_fail_input(error,
                             "line %" PRIu64 ": \"%.40s\" has another decimal mark than line %" PRIu64
                             "; use one mark throughout, and no thousands separators",
                             line, field, table->decimal_line);
    }
    return HM_OK;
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
