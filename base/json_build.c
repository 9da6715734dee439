// Builds JSON trees with calls that can be chained, since each takes a null parent.
#include <math.h>

#include "base/json.h"
#include "base/names.h"

// From here on, a double has hardly any digits beyond the millionths.
static const double largest_rounded = 1e9;

bool hm_json_add(cJSON *parent, const char *name, cJSON *adopted) {
    bool added = false;
    if (name) {
        added = cJSON_AddItemToObject(parent, name, adopted);
    } else {
        added = cJSON_AddItemToArray(parent, adopted);
    }

    if (!added) {
        cJSON_Delete(adopted);
    }
    return added;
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

bool hm_json_add_flag(cJSON *parent, const char *name, bool value) {
    return hm_json_add(parent, name, cJSON_CreateBool(value));
}

bool hm_json_add_box(cJSON *parent, const char *name, const hm_box *box) {
    const double numbers[6] = {box->min[0], box->min[1], box->min[2], box->max[0], box->max[1], box->max[2]};
    return hm_json_add_numbers(parent, name, numbers, 6);
}

double hm_round_to_millionths(double value) {
    if (!(fabs(value) < largest_rounded)) {
        return value;
    }
    return round(value * 1e6) / 1e6 + 0.0; // adding zero turns -0 into 0
}

bool hm_json_add_point(cJSON *parent, const char *name, const double point[3]) {
    const double rounded[3] = {hm_round_to_millionths(point[0]), hm_round_to_millionths(point[1]),
                               hm_round_to_millionths(point[2])};
    return hm_json_add_numbers(parent, name, rounded, 3);
}

bool hm_json_add_bounds(cJSON *parent, const hm_box *box) {
    return hm_json_add_point(parent, "min", box->min) && hm_json_add_point(parent, "max", box->max);
}

bool hm_json_add_copy(cJSON *parent, const char *name, const cJSON *original) {
    return hm_json_add(parent, name, cJSON_Duplicate(original, true));
}

bool hm_json_add_members(cJSON *parent, const cJSON *object) {
    for (const cJSON *member = object->child; member; member = member->next) {
        if (!hm_json_add_copy(parent, member->string, member)) {
            return false;
        }
    }
    return parent != NULL;
}

cJSON *hm_json_add_object(cJSON *parent, const char *name) {
    cJSON *object = cJSON_CreateObject();
    if (!hm_json_add(parent, name, object)) {
        return NULL;
    }
    return object;
}

cJSON *hm_json_add_array(cJSON *parent, const char *name) {
    cJSON *array = cJSON_CreateArray();
    if (!hm_json_add(parent, name, array)) {
        return NULL;
    }
    return array;
}

cJSON *hm_json_kept(cJSON *json, bool is_whole) {
    if (!is_whole) {
        cJSON_Delete(json);
        return NULL;
    }
    return json;
}
