// The planning settings' defaults, and reading them from JSON.
#include "host/analysis/plan/options.h"

#include "base/json.h"
#include "host/core/settings/fields.h"

hm_planning hm_default_planning(void) {
    const double robot_radius = hm_setting_default(HM_SET_ROBOT_RADIUS);
    const hm_ground_options ground = hm_default_ground_options(robot_radius);
    hm_planning planning = {.sensor = hm_default_sensor(),
                            .robot_radius = robot_radius,
                            .robot_heights = {ground.heights[0], ground.heights[1]},
                            .speed = hm_setting_default(HM_SET_SPEED),
                            .scan_seconds = hm_setting_default(HM_SET_SCAN_SECONDS),
                            .least_gain = hm_setting_default(HM_SET_LEAST_GAIN),
                            .neighbourhood = hm_setting_default(HM_SET_NEIGHBOURHOOD),
                            .quality.ray_spacing = hm_setting_default(HM_SET_RAY_SPACING),
                            .scope = hm_default_rules()};
    hm_setting_defaults(HM_SET_BAND, planning.band);
    return planning;
}

static hm_status read_regions(const cJSON *json, hm_planning *planning, hm_error *error) {
    HM_TRY(hm_regions_read(json, hm_setting_table[HM_SET_KEEP_OUT].key, &planning->keep_out, error));
    HM_TRY(hm_regions_read(json, hm_setting_table[HM_SET_SEARCH].key, &planning->scope.search, error));
    return hm_regions_read(json, hm_setting_table[HM_SET_IGNORE].key, &planning->scope.ignore, error);
}

static hm_status read_numbers(const cJSON *json, hm_planning *planning, hm_error *error) {
    HM_TRY(hm_setting_read_number(json, HM_SET_ROBOT_RADIUS, &planning->robot_radius, error));
    HM_TRY(hm_setting_read_number(json, HM_SET_SPEED, &planning->speed, error));
    HM_TRY(hm_setting_read_number(json, HM_SET_SCAN_SECONDS, &planning->scan_seconds, error));
    HM_TRY(hm_setting_read_number(json, HM_SET_LEAST_GAIN, &planning->least_gain, error));
    return hm_setting_read_number(json, HM_SET_NEIGHBOURHOOD, &planning->neighbourhood, error);
}

static hm_status read_quality(const cJSON *json, hm_quality *quality, hm_error *error) {
    // A request may go below the setting's range to 0, which lifts a limit that the server was started with.
    const hm_setting *incidence = &hm_setting_table[HM_SET_MAX_INCIDENCE];
    HM_TRY(hm_json_optional_number(json, incidence->key, 0, incidence->most, &quality->max_incidence, error));

    HM_TRY(hm_setting_read_number(json, HM_SET_MIN_DENSITY, &quality->min_density, error));
    return hm_setting_read_number(json, HM_SET_RAY_SPACING, &quality->ray_spacing, error);
}

// Reads two heights over the floor. The band's range is the widest that any such pair may have.
static hm_status read_height_pair(const cJSON *json, hm_setting_id id, double heights[2], hm_error *error) {
    const char *key = hm_setting_table[id].key;
    if (!hm_json_member(json, key)) {
        return HM_OK;
    }
    HM_TRY(hm_json_numbers(json, key, heights, 2, error));

    const hm_setting *band = &hm_setting_table[HM_SET_BAND];
    if (heights[0] >= band->least && heights[0] < heights[1] && heights[1] <= band->most) {
        return HM_OK;
    }
    return hm_fail_input(error, "\"%s\" must be two heights from %g to %g m, the lower one first", key, band->least,
                         band->most);
}

static hm_status read_heights(const cJSON *json, hm_planning *planning, hm_error *error) {
    HM_TRY(read_height_pair(json, HM_SET_BAND, planning->band, error));
    HM_TRY(read_height_pair(json, HM_SET_ROBOT_HEIGHTS, planning->robot_heights, error));

    const hm_setting *robot = &hm_setting_table[HM_SET_ROBOT_HEIGHTS];
    if (planning->robot_heights[1] > robot->most) {
        return hm_fail(error, HM_ERROR_LIMIT, "\"%s\" may reach up to %g m", robot->key, robot->most);
    }
    return HM_OK;
}

hm_status hm_planning_read(const cJSON *json, hm_planning *planning, hm_error *error) {
    int strategy = (int)planning->strategy;
    HM_TRY(hm_setting_read_choice(json, HM_SET_STRATEGY, &strategy, error));
    planning->strategy = (hm_strategy)strategy;

    const cJSON *sensor = hm_json_member(json, hm_setting_table[HM_SET_SENSOR].key);
    if (sensor) {
        HM_TRY(hm_sensor_from_json(sensor, &planning->sensor, error));
        planning->has_sensor = true;
    }

    HM_TRY(read_regions(json, planning, error));
    HM_TRY(read_numbers(json, planning, error));
    HM_TRY(read_quality(json, &planning->quality, error));
    return read_heights(json, planning, error);
}

hm_ground_options hm_ground_options_for(const hm_planning *planning) {
    hm_ground_options options = hm_default_ground_options(planning->robot_radius);
    memcpy(options.heights, planning->robot_heights, sizeof options.heights);
    options.keep_out = &planning->keep_out;
    return options;
}

// Returns whether the item is a valid position. Two numbers leave the height as it is.
static bool read_place(const cJSON *item, hm_point *place) {
    const cJSON *numbers = cJSON_IsObject(item) ? hm_json_member(item, "position") : item;
    const int count = cJSON_IsArray(numbers) ? cJSON_GetArraySize(numbers) : 0;
    for (int axis = 0; axis < count && axis < 3; axis++) {
        place->at[axis] = cJSON_GetNumberValue(cJSON_GetArrayItem(numbers, axis));
    }
    return (count == 2 || count == 3) && hm_lattice_check(place->at, NULL) == HM_OK;
}

hm_status hm_json_places(const cJSON *object, const char *name, hm_point_list *places, hm_error *error) {
    const cJSON *list = hm_json_member(object, name);
    if (!list) {
        return HM_OK;
    }

    bool is_valid = cJSON_IsArray(list);
    for (const cJSON *item = list->child; item && is_valid; item = item->next) {
        hm_point place = {{0}};
        is_valid = read_place(item, &place);
        HM_TRY_ALLOC(hm_array_push(places, place), error);
    }
    if (!is_valid) {
        return hm_fail_input(error, "\"%s\" must be an array of positions [x, y, z]", name);
    }
    return HM_OK;
}

bool hm_json_add_places(cJSON *parent, const char *name, const hm_point_list *places) {
    cJSON *list = hm_json_add_array(parent, name);
    bool added = list != NULL;
    for (size_t i = 0; i < places->count && added; i++) {
        added = hm_json_add_point(list, NULL, places->items[i].at);
    }
    return added;
}
