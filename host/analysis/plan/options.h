// The settings of both phases of planning, as one value.
#ifndef HM_HOST_ANALYSIS_PLAN_OPTIONS_H
#define HM_HOST_ANALYSIS_PLAN_OPTIONS_H

#include "host/analysis/plan/views.h"

// The last two are the baselines: the published method without what is added here, and going to the nearest frontier.
typedef enum hm_strategy { HM_BY_SURFACE, HM_AS_PUBLISHED, HM_BY_FRONTIER } hm_strategy;

typedef struct hm_planning {
    hm_sensor sensor;
    bool has_sensor;
    hm_strategy strategy;
    double robot_radius, robot_heights[2], speed, scan_seconds;
    double least_gain, neighbourhood, band[2];
    hm_quality quality;
    hm_regions keep_out;
    hm_rules scope; // only its regions count
} hm_planning;

hm_planning hm_default_planning(void);

// The members that hm_planning_read knows, as the flags are named. The sensor comes last, since the command line reads
// it by itself.
#define HM_PLANNING_FIELDS                                                                                             \
    "strategy", "robot_radius", "robot_heights", "speed", "scan_seconds", "least_gain", "neighbourhood", "band",       \
        "max_incidence", "min_density", "ray_spacing", "keep_out", "search", "ignore", "sensor"
enum { HM_PLANNING_NAMES = 15 };
extern const char *const hm_planning_names[HM_PLANNING_NAMES];
// Changes what the object, which may be null, names, and passes over its other members.
hm_status hm_planning_read(const cJSON *json, hm_planning *planning, hm_error *error);

hm_ground_options hm_ground_options_for(const hm_planning *planning);

// An array of points, each [x, y] or [x, y, z] or an object with a `position`. It may be absent. Adds to the list.
hm_status hm_json_places(const cJSON *object, const char *name, hm_point_list *places, hm_error *error);
bool hm_json_add_places(cJSON *parent, const char *name, const hm_point_list *places);

#endif
