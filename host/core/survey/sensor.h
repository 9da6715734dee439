// Sensors by name, from JSON, and inferred from a scan's points.
#ifndef HM_HOST_CORE_SURVEY_SENSOR_H
#define HM_HOST_CORE_SURVEY_SENSOR_H

#include "base/json.h"
#include "hallmap/sensor.h"

// Copies a caller's sensor, and refuses values that make no sense.
hm_status hm_sensor_adopt(const hm_sensor *given, hm_sensor *sensor, hm_error *error);

// A preset's name, or an object of fields that change the preset named in its "preset" (by default "lidar").
hm_status hm_sensor_from_json(const cJSON *json, hm_sensor *sensor, hm_error *error);
// An object with every field, or null where memory runs out.
cJSON *hm_sensor_to_json(const hm_sensor *sensor);

bool hm_is_sensor_preset(const char *name);
// A preset's name, or the path of a JSON file.
hm_status hm_sensor_find(const char *name_or_path, hm_sensor *sensor, hm_error *error);

// The solid angle of its field of view.
double hm_sensor_solid_angle(const hm_sensor *sensor);
// The radius of the floor that it cannot see, for each metre of its height. 0 unless it sees all round.
double hm_sensor_blind_slope(const hm_sensor *sensor);

// No choice about a scan depends on more of its valid points than these.
enum { HM_STATISTICS_POINTS = 1500000 };

// Counts among the first valid points of a scan. It begins as zeros.
typedef struct hm_point_statistics {
    uint64_t valid;
    uint64_t ahead; // within a camera's view along +z
} hm_point_statistics;

void hm_point_statistics_add(hm_point_statistics *statistics, const hm_points *points);
hm_sensor hm_infer_sensor(const hm_point_statistics *statistics);

// The standard deviation of a point from noise and the pose's position, at a third of the sensor's range.
double hm_sensor_deviation(const hm_sensor *sensor);

#endif
