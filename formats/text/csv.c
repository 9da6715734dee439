// Builds CSV text in memory from JSON objects, and writes it.
#include "formats/text/csv.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/number.h"
#include "formats/io/output.h"
#include "formats/io/signatures.h"

enum {
    MAX_KEY_BYTES = 32,
    // The letters of "Sep" and of "September".
    MIN_MONTH_LETTERS = 3,
    MAX_MONTH_LETTERS = 9,
    FIRST_NON_ASCII = 0x80
};

// Null if the path leads nowhere.
static const cJSON *value_at(const cJSON *json, const char *path) {
    while (json && *path) {
        char key[MAX_KEY_BYTES];
        const size_t length = strcspn(path, ".");
        snprintf(key, sizeof key, "%.*s", (int)length, path);
        json = isdigit((unsigned char)*key) ? cJSON_GetArrayItem(json, *key - '0') : hm_json_member(json, key);

        path += length;
        if (*path == '.') {
            path++;
        }
    }
    return json;
}

// Whether the text, which begins with so many letters, is a month and then digits, as in "Mar 3".
static bool looks_like_date(const char *text, size_t letters) {
    static const char *const months[] = {"jan", "feb", "mar", "apr", "may", "jun",
                                         "jul", "aug", "sep", "oct", "nov", "dec"};
    const char *rest = text + letters;
    if (letters < MIN_MONTH_LETTERS || letters > MAX_MONTH_LETTERS || !*rest || rest[strspn(rest, " -./0123456789")]) {
        return false;
    }

    for (size_t i = 0; i < HM_COUNT_OF(months); i++) {
        if (strncasecmp(text, months[i], MIN_MONTH_LETTERS) == 0) {
            return true;
        }
    }
    return false;
}

// Whether a spreadsheet could take the text for a formula, a number, a date or a truth value.
static bool needs_apostrophe(const char *text) {
    const size_t letters = strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ");
    if (letters == 0) {
        return *text != '\0' && *text != '_' && (unsigned char)*text < FIRST_NON_ASCII;
    }
    return looks_like_date(text, letters) || strcasecmp(text, "true") == 0 || strcasecmp(text, "false") == 0;
}

static void put_quoted(FILE *csv, const char *text) {
    fputc('"', csv);
    if (needs_apostrophe(text)) {
        fputc('\'', csv);
    }
    for (const char *at = text; *at; at++) {
        if (*at == '"') {
            fputc('"', csv);
        }
        fputc(*at, csv);
    }
    fputc('"', csv);
}

static void end_cell(FILE *csv, size_t column, size_t column_count) {
    fputs(column + 1 < column_count ? "," : "\r\n", csv);
}

static void put_row(FILE *csv, const hm_csv_column *columns, size_t column_count, const cJSON *row) {
    for (size_t i = 0; i < column_count; i++) {
        const cJSON *value = value_at(row, columns[i].path);
        if (cJSON_IsNumber(value)) {
            fputs(hm_format_number(value->valuedouble).text, csv);
        } else if (cJSON_IsString(value)) {
            put_quoted(csv, value->valuestring);
        }
        end_cell(csv, i, column_count);
    }
}

hm_status hm_csv_write(const char *path, const hm_csv_column *columns, size_t column_count, const cJSON *const *arrays,
                       size_t array_count, hm_error *error) {
    char *bytes = NULL;
    size_t size = 0;
    FILE *csv = open_memstream(&bytes, &size);
    HM_TRY_ALLOC(csv, error);

    fputs(HM_UTF8_BYTE_ORDER_MARK, csv);
    for (size_t i = 0; i < column_count; i++) {
        fputs(columns[i].title, csv);
        end_cell(csv, i, column_count);
    }
    for (size_t i = 0; i < array_count; i++) {
        const cJSON *row = NULL;
        cJSON_ArrayForEach(row, arrays[i]) {
            put_row(csv, columns, column_count, row);
        }
    }

    const bool has_failed = ferror(csv);
    if (fclose(csv) != 0 || has_failed) {
        free(bytes);
        return hm_fail_memory(error);
    }
    const hm_status status = hm_write_file(path, &(hm_span){bytes, size}, 1, error);
    free(bytes);
    return status;
}
