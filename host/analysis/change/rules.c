// Rules from options and JSON, and what their regions hold.
#include "host/analysis/change/rules.h"

#include "base/array.h"
#include "base/geometry.h"
#include "base/options.h"
#include "host/core/settings/fields.h"
#include "kernels/change.h"

enum { LAYER_EDGE = 8 }; // in voxels

// Without a given tolerance, a surface may be off by this many standard deviations of the two sensors together.
static const double tolerated_deviations = 2;

// Where hm_rules keeps each setting of one number, in the order in which they are checked and written.
static const struct {
    hm_setting_id id;
    size_t offset;
} numbers[] = {{HM_SET_MIN_VOXELS, offsetof(hm_rules, min_voxels)},
               {HM_SET_MIN_VOLUME, offsetof(hm_rules, min_volume)},
               {HM_SET_TOLERANCE, offsetof(hm_rules, tolerance)},
               {HM_SET_EXCEEDING_RATIO, offsetof(hm_rules, ratios[HM_EXCEEDING])},
               {HM_SET_MISSING_RATIO, offsetof(hm_rules, ratios[HM_MISSING])},
               {HM_SET_CONFIRM_SECONDS, offsetof(hm_rules, confirm_seconds)},
               {HM_SET_FLEET_RADIUS, offsetof(hm_rules, fleet_radius)}};

static double *number_field(hm_rules *rules, size_t index) {
    return (double *)((char *)rules + numbers[index].offset);
}

static double number_value(const hm_rules *rules, size_t index) {
    return *(const double *)((const char *)rules + numbers[index].offset);
}

hm_rules hm_default_rules(void) {
    hm_rules rules = {0};
    for (size_t i = 0; i < HM_COUNT_OF(numbers); i++) {
        *number_field(&rules, i) = hm_setting_default(numbers[i].id);
    }
    return rules;
}

static hm_status refuse_regions(const char *name, hm_error *error) {
    return hm_fail_input(error, "\"%s\" must be an array of up to %d boxes", name, HM_MAX_REGIONS);
}

hm_status hm_regions_read(const cJSON *json, const char *name, hm_regions *regions, hm_error *error) {
    const cJSON *list = hm_json_member(json, name);
    if (!list) {
        return HM_OK;
    }
    if (!cJSON_IsArray(list) || cJSON_GetArraySize(list) > HM_MAX_REGIONS) {
        return refuse_regions(name, error);
    }

    regions->count = 0;
    for (const cJSON *item = list->child; item; item = item->next) {
        HM_TRY_AT(hm_json_box(item, &regions->boxes[regions->count++], error), error, "\"%s\"", name);
    }
    return HM_OK;
}

hm_status hm_rules_read(const cJSON *json, hm_rules *rules, hm_error *error) {
    for (size_t i = 0; i < HM_COUNT_OF(numbers); i++) {
        HM_TRY(hm_setting_read_number(json, numbers[i].id, number_field(rules, i), error));
    }

    HM_TRY(hm_regions_read(json, hm_setting_table[HM_SET_SEARCH].key, &rules->search, error));
    return hm_regions_read(json, hm_setting_table[HM_SET_IGNORE].key, &rules->ignore, error);
}

static bool add_regions(cJSON *json, hm_setting_id id, const hm_regions *regions) {
    cJSON *list = hm_json_add_array(json, hm_setting_table[id].key);
    bool added = list != NULL;
    for (size_t i = 0; i < regions->count && added; i++) {
        added = hm_json_add_box(list, NULL, &regions->boxes[i]);
    }
    return added;
}

cJSON *hm_rules_to_json(const hm_rules *rules) {
    cJSON *json = cJSON_CreateObject();
    bool added = true;
    for (size_t i = 0; i < HM_COUNT_OF(numbers) && added; i++) {
        added = hm_json_add_number(json, hm_setting_table[numbers[i].id].key, number_value(rules, i));
    }

    added =
        added && add_regions(json, HM_SET_SEARCH, &rules->search) && add_regions(json, HM_SET_IGNORE, &rules->ignore);
    return hm_json_kept(json, added);
}

