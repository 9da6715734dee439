// The settings of both phases of planning, as one value.
#ifndef HM_HOST_ANALYSIS_PLAN_OPTIONS_H
#define HM_HOST_ANALYSIS_PLAN_OPTIONS_H

#include "host/analysis/plan/views.h"
#include "host/core/settings/groups.h"

// In the order of the choices of the setting `strategy`.
typedef enum hm_strategy {
    HM_BY_SURFACE,   // go where the most new surface can be seen
    HM_AS_PUBLISHED, // a baseline: the published method, without what is added here
    HM_BY_FRONTIER   // a baseline: go to the nearest frontier
} hm_strategy;

// The values of hm_planning_settings.
typedef struct hm_planning {
    hm_sensor sensor;
    bool has_sensor; // the sensor was chosen, and is not merely the default
    hm_strategy strategy;
    double robot_radius;
    double robot_heights[2]; // over the floor, between which things are in the robot's way; an upper one of 0 is unset
    double speed;            // the robot's mean speed
    double scan_seconds;     // the time that one scan takes
    double least_gain;       // the surface in square metres that a station must add
    double neighbourhood;    // how far from the robot stations are looked for at first
    double band[2];          // the heights over the floor between which gain counts
    hm_quality quality;      // how well a surface must be seen to count
    hm_regions keep_out;     // zones that the robot must not enter
    hm_rules scope;          // only its regions count: what is to be seen
} hm_planning;

// Returns the settings' defaults, without a chosen sensor or any regions.
hm_planning hm_default_planning(void);

// Changes what the object, which may be null, names by the keys of hm_planning_settings, and passes over its other
// members. After a failure the settings are undefined.
hm_status hm_planning_read(const cJSON *json, hm_planning *planning, hm_error *error);

// Returns the options for finding the ground on which this robot can drive. They point to the keep-out zones of
// `planning`, which must outlive them.
hm_ground_options hm_ground_options_for(const hm_planning *planning);

// Appends the points of the array that an object has under this name, if it has one. Each is [x, y], [x, y, z] or an
// object with such a `position`. After a failure the list may have grown.
hm_status hm_json_places(const cJSON *object, const char *name, hm_point_list *places, hm_error *error);
// Adds an array of points, rounded to micrometres. Returns false where memory runs out.
bool hm_json_add_places(cJSON *parent, const char *name, const hm_point_list *places);

#endif
