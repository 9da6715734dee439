// Reads the members of answers, and the figures that decide the exit status.
#include "host/cli/answer.h"

#include <math.h>
#include <string.h>

#include "base/names.h"

double hm_number_in(const cJSON *object, const char *name) {
    return cJSON_GetNumberValue(hm_json_member(object, name));
}

double hm_coordinate_in(const cJSON *object, const char *name, int axis) {
    return cJSON_GetNumberValue(cJSON_GetArrayItem(hm_json_member(object, name), axis));
}

const char *hm_shown_text(const cJSON *string) {
    const char *text = cJSON_IsString(string) ? string->valuestring : "";
    return hm_is_printable(text) ? text : "?";
}

const char *hm_text_in(const cJSON *object, const char *name) {
    return hm_shown_text(hm_json_member(object, name));
}

bool hm_text_is(const cJSON *object, const char *name, const char *text) {
    return strcmp(hm_text_in(object, name), text) == 0;
}

static int length_of(const cJSON *answer, const char *list) {
    return cJSON_GetArraySize(hm_json_member(answer, list));
}

int hm_count_findings(const cJSON *answer) {
    int count = length_of(answer, "clusters") + length_of(answer, "deviations") + length_of(answer, "extras");

    const cJSON *finding = NULL;
    cJSON_ArrayForEach(finding, hm_json_member(answer, "findings")) {
        count += hm_text_is(finding, "state", "confirmed");
    }

    const double untracked = hm_number_in(answer, "untracked");
    count += untracked > 0; // one is enough to call for attention, and a server may send any number

    const cJSON *object = NULL;
    cJSON_ArrayForEach(object, hm_json_member(answer, "objects")) {
        count += hm_text_is(object, "status", "shifted") || hm_text_is(object, "status", "missing") ||
                 hm_text_is(object, "shape", "differs");
    }
    return count;
}

double hm_least_coverage(const cJSON *answer) {
    const cJSON *coverage = hm_json_member(answer, "coverage");
    if (!cJSON_IsObject(coverage)) {
        return NAN;
    }

    // A comparison with a world model has no share of the space.
    const double surface = hm_number_in(coverage, "observed");
    if (!hm_json_member(coverage, "observed_space")) {
        return surface;
    }
    return fmin(surface, hm_number_in(coverage, "observed_space"));
}
