// Parses and prints JSON, and closes the gaps that cJSON leaves: it accepts too much, and prints numbers only roughly.
#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <string.h>

#include "base/array.h"
#include "base/json.h"
#include "base/number.h"

static const char *skip_blanks(const char *text) {
    return text + strspn(text, " \t\r\n");
}

static hm_status fail_at(const char *text, const char *place, const char *cause, hm_error *error) {
    size_t line = 1, column = 1;
    for (const char *at = text; at < place; at++) {
        if (*at == '\n') {
            line++;
            column = 1;
        } else {
            column++;
        }
    }
    return hm_fail_input(error, "line %zu, column %zu: %s", line, column, cause);
}

static bool is_opening_bracket(char character) {
    return character == '{' || character == '[';
}

static bool is_closing_bracket(char character) {
    return character == '}' || character == ']';
}

// Catches what cJSON must not see: deep nesting uses the stack, and a zero cuts a string short.
static hm_status check_text(const char *text, size_t size, hm_error *error) {
    int depth = 0;
    bool is_quoted = false;
    for (const char *at = text; at < text + size; at++) {
        if (*at == '\0' || (is_quoted && strncmp(at, "\\u0000", 6) == 0)) {
            return fail_at(text, at, "a zero character is not allowed in JSON text", error);
        }

        if (*at == '"') {
            is_quoted = !is_quoted;
        } else if (is_quoted) {
            if (*at == '\\' && at[1]) {
                at++;
            }
        } else if (*at == ',' && is_closing_bracket(*skip_blanks(at + 1))) {
            return fail_at(text, at, "JSON allows no comma before a closing bracket", error);
        } else if (is_opening_bracket(*at)) {
            depth++;
        } else if (is_closing_bracket(*at)) {
            depth--;
        }

        if (depth > HM_MAX_JSON_DEPTH) {
            return fail_at(text, at, "the JSON is nested more than 32 levels deep", error);
        }
    }
    return HM_OK;
}

static int order_names(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static hm_status check_distinct_names(const cJSON *object, hm_error *error) {
    HM_ARRAY(const char *) names = {0};
    for (const cJSON *member = object->child; member; member = member->next) {
        if (!hm_array_push(&names, member->string)) {
            hm_array_free(&names);
            return hm_fail_memory(error);
        }
    }

    hm_array_sort(&names, order_names);
    hm_status status = HM_OK;
    for (size_t i = 1; i < names.count && status == HM_OK; i++) {
        if (strcmp(names.items[i - 1], names.items[i]) == 0) {
            status = hm_fail_input(error, "\"%.60s\" is given twice; keep one", names.items[i]);
        }
    }

    hm_array_free(&names);
    return status;
}

static hm_status check_values(const cJSON *json, hm_error *error) {
    if (cJSON_IsNumber(json) && !isfinite(json->valuedouble)) {
        return hm_fail_input(error, "a number in the JSON is too large");
    }
    if (cJSON_IsObject(json)) {
        HM_TRY(check_distinct_names(json, error));
    }

    for (const cJSON *child = json->child; child; child = child->next) {
        HM_TRY(check_values(child, error));
    }
    return HM_OK;
}

static hm_status check_root(const cJSON *root, hm_error *error) {
    if (!cJSON_IsObject(root)) {
        return hm_fail_input(error, "the JSON must be an object, in { }");
    }
    return check_values(root, error);
}

static const char *describe_syntax_error(const char *at) {
    if (*skip_blanks(at) == '\0') {
        return "the JSON ends too early";
    }
    return "this is not valid JSON, which takes double quotes, decimal points and no comments";
}

// The text ends in a zero after `size` bytes.
static hm_status parse_terminated(const char *text, size_t size, cJSON **object, hm_error *error) {
    HM_TRY(check_text(text, size, error));

    // Every parse writes one global record in cJSON.
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    const char *end = text;
    pthread_mutex_lock(&lock);
    errno = 0;
    cJSON *parsed = cJSON_ParseWithOpts(text, &end, true);
    const bool is_out_of_memory = errno == ENOMEM;
    pthread_mutex_unlock(&lock);

    // cJSON reports a failed allocation as a syntax error.
    if (!parsed && is_out_of_memory) {
        return hm_fail_memory(error);
    }
    if (!parsed) {
        return fail_at(text, end, describe_syntax_error(end), error);
    }

    const hm_status status = check_root(parsed, error);
    if (status != HM_OK) {
        cJSON_Delete(parsed);
        return status;
    }
    *object = parsed;
    return HM_OK;
}

hm_status hm_json_parse(const void *text, size_t size, cJSON **object, hm_error *error) {
    char *copy = calloc(size + 1, 1);
    HM_TRY_ALLOC(copy, error);
    if (size > 0) {
        memcpy(copy, text, size);
    }

    const hm_status status = parse_terminated(copy, size, object, error);
    free(copy);
    return status;
}

// Replaces every finite number by its exact text, which cJSON prints as it is. Returns false where memory runs out.
static bool format_numbers(cJSON *json) {
    if (cJSON_IsNumber(json) && isfinite(json->valuedouble)) {
        json->type = cJSON_Raw;
        json->valuestring = strdup(hm_format_number(json->valuedouble).text);
        return json->valuestring != NULL;
    }

    for (cJSON *child = json->child; child; child = child->next) {
        if (!format_numbers(child)) {
            return false;
        }
    }
    return true;
}

char *hm_json_print(const cJSON *json) {
    cJSON *copy = cJSON_Duplicate(json, true);
    char *text = NULL;
    if (copy && format_numbers(copy)) {
        text = cJSON_PrintUnformatted(copy);
    }

    cJSON_Delete(copy);
    return text;
}
