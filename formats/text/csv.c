// Builds the text in memory.
#include "formats/text/csv.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "formats/io/output.h"

static const cJSON *value_at(const cJSON *json, const char *path) {
    while (json && *path) {
        char name[32];
        const size_t length = strcspn(path, ".");
        snprintf(name, sizeof name, "%.*s", (int)length, path);
        json = isdigit((unsigned char)*name) ? cJSON_GetArrayItem(json, *name - '0') : hm_json_member(json, name);
        path += length + (path[length] != '\0');
    }
    return json;
}

// A name that begins with a letter stays as it is, unless it is a truth value or begins as "Mar 3" does.
static bool needs_guard(const char *text) {
    static const char months[] = "jan feb mar apr may jun jul aug sep oct nov dec ";
    const size_t letters = strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ");
    bool is_date = false;
    for (const char *month = months; *month && letters >= 3 && letters <= 9; month += 4) {
        is_date = is_date || (strncasecmp(text, month, 3) == 0 && text[letters] &&
                              !text[letters + strspn(text + letters, " -./0123456789")]);
    }
    return (letters == 0 && *text && *text != '_' && (unsigned char)*text < 0x80) || is_date ||
           strcasecmp(text, "true") == 0 || strcasecmp(text, "false") == 0;
}

static void put_value(FILE *text, const cJSON *value) {
    if (cJSON_IsNumber(value)) {
        fputs(hm_format_number(value->valuedouble).text, text);
    } else if (cJSON_IsString(value)) {
        fputs(needs_guard(value->valuestring) ? "\"'" : "\"", text);
        for (const char *at = value->valuestring; *at; at++) {
            fprintf(text, *at == '"' ? "%c\"" : "%c", *at);
        }
        fputc('"', text);
    }
}

hm_status hm_csv_write(const char *path, const hm_csv_column *columns, size_t column_count, const cJSON *const *arrays,
                       size_t array_count, hm_error *error) {
    char *bytes = NULL;
    size_t size = 0;
    FILE *text = open_memstream(&bytes, &size);
    if (!text) {
        return hm_fail_memory(error);
    }
    fputs("\xEF\xBB\xBF", text);
    for (size_t i = 0; i < column_count; i++) {
        fprintf(text, "%s%s", columns[i].title, i + 1 < column_count ? "," : "\r\n");
    }
    for (size_t array = 0; array < array_count; array++) {
        for (const cJSON *row = arrays[array] ? arrays[array]->child : NULL; row; row = row->next) {
            for (size_t i = 0; i < column_count; i++) {
                put_value(text, value_at(row, columns[i].path));
                fputs(i + 1 < column_count ? "," : "\r\n", text);
            }
        }
    }
    const bool is_whole = !ferror(text);
    const hm_status status =
        fclose(text) == 0 && is_whole ? hm_write_file(path, &(hm_span){bytes, size}, 1, error) : hm_fail_memory(error);
    free(bytes);
    return status;
}
