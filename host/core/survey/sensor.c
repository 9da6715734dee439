// The presets, and the one table of a sensor's fields.
#include "host/core/survey/sensor.h"

#include <unistd.h>

#include "base/array.h"
#include "base/geometry.h"
#include "base/names.h"
#include "base/options.h"
#include "formats/text/json_file.h"
#include "kernels/point.h"

enum { BLK360, OUSTER_OS0, LIDAR, DEPTH_CAMERA, PRESETS };
static const char *const preset_names[PRESETS] = {"blk360", "ouster-os0", "lidar", "depth-camera"};
static const char *const kind_names[] = {"lidar", "tripod", "camera"};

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
    const size_t size = sizeof(hm_sensor);
    const hm_sensor presets[PRESETS] = {
        [BLK360] = {size, HM_SENSOR_TRIPOD, 0.6, 60, 2 * HM_PI, -60 * HM_DEGREE, 90 * HM_DEGREE, 0.004, 0, 0.002,
                    0.0001},
        [OUSTER_OS0] = {size, HM_SENSOR_LIDAR, 0.3, 50, 2 * HM_PI, -45 * HM_DEGREE, 45 * HM_DEGREE, 0.015, 0, 0.01,
                        0.001},
        [LIDAR] = hm_default_sensor(),
        [DEPTH_CAMERA] = {size, HM_SENSOR_CAMERA, 0.3, 6, 70 * HM_DEGREE, -27 * HM_DEGREE, 27 * HM_DEGREE, 0.001, 0.002,
                          0.003, 0.002},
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
    return (unsigned)sensor->kind < HM_COUNT_OF(kind_names) ? HM_OK
                                                            : hm_fail_input(error, "the sensor's kind is unknown");
}

hm_status hm_sensor_adopt(const hm_sensor *given, hm_sensor *sensor, hm_error *error) {
    *sensor = hm_default_sensor();
    hm_copy_sized(sensor, given);
    return check(sensor, error);
}

static hm_status read_names(const cJSON *json, hm_sensor *sensor, hm_error *error) {
    const char *text = NULL;
    if (hm_json_member(json, "preset")) {
        HM_TRY(hm_json_text(json, "preset", 60, &text, error));
        HM_TRY(hm_sensor_preset(text, sensor, error));
    }
    if (hm_json_member(json, "kind")) {
        HM_TRY(hm_json_text(json, "kind", 60, &text, error));
        const int kind = hm_find_name(text, kind_names, HM_COUNT_OF(kind_names));
        if (kind < 0) {
            return hm_fail_input(error, "the sensor's kind is \"%s\"; it must be lidar, tripod or camera", text);
        }
        sensor->kind = (hm_sensor_kind)kind;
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
    const char *names[2 + HM_COUNT_OF(fields)] = {"preset", "kind"};
    for (size_t i = 0; i < HM_COUNT_OF(fields); i++) {
        names[2 + i] = fields[i].name;
    }
    HM_TRY(hm_json_check_names(json, names, HM_COUNT_OF(names), error));
    HM_TRY(read_names(json, sensor, error));
    for (size_t i = 0; i < HM_COUNT_OF(fields); i++) {
        const cJSON *member = hm_json_member(json, fields[i].name);
        if (member && !cJSON_IsNumber(member)) {
            return hm_fail_input(error, "the sensor's %s must be a number, without quotes", fields[i].name);
        }
        if (member) {
            memcpy((char *)sensor + fields[i].offset, &member->valuedouble, sizeof(double));
        }
    }
    return check(sensor, error);
}

cJSON *hm_sensor_to_json(const hm_sensor *sensor) {
    cJSON *json = cJSON_CreateObject();
    bool added = hm_json_add_text(json, "kind", kind_names[sensor->kind]);
    for (size_t i = 0; i < HM_COUNT_OF(fields); i++) {
        added = added && hm_json_add_number(json, fields[i].name, field_value(sensor, &fields[i]));
    }
    if (!added) {
        cJSON_Delete(json);
    }
    return added ? json : NULL;
}

hm_status hm_sensor_find(const char *name_or_path, hm_sensor *sensor, hm_error *error) {
    *sensor = hm_default_sensor();
    if (hm_is_sensor_preset(name_or_path) || (!strpbrk(name_or_path, "./") && access(name_or_path, F_OK) != 0)) {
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
    const bool all_round = sensor->kind != HM_SENSOR_CAMERA && sensor->horizontal_view > 1.5 * HM_PI;
    return all_round ? tan(HM_PI / 2 + fmin(sensor->min_elevation, -0.1)) : 0;
}

void hm_point_statistics_add(hm_point_statistics *statistics, const hm_points *points) {
    enum { RUN = 512 };
    float room[3 * RUN];
    for (size_t first = 0, count = 0; first < points->count && statistics->valid < HM_STATISTICS_POINTS;
         first += count) {
        count = (size_t)hm_min(points->count - first < RUN ? (int)(points->count - first) : RUN,
                               HM_STATISTICS_POINTS - (int)statistics->valid);
        const float *xyz = hm_view_points(points, first, count, room);
        uint32_t valid = 0, ahead = 0;
        for (size_t i = 0; i < count; i++) {
            const float z = xyz[3 * i + 2], sideways = fabsf(xyz[3 * i]) + fabsf(xyz[3 * i + 1]),
                        extent = sideways + fabsf(z);
            const uint32_t is_valid = (uint32_t)(extent > 0) & (uint32_t)(extent < INFINITY);
            valid += is_valid;
            ahead += is_valid & (uint32_t)(sideways < 2.5F * z);
        }
        statistics->valid += valid;
        statistics->ahead += ahead;
    }
}

hm_sensor hm_infer_sensor(const hm_point_statistics *statistics) {
    // A tripod scan may begin with its zenith, so the number of points is asked first. The densest spinning lidars give
    // about half a million points a frame, and depth cameras just under a million.
    if (statistics->valid > 1 << 20) {
        return preset(BLK360);
    }
    return preset(statistics->valid > 0 && statistics->ahead >= statistics->valid - statistics->valid / 100
                      ? DEPTH_CAMERA
                      : LIDAR);
}

double hm_sensor_deviation(const hm_sensor *sensor) {
    const double range = sensor->max_range / 3,
                 noise = sensor->range_noise + sensor->range_noise_growth * range * range;
    return sqrt(noise * noise + sensor->position_error * sensor->position_error);
}
