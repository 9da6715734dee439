// Evenly spread directions, for the rays of a simulated scan.
#ifndef HM_HOST_ANALYSIS_PLAN_DIRECTIONS_H
#define HM_HOST_ANALYSIS_PLAN_DIRECTIONS_H

#include "base/array.h"
#include "hallmap/map.h"

// The x, y and z of unit vectors, one after another.
typedef HM_ARRAY(float) hm_directions;

// Adds directions about `angle` apart, all round and within the sensor's elevations. False where memory runs out.
bool hm_list_directions(const hm_sensor *sensor, double angle, hm_directions *list);

#endif
