// The presets, and the one table of a sensor's fields.
#include "host/core/survey/sensor.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "base/geometry.h"
#include "base/names.h"
#include "base/options.h"
#include "formats/text/json_file.h"

enum { LONGEST_NAME_BYTES = 60 };

// A sensor sees all round if its view is wider than this.
static const double all_round_view = 1.5 * HM_PI;
// A sensor that hardly looks down is taken to look this far down, so that its blind circle stays finite.
static const double highest_lower_edge = -0.1;

enum { BLK360, OUSTER_OS0, LIDAR, DEPTH_CAMERA, PRESETS };
static const char *const preset_names[PRESETS] = {"blk360", "ouster-os0", "lidar", "depth-camera"};
static const char *const kind_names[] = {"lidar", "tripod", "camera"};

// The numbers of a sensor, and their ranges. Angles are rounded outwards, so that a printed pi is within them.
static const struct field {
    const char *name;
    size_t offset;
    double least, most;
} fields[] = {
#define FIELD(name, least, most)                                                                                       \
    { #name, offsetof(hm_sensor, name), least, most }
    FIELD(min_range, 0, 16000),
    FIELD(max_range, 0.01, 16000),
    FIELD(horizontal_view, 0.01, 6.2832),
    FIELD(min_elevation, -1.5708, 1.5708),
    FIELD(max_elevation, -1.5708, 1.5708),
    FIELD(range_noise, 0, 1),
    FIELD(range_noise_growth, 0, 1),
    FIELD(position_error, 0, 1),
    FIELD(angle_error, 0, 0.1),
#undef FIELD
};

static double field_value(const hm_sensor *sensor, const struct field *field) {
    double value = 0;
    memcpy(&value, (const char *)sensor + field->offset, sizeof value);
    return value;
}

// Ranges, views and noise follow the makers' figures. Pose errors are those of a registered survey for the tripod, and
// of a robot that localises itself in a known hall for the others.
static hm_sensor preset(int index) {
    const hm_sensor presets[PRESETS] = {
        [BLK360] = {.size = sizeof(hm_sensor),
                    .kind = HM_SENSOR_TRIPOD,
                    .min_range = 0.6,
                    .max_range = 60,
                    .horizontal_view = 2 * HM_PI,
                    .min_elevation = -60 * HM_DEGREE,
                    .max_elevation = 90 * HM_DEGREE,
                    .range_noise = 0.004,
                    .position_error = 0.002,
                    .angle_error = 0.0001},
        [OUSTER_OS0] = {.size = sizeof(hm_sensor),
                        .kind = HM_SENSOR_LIDAR,
                        .min_range = 0.3,
                        .max_range = 50,
                        .horizontal_view = 2 * HM_PI,
                        .min_elevation = -45 * HM_DEGREE,
                        .max_elevation = 45 * HM_DEGREE,
                        .range_noise = 0.015,
                        .position_error = 0.01,
                        .angle_error = 0.001},
        [LIDAR] = hm_default_sensor(),
        [DEPTH_CAMERA] = {.size = sizeof(hm_sensor),
                          .kind = HM_SENSOR_CAMERA,
                          .min_range = 0.3,
                          .max_range = 6,
                          .horizontal_view = 70 * HM_DEGREE,
                          .min_elevation = -27 * HM_DEGREE,
                          .max_elevation = 27 * HM_DEGREE,
                          .range_noise = 0.001,
                          .range_noise_growth = 0.002,
                          .position_error = 0.003,
                          .angle_error = 0.002},
    };
    return presets[index];
}

bool hm_is_sensor_preset(const char *name) {
    return hm_find_name(name, preset_names, PRESETS) >= 0;
}

hm_status hm_sensor_preset(const char *name, hm_sensor *sensor, hm_error *error) {
    if (!hm_is_sensor_preset(name)) {
        return hm_fail_input(error,
                             "there is no sensor preset \"%.60s\"; did you mean \"%s\"? The presets are blk360, "
                             "ouster-os0, lidar and depth-camera",
                             name, hm_nearest_name(name, preset_names, PRESETS));
    }

    const hm_sensor found = preset(hm_find_name(name, preset_names, PRESETS));
    hm_copy_sized(sensor, &found);
    return HM_OK;
}

static hm_status check(const hm_sensor *sensor, hm_error *error) {
    for (size_t i = 0; i < HM_COUNT_OF(fields); i++) {
        const double value = field_value(sensor, &fields[i]);
        if (!(value >= fields[i].least && value <= fields[i].most)) {
            return hm_fail_input(error, "the sensor's %s is %g; it must be from %g to %g, in metres or radians",
                                 fields[i].name, value, fields[i].least, fields[i].most);
        }
    }

    if (sensor->min_range >= sensor->max_range || sensor->min_elevation >= sensor->max_elevation) {
        return hm_fail_input(error,
                             "the sensor's min_range and min_elevation must be below its max_range and max_elevation");
    }
    if ((unsigned)sensor->kind >= HM_COUNT_OF(kind_names)) {
        return hm_fail_input(error, "the sensor's kind is unknown");
    }
    return HM_OK;
}

hm_status hm_sensor_copy_checked(const hm_sensor *given, hm_sensor *sensor, hm_error *error) {
    *sensor = hm_default_sensor();
    hm_copy_sized(sensor, given);
    return check(sensor, error);
}

static hm_status check_member_names(const cJSON *json, hm_error *error) {
    const char *names[2 + HM_COUNT_OF(fields)] = {"preset", "kind"};
    for (size_t i = 0; i < HM_COUNT_OF(fields); i++) {
        names[2 + i] = fields[i].name;
    }
    return hm_json_check_names(json, names, HM_COUNT_OF(names), error);
}

static hm_status read_preset_and_kind(const cJSON *json, hm_sensor *sensor, hm_error *error) {
    const char *text = NULL;
    if (hm_json_member(json, "preset")) {
        HM_TRY(hm_json_text(json, "preset", LONGEST_NAME_BYTES, &text, error));
        HM_TRY(hm_sensor_preset(text, sensor, error));
    }

    if (hm_json_member(json, "kind")) {
        HM_TRY(hm_json_text(json, "kind", LONGEST_NAME_BYTES, &text, error));
        const int kind = hm_find_name(text, kind_names, HM_COUNT_OF(kind_names));
        if (kind < 0) {
            return hm_fail_input(error, "the sensor's kind is \"%s\"; it must be lidar, tripod or camera", text);
        }
        sensor->kind = (hm_sensor_kind)kind;
    }
    return HM_OK;
}

static hm_status read_numbers(const cJSON *json, hm_sensor *sensor, hm_error *error) {
    for (size_t i = 0; i < HM_COUNT_OF(fields); i++) {
        const cJSON *member = hm_json_member(json, fields[i].name);
        if (!member) {
            continue;
        }
        if (!cJSON_IsNumber(member)) {
            return hm_fail_input(error, "the sensor's %s must be a number, without quotes", fields[i].name);
        }
        memcpy((char *)sensor + fields[i].offset, &member->valuedouble, sizeof(double));
    }
    return HM_OK;
}

hm_status hm_sensor_from_json(const cJSON *json, hm_sensor *sensor, hm_error *error) {
    *sensor = hm_default_sensor();
    if (cJSON_IsString(json)) {
        return hm_sensor_preset(json->valuestring, sensor, error);
    }
    if (!cJSON_IsObject(json)) {
        return hm_fail_input(error, "\"sensor\" must be a preset's name or an object");
    }

    HM_TRY(check_member_names(json, error));
    HM_TRY(read_preset_and_kind(json, sensor, error));
    HM_TRY(read_numbers(json, sensor, error));
    return check(sensor, error);
}

cJSON *hm_sensor_to_json(const hm_sensor *sensor) {
    cJSON *json = cJSON_CreateObject();
    bool added = hm_json_add_text(json, "kind", kind_names[sensor->kind]);
    for (size_t i = 0; i < HM_COUNT_OF(fields) && added; i++) {
        added = hm_json_add_number(json, fields[i].name, field_value(sensor, &fields[i]));
    }
    return hm_json_kept(json, added);
}

hm_status hm_sensor_find(const char *name_or_path, hm_sensor *sensor, hm_error *error) {
    *sensor = hm_default_sensor();

    // A bare word that names no file is most likely a misspelt preset, and gets the message for that.
    const bool may_be_path = strpbrk(name_or_path, "./") || access(name_or_path, F_OK) == 0;
    if (hm_is_sensor_preset(name_or_path) || !may_be_path) {
        return hm_sensor_preset(name_or_path, sensor, error);
    }

    cJSON *json = NULL;
    HM_TRY(hm_json_read(name_or_path, &json, error));
    const hm_status status = hm_sensor_from_json(json, sensor, error);
    cJSON_Delete(json);
    return hm_placed(status, error, "%s", name_or_path);
}

double hm_sensor_solid_angle(const hm_sensor *sensor) {
    return sensor->horizontal_view * (sin(sensor->max_elevation) - sin(sensor->min_elevation));
}

double hm_sensor_blind_slope(const hm_sensor *sensor) {
    const bool sees_all_round = sensor->kind != HM_SENSOR_CAMERA && sensor->horizontal_view > all_round_view;
    if (!sees_all_round) {
        return 0;
    }
    return tan(HM_PI / 2 + fmin(sensor->min_elevation, highest_lower_edge));
}

double hm_sensor_deviation(const hm_sensor *sensor) {
    const double range = sensor->max_range / 3;
    const double noise = sensor->range_noise + sensor->range_noise_growth * range * range;
    return sqrt(noise * noise + sensor->position_error * sensor->position_error);
}
