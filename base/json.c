// Closes the gaps that cJSON leaves: it accepts too much, and prints numbers only roughly.
#include "base/json.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

#include "base/array.h"
#include "base/names.h"
#include "base/number.h"

static hm_status fail_at(const char *text, const char *place, const char *cause, hm_error *error) {
    size_t line = 1, column = 1;
    for (; text < place; text++) {
        column = *text == '\n' ? 1 : column + 1;
        line += *text == '\n';
    }
    return hm_fail_input(error, "line %zu, column %zu: %s", line, column, cause);
}

// What must be caught before cJSON sees it: deep nesting uses the stack, and a zero cuts a string short.
static hm_status check_text(const char *text, size_t size, hm_error *error) {
    int depth = 0;
    bool quoted = false;
    for (const char *at = text; at < text + size; at++) {
        if (*at == '\0' || (quoted && strncmp(at, "\\u0000", 6) == 0)) {
            return fail_at(text, at, "a zero character is not allowed in JSON text", error);
        }
        if (!quoted && *at == ',' && strspn(at + 1 + strspn(at + 1, " \t\r\n"), "]}") > 0) {
            return fail_at(text, at, "JSON allows no comma before a closing bracket", error);
        }
        if (quoted && *at == '\\' && at[1]) {
            at++;
        } else if (*at == '"') {
            quoted = !quoted;
        } else if (!quoted) {
            depth += (*at == '{' || *at == '[') - (*at == '}' || *at == ']');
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
    hm_status status = HM_OK;
    for (const cJSON *member = object->child; member && status == HM_OK; member = member->next) {
        status = hm_array_push(&names, member->string) ? HM_OK : hm_fail_memory(error);
    }
    hm_array_sort(&names, order_names);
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

static const char *describe_fault(const char *at) {
    at += strspn(at, " \t\r\n");
    if (*at == '\0') {
        return "the JSON ends too early";
    }
    return "this is not valid JSON, which takes double quotes, decimal points and no comments";
}

// The text ends in a zero after `size` bytes.
static hm_status parse(const char *text, size_t size, cJSON **object, hm_error *error) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; // every parse writes one global record in cJSON
    HM_TRY(check_text(text, size, error));
    const char *end = text;
    pthread_mutex_lock(&lock);
    cJSON *parsed = cJSON_ParseWithOpts(text, &end, true);
    pthread_mutex_unlock(&lock);
    if (!parsed) {
        return fail_at(text, end, describe_fault(end), error);
    }
    const hm_status status = cJSON_IsObject(parsed) ? check_values(parsed, error)
                                                    : hm_fail_input(error, "the JSON must be an object, in { }");
    if (status != HM_OK) {
        cJSON_Delete(parsed);
        return status;
    }
    *object = parsed;
    return HM_OK;
}

hm_status hm_json_parse(const void *text, size_t size, cJSON **object, hm_error *error) {
    char *copy = calloc(size + 1, 1);
    if (!copy) {
        return hm_fail_memory(error);
    }
    const hm_status status = parse(size ? memcpy(copy, text, size) : copy, size, object, error);
    free(copy);
    return status;
}

const cJSON *hm_json_member(const cJSON *object, const char *name) {
    const cJSON *member = cJSON_IsObject(object) ? cJSON_GetObjectItemCaseSensitive(object, name) : NULL;
    return cJSON_IsNull(member) ? NULL : member;
}

hm_status hm_json_check_names(const cJSON *object, const char *const *names, size_t count, hm_error *error) {
    for (const cJSON *member = object->child; member; member = member->next) {
        if (hm_find_name(member->string, names, count) < 0) {
            return hm_fail_input(error, "\"%.60s\" is unknown here; did you mean \"%s\"?", member->string,
                                 hm_nearest_name(member->string, names, count));
        }
    }
    return HM_OK;
}

static const char *absent_or(const cJSON *member, const char *demand) {
    return member ? demand : "is missing; it must be";
}

hm_status hm_json_number(const cJSON *object, const char *name, double least, double most, double *value,
                         hm_error *error) {
    const cJSON *member = hm_json_member(object, name);
    if (!member || !cJSON_IsNumber(member) || member->valuedouble < least || member->valuedouble > most) {
        return hm_fail_input(error, "\"%s\" %s a number from %s to %s", name, absent_or(member, "must be"),
                             hm_format_number(least).text, hm_format_number(most).text);
    }
    *value = member->valuedouble;
    return HM_OK;
}

hm_status hm_json_whole(const cJSON *object, const char *name, double least, double most, uint64_t *value,
                        hm_error *error) {
    double number = 0;
    HM_TRY(hm_json_number(object, name, least, most, &number, error));
    if (number != floor(number)) {
        return hm_fail_input(error, "\"%s\" must be a whole number", name);
    }
    *value = (uint64_t)number;
    return HM_OK;
}

hm_status hm_json_numbers(const cJSON *object, const char *name, double *values, int count, hm_error *error) {
    const cJSON *member = hm_json_member(object, name);
    const cJSON *item = member && cJSON_IsArray(member) ? member->child : NULL;
    int found = 0;
    for (; item && found < count && cJSON_IsNumber(item); item = item->next) {
        values[found++] = item->valuedouble;
    }
    if (found < count || item) {
        return hm_fail_input(error, "\"%s\" %s an array of %d numbers", name, absent_or(member, "must be"), count);
    }
    return HM_OK;
}

hm_status hm_json_text(const cJSON *object, const char *name, size_t longest, const char **text, hm_error *error) {
    const cJSON *member = hm_json_member(object, name);
    if (!member || !cJSON_IsString(member) || strlen(member->valuestring) > longest ||
        !hm_is_printable(member->valuestring)) {
        return hm_fail_input(error, "\"%s\" %s printable UTF-8 text of at most %zu bytes", name,
                             absent_or(member, "must be"), longest);
    }
    *text = member->valuestring;
    return HM_OK;
}

hm_status hm_json_optional_number(const cJSON *object, const char *name, double least, double most, double *value,
                                  hm_error *error) {
    return hm_json_member(object, name) ? hm_json_number(object, name, least, most, value, error) : HM_OK;
}

hm_status hm_json_optional_flag(const cJSON *object, const char *name, bool *value, hm_error *error) {
    const cJSON *member = hm_json_member(object, name);
    if (member && !cJSON_IsBool(member)) {
        return hm_fail_input(error, "\"%s\" must be true or false, without quotes", name);
    }
    *value = member ? cJSON_IsTrue(member) : *value;
    return HM_OK;
}

hm_status hm_json_optional_choice(const cJSON *object, const char *name, const char *const *choices, size_t count,
                                  int *index, hm_error *error) {
    const char *text = NULL;
    if (!hm_json_member(object, name)) {
        return HM_OK;
    }
    HM_TRY(hm_json_text(object, name, 64, &text, error));
    const int found = hm_find_name(text, choices, count);
    if (found < 0) {
        return hm_fail_input(error, "\"%s\" cannot be \"%s\"; did you mean \"%s\"?", name, text,
                             hm_nearest_name(text, choices, count));
    }
    *index = found;
    return HM_OK;
}

hm_status hm_json_box(const cJSON *array, hm_box *box, hm_error *error) {
    double numbers[6] = {0, 0, -HM_ALL_HEIGHTS, 0, 0, HM_ALL_HEIGHTS};
    const int count = cJSON_IsArray(array) ? cJSON_GetArraySize(array) : 0;
    bool is_valid = count == 4 || count == 6;
    for (int i = 0; i < count && is_valid; i++) {
        double *number = &numbers[count == 4 && i >= 2 ? i + 1 : i];
        *number = cJSON_GetNumberValue(cJSON_GetArrayItem(array, i));
        is_valid = fabs(*number) <= 1e9;
    }
    if (!is_valid) {
        return hm_fail_input(
            error, "a box is x, y and z of one corner and then of the opposite one, or x and y alone for all heights");
    }
    for (int axis = 0; axis < 3; axis++) {
        box->min[axis] = fmin(numbers[axis], numbers[3 + axis]);
        box->max[axis] = fmax(numbers[axis], numbers[3 + axis]);
    }
    return HM_OK;
}

bool hm_json_add(cJSON *parent, const char *name, cJSON *adopted) {
    if (name ? cJSON_AddItemToObject(parent, name, adopted) : cJSON_AddItemToArray(parent, adopted)) {
        return true;
    }
    cJSON_Delete(adopted);
    return false;
}

bool hm_json_add_text(cJSON *parent, const char *name, const char *text) {
    cJSON *string = cJSON_CreateString(text);
    if (string) {
        hm_make_printable(string->valuestring);
    }
    return hm_json_add(parent, name, string);
}

bool hm_json_add_number(cJSON *parent, const char *name, double value) {
    return hm_json_add(parent, name, cJSON_CreateNumber(value));
}

bool hm_json_add_numbers(cJSON *parent, const char *name, const double *values, int count) {
    return hm_json_add(parent, name, cJSON_CreateDoubleArray(values, count));
}

cJSON *hm_json_add_object(cJSON *parent, const char *name) {
    cJSON *object = cJSON_CreateObject();
    return hm_json_add(parent, name, object) ? object : NULL;
}

cJSON *hm_json_add_array(cJSON *parent, const char *name) {
    cJSON *array = cJSON_CreateArray();
    return hm_json_add(parent, name, array) ? array : NULL;
}

// Turns every finite number into raw text.
static bool spell_numbers(cJSON *json) {
    if (cJSON_IsNumber(json) && isfinite(json->valuedouble)) {
        json->type = cJSON_Raw;
        json->valuestring = strdup(hm_format_number(json->valuedouble).text);
        return json->valuestring != NULL;
    }
    bool spelt = true;
    for (cJSON *child = json->child; child && spelt; child = child->next) {
        spelt = spell_numbers(child);
    }
    return spelt;
}

char *hm_json_print(const cJSON *json) {
    cJSON *copy = cJSON_Duplicate(json, true);
    char *text = copy && spell_numbers(copy) ? cJSON_PrintUnformatted(copy) : NULL;
    cJSON_Delete(copy);
    return text;
}

bool hm_json_add_flag(cJSON *parent, const char *name, bool value) {
    return hm_json_add(parent, name, cJSON_CreateBool(value));
}

bool hm_json_add_box(cJSON *parent, const char *name, const hm_box *box) {
    const double numbers[6] = {box->min[0], box->min[1], box->min[2], box->max[0], box->max[1], box->max[2]};
    return hm_json_add_numbers(parent, name, numbers, 6);
}

bool hm_json_add_copy(cJSON *parent, const char *name, const cJSON *original) {
    return hm_json_add(parent, name, cJSON_Duplicate(original, true));
}

bool hm_json_add_members(cJSON *parent, const cJSON *object) {
    bool added = parent != NULL;
    for (const cJSON *member = object->child; member && added; member = member->next) {
        added = hm_json_add_copy(parent, member->string, member);
    }
    return added;
}

cJSON *hm_json_kept(cJSON *json, bool is_whole) {
    if (!is_whole) {
        cJSON_Delete(json);
    }
    return is_whole ? json : NULL;
}

double hm_round_to_millionths(double value) {
    return fabs(value) < 1e9 ? round(value * 1e6) / 1e6 + 0.0 : value; // adding zero turns -0 into 0
}

bool hm_json_add_point(cJSON *parent, const char *name, const double point[3]) {
    const double rounded[3] = {hm_round_to_millionths(point[0]), hm_round_to_millionths(point[1]),
                               hm_round_to_millionths(point[2])};
    return hm_json_add_numbers(parent, name, rounded, 3);
}

bool hm_json_add_bounds(cJSON *parent, const hm_box *box) {
    return hm_json_add_point(parent, "min", box->min) && hm_json_add_point(parent, "max", box->max);
}
