// Reads typed members from JSON objects, with messages that say what each must be.
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "base/names.h"
#include "base/number.h"

enum { LONGEST_CHOICE_BYTES = 64 };

// Ten times what a map can reach, so that a box may safely enclose everything.
static const double farthest_box_corner = 1e9;

const cJSON *hm_json_member(const cJSON *object, const char *name) {
    if (!cJSON_IsObject(object)) {
        return NULL;
    }

    const cJSON *member = cJSON_GetObjectItemCaseSensitive(object, name);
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

// The words between a refused member's name and what it has to be.
static const char *must_be(const cJSON *member) {
    return member ? "must be" : "is missing; it must be";
}

hm_status hm_json_number(const cJSON *object, const char *name, double least, double most, double *value,
                         hm_error *error) {
    const cJSON *member = hm_json_member(object, name);
    if (!member || !cJSON_IsNumber(member) || member->valuedouble < least || member->valuedouble > most) {
        return hm_fail_input(error, "\"%s\" %s a number from %s to %s", name, must_be(member),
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
        return hm_fail_input(error, "\"%s\" %s an array of %d numbers", name, must_be(member), count);
    }
    return HM_OK;
}

hm_status hm_json_text(const cJSON *object, const char *name, size_t longest, const char **text, hm_error *error) {
    const cJSON *member = hm_json_member(object, name);
    const char *found = cJSON_GetStringValue(member);
    if (!found || strlen(found) > longest || !hm_is_printable(found)) {
        return hm_fail_input(error, "\"%s\" %s printable UTF-8 text of at most %zu bytes", name, must_be(member),
                             longest);
    }

    *text = found;
    return HM_OK;
}

hm_status hm_json_optional_number(const cJSON *object, const char *name, double least, double most, double *value,
                                  hm_error *error) {
    if (!hm_json_member(object, name)) {
        return HM_OK;
    }
    return hm_json_number(object, name, least, most, value, error);
}

hm_status hm_json_optional_flag(const cJSON *object, const char *name, bool *value, hm_error *error) {
    const cJSON *member = hm_json_member(object, name);
    if (!member) {
        return HM_OK;
    }
    if (!cJSON_IsBool(member)) {
        return hm_fail_input(error, "\"%s\" must be true or false, without quotes", name);
    }

    *value = cJSON_IsTrue(member);
    return HM_OK;
}

hm_status hm_json_optional_choice(const cJSON *object, const char *name, const char *const *choices, size_t count,
                                  int *index, hm_error *error) {
    if (!hm_json_member(object, name)) {
        return HM_OK;
    }

    const char *text = NULL;
    HM_TRY(hm_json_text(object, name, LONGEST_CHOICE_BYTES, &text, error));
    const int found = hm_find_name(text, choices, count);
    if (found < 0) {
        return hm_fail_input(error, "\"%s\" cannot be \"%s\"; did you mean \"%s\"?", name, text,
                             hm_nearest_name(text, choices, count));
    }

    *index = found;
    return HM_OK;
}

// Reads two corners of two or three coordinates each. Without z, the corners keep the heights that they have.
static bool read_corners(const cJSON *array, double corners[2][3]) {
    const int count = cJSON_IsArray(array) ? cJSON_GetArraySize(array) : 0;
    if (count != 4 && count != 6) {
        return false;
    }

    const int axes = count / 2;
    for (int i = 0; i < count; i++) {
        const double number = cJSON_GetNumberValue(cJSON_GetArrayItem(array, i)); // NaN unless it is a number
        if (!(fabs(number) <= farthest_box_corner)) {
            return false;
        }
        corners[i / axes][i % axes] = number;
    }
    return true;
}

hm_status hm_json_box(const cJSON *array, hm_box *box, hm_error *error) {
    double corners[2][3] = {{0, 0, -HM_ALL_HEIGHTS}, {0, 0, HM_ALL_HEIGHTS}};
    if (!read_corners(array, corners)) {
        return hm_fail_input(
            error, "a box is x, y and z of one corner and then of the opposite one, or x and y alone for all heights");
    }

    for (int axis = 0; axis < 3; axis++) {
        box->min[axis] = fmin(corners[0][axis], corners[1][axis]);
        box->max[axis] = fmax(corners[0][axis], corners[1][axis]);
    }
    return HM_OK;
}
