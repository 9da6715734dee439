// ROS occupancy maps: a YAML file that names an image. Messages name the file.
#ifndef HM_FORMATS_MAPS_FLOOR_PLAN_H
#define HM_FORMATS_MAPS_FLOOR_PLAN_H

#include "base/array.h"
#include "base/error.h"

// In the order in which they overrule each other.
typedef enum hm_plan_cell { HM_PLAN_UNKNOWN, HM_PLAN_FREE, HM_PLAN_OCCUPIED } hm_plan_cell;

typedef struct hm_floor_plan {
    double resolution;
    double origin[3]; // x and y of the corner of cell 0, and the yaw of the rows
    size_t width, height;
    HM_ARRAY(uint8_t) cells; // row by row, in the order of rising y
} hm_floor_plan;

// Fills in a zeroed plan, whose cells the caller frees even on failure.
hm_status hm_floor_plan_read(const char *path, hm_floor_plan *plan, hm_error *error);
// Writes the YAML file, and beside it a PGM of the same name.
hm_status hm_floor_plan_write(const char *path, const hm_floor_plan *plan, hm_error *error);

#endif