// A caller may give a box's corners in either order, as hm_json_box allows too.
static hm_status copy_box(const hm_box *given, hm_box *box, hm_error *error) {
    static const double farthest_corner = 1e9;
    for (int axis = 0; axis < 3; axis++) {
        const bool is_valid = fabs(given->min[axis]) <= farthest_corner && fabs(given->max[axis]) <= farthest_corner;
        if (!is_valid) {
            return hm_fail_input(
                error,
                "a box is x, y and z of one corner and then of the opposite one, or x and y alone for all heights");
        }
        box->min[axis] = fmin(given->min[axis], given->max[axis]);
        box->max[axis] = fmax(given->min[axis], given->max[axis]);
    }
    return HM_OK;
}

static hm_status copy_regions(hm_setting_id id, const hm_box *boxes, size_t count, hm_regions *regions,
                              hm_error *error) {
    const char *key = hm_setting_table[id].key;
    if (count > HM_MAX_REGIONS) {
        return refuse_regions(key, error);
    }

    regions->count = count;
    for (size_t i = 0; i < count; i++) {
        HM_TRY_AT(copy_box(&boxes[i], &regions->boxes[i], error), error, "\"%s\"", key);
    }
    return HM_OK;
}

hm_status hm_rules_from_options(const hm_compare_options *options, hm_rules *rules, hm_error *error) {
    hm_compare_options chosen = hm_default_compare_options();
    hm_copy_sized(&chosen, options);

    *rules = hm_default_rules();
    rules->min_voxels = chosen.min_voxels;
    rules->min_volume = chosen.min_volume;
    rules->tolerance = chosen.tolerance;
    rules->ratios[HM_EXCEEDING] = chosen.exceeding_ratio;
    rules->ratios[HM_MISSING] = chosen.missing_ratio;
    for (size_t i = 0; i < HM_COUNT_OF(numbers); i++) {
        HM_TRY(hm_setting_check_number(numbers[i].id, number_value(rules, i), error));
    }

    HM_TRY(copy_regions(HM_SET_SEARCH, chosen.search, chosen.search_count, &rules->search, error));
    return copy_regions(HM_SET_IGNORE, chosen.ignore, chosen.ignore_count, &rules->ignore, error);
}

hm_status hm_rules_check(const hm_rules *rules, double resolution, hm_error *error) {
    // The tolerance is rounded to whole voxels.
    if (rules->tolerance >= (HM_MAX_TOLERANCE + 0.5) * resolution) {
        return hm_fail(
            error, HM_ERROR_LIMIT,
            "the tolerance may be %d voxels, which is %g m here; lower it, or compare at a coarser resolution",
            HM_MAX_TOLERANCE, HM_MAX_TOLERANCE * resolution);
    }
    return HM_OK;
}

static bool same_boxes(const hm_regions *a, const hm_regions *b) {
    if (a->count != b->count) {
        return false;
    }

    for (size_t i = 0; i < a->count; i++) {
        if (hm_distance(a->boxes[i].min, b->boxes[i].min) != 0 || hm_distance(a->boxes[i].max, b->boxes[i].max) != 0) {
            return false;
        }
    }
    return true;
}

bool hm_same_regions(const hm_rules *a, const hm_rules *b) {
    return same_boxes(&a->search, &b->search) && same_boxes(&a->ignore, &b->ignore);
}

static bool any_holds(const hm_regions *regions, const double point[3]) {
    for (size_t i = 0; i < regions->count; i++) {
        if (hm_box_holds(&regions->boxes[i], point, 0)) {
            return true;
        }
    }
    return false;
}

bool hm_in_scope(const hm_rules *rules, const double point[3]) {
    const bool is_searched = rules->search.count == 0 || any_holds(&rules->search, point);
    return is_searched && !any_holds(&rules->ignore, point);
}

// Keeps an index within one voxel of the layer, so that it fits an int.
static int near_layer(double index) {
    return (int)fmin(fmax(index, -1), LAYER_EDGE);
}

uint64_t hm_layer_in_box(const hm_box *box, double resolution, const int64_t corner[3]) {
    // The first and last voxel whose middle is in the box, counted from the corner. The height comes first, since a
    // layer is only one voxel high.
    int low[3], high[3];
    for (int axis = 2; axis >= 0; axis--) {
        const double first_middle = (double)corner[axis] + 0.5;
        low[axis] = near_layer(ceil(box->min[axis] / resolution - first_middle));
        high[axis] = near_layer(floor(box->max[axis] / resolution - first_middle));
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
    if (rules->tolerance > 0) {
        return rules->tolerance;
    }
    return tolerated_deviations * hypot(model_deviation, map_deviation);
}
