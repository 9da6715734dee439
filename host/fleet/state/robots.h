// Where the robots of a hall last were, how far they have drifted, and their health.
#ifndef HM_HOST_FLEET_STATE_ROBOTS_H
#define HM_HOST_FLEET_STATE_ROBOTS_H

#include "host/analysis/drift/tracker.h"
#include "host/core/map/history.h"
#include "host/fleet/state/health.h"

enum { HM_MAX_FLEET = 1000 };

// A robot may have held a scan back for this many seconds. An older stamp is from another clock.
#define HM_LONGEST_SCAN_DELAY 3600.0

typedef struct hm_robot {
    char name[HM_MAX_NAME_BYTES + 1];
    hm_health health;
    bool is_placed;                   // false for one of which nothing has been accepted yet
    double position[3];               // of its sensor
    double last_time;                 // of that position, or else of its last change of health
    double tracked_time;              // of its last scan for which the findings were brought up to date
    char boot[HM_MAX_NAME_BYTES + 1]; // of the last scan that went to its tracker
    hm_drift_tracker drift;
} hm_robot;

// It begins as zeros, and is freed with hm_array_free.
typedef HM_ARRAY(hm_robot) hm_robots;

// The robot of this name if it has a position, or null.
hm_robot *hm_robots_find(const hm_robots *robots, const char *name);
// The robot of this name, or null.
hm_robot *hm_robots_find_any(const hm_robots *robots, const char *name);
// Records a robot's position, and returns the robot, or null where memory runs out. In a full fleet a new robot takes
// the place of the one that has been silent for longest.
hm_robot *hm_robots_place(hm_robots *robots, const char *name, const double position[3], double time);
// Sets a robot's health, and adds one that is new as hm_robots_place does, but without a position. Null where memory
// runs out.
hm_robot *hm_robots_set_health(hm_robots *robots, const char *name, const hm_health *health);
// Makes each robot's next scan be measured afresh, as a new model needs. Their reports stay.
void hm_robots_forget_drift(hm_robots *robots);
// The latest time of any robot's position, or 0.
double hm_robots_last_time(const hm_robots *robots);
// Whether a point may be on the body of a robot, taken as an upright cylinder of this radius around its sensor.
bool hm_robots_cover(const hm_robots *robots, double radius, const double point[3]);

#endif
