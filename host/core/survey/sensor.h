// Sensors by name, from JSON, and inferred from a scan's points.
#ifndef HM_HOST_CORE_SURVEY_SENSOR_H
#define HM_HOST_CORE_SURVEY_SENSOR_H

#include "base/json.h"
#include "hallmap/sensor.h"

// Copies a caller's sensor, whose struct may be older and smaller, over the defaults. A null one gives the defaults.
// Refuses values that make no sense.
hm_status hm_sensor_copy_checked(const hm_sensor *given, hm_sensor *sensor, hm_error *error);

// Reads a preset's name, or an object of fields that change the preset named in its "preset" (by default "lidar").
// After a refusal the sensor means nothing.
hm_status hm_sensor_from_json(const cJSON *json, hm_sensor *sensor, hm_error *error);

// Makes a JSON object with every field. The caller deletes it. Null where memory runs out.
cJSON *hm_sensor_to_json(const hm_sensor *sensor);

// Whether a preset has exactly this name.
bool hm_is_sensor_preset(const char *name);

// Gives the preset with this name, or else reads the JSON file at this path. After a failure the sensor means nothing.
hm_status hm_sensor_find(const char *name_or_path, hm_sensor *sensor, hm_error *error);

// The solid angle of a sensor's field of view, in steradians.
double hm_sensor_solid_angle(const hm_sensor *sensor);

// The radius of the floor that a sensor cannot see, for each metre of its height. It is 0 unless it sees all round.
double hm_sensor_blind_slope(const hm_sensor *sensor);

// No choice about a scan depends on more of its valid points than these.
enum { HM_STATISTICS_POINTS = 1500000 };

// Counts among the first valid points of a scan. It begins as zeros.
typedef struct hm_point_statistics {
    uint64_t valid; // finite, and not the placeholder 0 0 0
    uint64_t ahead; // valid, and within a camera's view along +z
} hm_point_statistics;

// Counts a batch of points in the sensor's frame, and stops at HM_STATISTICS_POINTS valid ones.
void hm_point_statistics_add(hm_point_statistics *statistics, const hm_points *points);

// The preset that suits a scan: a tripod for very many points, a camera if nearly all lie ahead, and otherwise a lidar.
hm_sensor hm_infer_sensor(const hm_point_statistics *statistics);

// The standard deviation of a point from noise and the pose's position, at a third of the sensor's range.
double hm_sensor_deviation(const hm_sensor *sensor);

#endif
