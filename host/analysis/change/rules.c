// Rules from and to JSON, and what their regions hold.
#include "host/analysis/change/rules.h"

#include "base/array.h"
#include "base/geometry.h"
#include "base/options.h"
#include "kernels/change.h"

const char *const hm_rule_names[HM_RULES] = {"min_voxels",      "min_volume",      "tolerance",
                                             "exceeding_ratio", "missing_ratio",   "search",
                                             "ignore",          "confirm_seconds", "fleet_radius"};

static const struct {
    const char *name;
    size_t offset;
    double least, most;
} numbers[] = {{"min_voxels", offsetof(hm_rules, min_voxels), 1, 1e9},
               {"min_volume", offsetof(hm_rules, min_volume), 0, 1e6},
               {"tolerance", offsetof(hm_rules, tolerance), 0, 7},
               {"exceeding_ratio", offsetof(hm_rules, ratios[HM_EXCEEDING]), 0, 0.99},
               {"missing_ratio", offsetof(hm_rules, ratios[HM_MISSING]), 0, 0.99},
               {"confirm_seconds", offsetof(hm_rules, confirm_seconds), 0, 86400},
               {"fleet_radius", offsetof(hm_rules, fleet_radius), 0, 10}};

hm_rules hm_default_rules(void) {
    return (hm_rules){
        .min_voxels = hm_default_compare_options().min_voxels, .confirm_seconds = 10, .fleet_radius = 0.8};
}

hm_status hm_regions_read(const cJSON *json, const char *name, hm_regions *regions, hm_error *error) {
    const cJSON *list = hm_json_member(json, name);
    if (!list) {
        return HM_OK;
    }
    if (!cJSON_IsArray(list) || cJSON_GetArraySize(list) > HM_MAX_REGIONS) {
        return hm_fail_input(error, "\"%s\" must be an array of up to %d boxes", name, HM_MAX_REGIONS);
    }
    regions->count = 0;
    for (const cJSON *item = list->child; item; item = item->next) {
        HM_TRY_AT(hm_json_box(item, &regions->boxes[regions->count++], error), error, "\"%s\"", name);
    }
    return HM_OK;
}

hm_status hm_rules_read(const cJSON *json, hm_rules *rules, hm_error *error) {
    for (size_t i = 0; i < HM_COUNT_OF(numbers); i++) {
        double *value = (double *)((char *)rules + numbers[i].offset);
        HM_TRY(hm_json_optional_number(json, numbers[i].name, numbers[i].least, numbers[i].most, value, error));
    }
    HM_TRY(hm_regions_read(json, "search", &rules->search, error));
    return hm_regions_read(json, "ignore", &rules->ignore, error);
}

static bool add_regions(cJSON *json, const char *name, const hm_box *boxes, size_t count) {
    cJSON *list = hm_json_add_array(json, name);
    bool added = list != NULL;
    for (size_t i = 0; i < count; i++) {
        added = added && hm_json_add_box(list, NULL, &boxes[i]);
    }
    return added;
}

cJSON *hm_rules_to_json(const hm_rules *rules) {
    cJSON *json = cJSON_CreateObject();
    bool added = true;
    for (size_t i = 0; i < HM_COUNT_OF(numbers); i++) {
        added = added &&
                hm_json_add_number(json, numbers[i].name, *(const double *)((const char *)rules + numbers[i].offset));
    }
    return hm_json_kept(json, added && add_regions(json, "search", rules->search.boxes, rules->search.count) &&
                                  add_regions(json, "ignore", rules->ignore.boxes, rules->ignore.count));
}

// Through JSON, so that both ways in are checked alike.
hm_status hm_rules_from_options(const hm_compare_options *options, hm_rules *rules, hm_error *error) {
    hm_compare_options chosen = hm_default_compare_options();
    hm_copy_sized(&chosen, options);
    const double values[] = {chosen.min_voxels, chosen.min_volume, chosen.tolerance, chosen.exceeding_ratio,
                             chosen.missing_ratio};
    cJSON *json = cJSON_CreateObject();
    bool added = add_regions(json, "search", chosen.search, chosen.search_count) &&
                 add_regions(json, "ignore", chosen.ignore, chosen.ignore_count);
    for (size_t i = 0; i < HM_COUNT_OF(values); i++) {
        added = added && hm_json_add_number(json, numbers[i].name, isnan(values[i]) ? -1 : values[i]);
    }
    *rules = hm_default_rules();
    const hm_status status = added ? hm_rules_read(json, rules, error) : hm_fail_memory(error);
    cJSON_Delete(json);
    return status;
}

hm_status hm_rules_check(const hm_rules *rules, double resolution, hm_error *error) {
    if (rules->tolerance >= (HM_MAX_TOLERANCE + 0.5) * resolution) {
        return hm_fail(
            error, HM_ERROR_LIMIT,
            "the tolerance may be %d voxels, which is %g m here; lower it, or compare at a coarser resolution",
            HM_MAX_TOLERANCE, HM_MAX_TOLERANCE * resolution);
    }
    return HM_OK;
}

static bool same_boxes(const hm_regions *a, const hm_regions *b) {
    bool same = a->count == b->count;
    for (size_t i = 0; i < a->count && same; i++) {
        same = hm_distance(a->boxes[i].min, b->boxes[i].min) + hm_distance(a->boxes[i].max, b->boxes[i].max) == 0;
    }
    return same;
}

bool hm_same_regions(const hm_rules *a, const hm_rules *b) {
    return same_boxes(&a->search, &b->search) && same_boxes(&a->ignore, &b->ignore);
}

static bool any_holds(const hm_regions *regions, const double point[3]) {
    bool holds = false;
    for (size_t i = 0; i < regions->count && !holds; i++) {
        holds = hm_box_holds(&regions->boxes[i], point, 0);
    }
    return holds;
}

bool hm_in_scope(const hm_rules *rules, const double point[3]) {
    return (rules->search.count == 0 || any_holds(&rules->search, point)) && !any_holds(&rules->ignore, point);
}

uint64_t hm_layer_in_box(const hm_box *box, double resolution, const int64_t corner[3]) {
    int low[3], high[3];
    for (int axis = 2; axis >= 0; axis--) {
        const double first = (double)corner[axis] + 0.5;
        low[axis] = (int)fmin(fmax(ceil(box->min[axis] / resolution - first), -1), 8);
        high[axis] = (int)fmin(fmax(floor(box->max[axis] / resolution - first), -1), 8);
        if (low[2] > 0 || high[2] < 0 || low[axis] > high[axis]) {
            return 0;
        }
    }
    return hm_layer_rectangle(low[0], high[0], low[1], high[1]);
}

uint64_t hm_layer_in_scope(const hm_rules *rules, double resolution, const int64_t corner[3]) {
    uint64_t scope = rules->search.count == 0 ? UINT64_MAX : 0;
    for (size_t i = 0; i < rules->search.count; i++) {
        scope |= hm_layer_in_box(&rules->search.boxes[i], resolution, corner);
    }
    for (size_t i = 0; i < rules->ignore.count && scope; i++) {
        scope &= ~hm_layer_in_box(&rules->ignore.boxes[i], resolution, corner);
    }
    return scope;
}

double hm_tolerance_for(const hm_rules *rules, double model_deviation, double map_deviation) {
    return rules->tolerance > 0 ? rules->tolerance : 2 * hypot(model_deviation, map_deviation);
}
