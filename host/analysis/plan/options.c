// Planning settings from JSON.
#include "host/analysis/plan/options.h"

#include "base/json.h"
#include "hallmap/plan.h"

const char *const hm_planning_names[HM_PLANNING_NAMES] = {HM_PLANNING_FIELDS};

hm_planning hm_default_planning(void) {
    return (hm_planning){.sensor = hm_default_sensor(),
                         .robot_radius = hm_default_next_options().robot_radius,
                         .robot_heights = {0.1, 0},
                         .speed = 1,
                         .scan_seconds = 240,
                         .least_gain = 0.5,
                         .neighbourhood = 50,
                         .band = {0.3, 3},
                         .quality.ray_spacing = 0.002,
                         .scope = hm_default_rules()};
}

static hm_status read_heights(const cJSON *json, const char *name, double heights[2], hm_error *error) {
    if (!hm_json_member(json, name)) {
        return HM_OK;
    }
    HM_TRY(hm_json_numbers(json, name, heights, 2, error));
    return heights[0] >= 0 && heights[0] < heights[1] && heights[1] <= 50
               ? HM_OK
               : hm_fail_input(error, "\"%s\" must be two heights from 0 to 50 m, the lower one first", name);
}

static hm_status read_numbers(const cJSON *json, hm_planning *planning, hm_error *error) {
    const struct {
        const char *name;
        double *value, least, most;
    } numbers[] = {{"robot_radius", &planning->robot_radius, 0, HM_MAX_ROBOT_RADIUS},
                   {"speed", &planning->speed, 0.01, 100},
                   {"scan_seconds", &planning->scan_seconds, 0.01, 1e5},
                   {"least_gain", &planning->least_gain, 0, 1e6},
                   {"neighbourhood", &planning->neighbourhood, 1, 1e4},
                   {"max_incidence", &planning->quality.max_incidence, 0, 1.571},
                   {"min_density", &planning->quality.min_density, 0, 1e8},
                   {"ray_spacing", &planning->quality.ray_spacing, 1e-6, 0.1}};
    for (size_t i = 0; i < HM_COUNT_OF(numbers); i++) {
        HM_TRY(
            hm_json_optional_number(json, numbers[i].name, numbers[i].least, numbers[i].most, numbers[i].value, error));
    }
    HM_TRY(read_heights(json, "band", planning->band, error));
    HM_TRY(read_heights(json, "robot_heights", planning->robot_heights, error));
    return planning->robot_heights[1] <= 2.8
               ? HM_OK
               : hm_fail(error, HM_ERROR_LIMIT, "\"robot_heights\" may reach up to 2.8 m");
}

hm_status hm_planning_read(const cJSON *json, hm_planning *planning, hm_error *error) {
    int strategy = (int)planning->strategy;
    HM_TRY(hm_json_optional_choice(json, "strategy", (const char *const[]){"surface", "published", "frontier"}, 3,
                                   &strategy, error));
    planning->strategy = (hm_strategy)strategy;
    if (hm_json_member(json, "sensor")) {
        HM_TRY(hm_sensor_from_json(hm_json_member(json, "sensor"), &planning->sensor, error));
        planning->has_sensor = true;
    }
    HM_TRY(hm_regions_read(json, "keep_out", &planning->keep_out, error));
    HM_TRY(hm_regions_read(json, "search", &planning->scope.search, error));
    HM_TRY(hm_regions_read(json, "ignore", &planning->scope.ignore, error));
    return read_numbers(json, planning, error);
}

hm_ground_options hm_ground_options_for(const hm_planning *planning) {
    hm_ground_options options = hm_default_ground_options(planning->robot_radius);
    memcpy(options.heights, planning->robot_heights, sizeof options.heights);
    options.keep_out = &planning->keep_out;
    return options;
}

hm_status hm_json_places(const cJSON *object, const char *name, hm_point_list *places, hm_error *error) {
    const cJSON *list = hm_json_member(object, name);
    bool is_valid = !list || cJSON_IsArray(list);
    for (const cJSON *item = list ? list->child : NULL; item && is_valid; item = item->next) {
        const cJSON *numbers = cJSON_IsObject(item) ? hm_json_member(item, "position") : item;
        const int count = cJSON_IsArray(numbers) ? cJSON_GetArraySize(numbers) : 0;
        hm_point place = {{0}};
        for (int axis = 0; axis < count && axis < 3; axis++) {
            place.at[axis] = cJSON_GetNumberValue(cJSON_GetArrayItem(numbers, axis));
        }
        is_valid = (count == 2 || count == 3) && hm_lattice_check(place.at, NULL) == HM_OK;
        HM_TRY(hm_array_push(places, place) ? HM_OK : hm_fail_memory(error));
    }
    return is_valid ? HM_OK : hm_fail_input(error, "\"%s\" must be an array of positions [x, y, z]", name);
}

bool hm_json_add_places(cJSON *parent, const char *name, const hm_point_list *places) {
    cJSON *list = hm_json_add_array(parent, name);
    bool added = list != NULL;
    for (size_t i = 0; i < places->count && added; i++) {
        added = hm_json_add_point(list, NULL, places->items[i].at);
    }
    return added;
}
