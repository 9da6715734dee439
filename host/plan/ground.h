// Where a round robot can go: over floor whose space was seen free, or that a robot has stood on.
#ifndef HM_HOST_PLAN_GROUND_H
#define HM_HOST_PLAN_GROUND_H

#include "host/plan/floor.h"

#define HM_UNREACHED UINT32_MAX

// Flags of a column.
enum {
    HM_GROUND_BLOCKED = 1, // by something in the robot's way, or by a drop
    HM_GROUND_OPEN = 2,
    HM_GROUND_STOOD = 4, // a robot has stood within its radius
    HM_GROUND_CLEAR = 8  // every column within the robot's radius is open
};

typedef struct hm_ground {
    hm_columns columns;
    hm_floor_map floor;
    double scanner[3];     // in cells
    double scanner_height; // over the floor, in cells
    double radius;         // the robot's, in cells
    HM_ARRAY(uint8_t) flags;
    HM_ARRAY(uint32_t) costs; // of the way from the scanner, or HM_UNREACHED
} hm_ground;

// Fills in a zeroed ground, which the caller frees even on failure.
hm_status hm_ground_survey(hm_context *context, const hm_map *map, const double scanner[3], double robot_radius,
                           hm_ground *ground, hm_error *error);
void hm_ground_free(hm_ground *ground);

// For a column that was reached: the scanner's position there, and the length of the way.
void hm_ground_station(const hm_ground *ground, size_t column, double position[3]);
double hm_ground_travel(const hm_ground *ground, size_t column);

#endif
