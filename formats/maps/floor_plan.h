// Reads and writes ROS occupancy maps, which are a YAML file and the image that it names. Messages name the file.
#ifndef HM_FORMATS_MAPS_FLOOR_PLAN_H
#define HM_FORMATS_MAPS_FLOOR_PLAN_H

#include "base/array.h"
#include "base/error.h"

// Where several states fall into one cell, the later in this list overrules the earlier.
typedef enum hm_plan_cell { HM_PLAN_UNKNOWN, HM_PLAN_FREE, HM_PLAN_OCCUPIED } hm_plan_cell;

typedef struct hm_floor_plan {
    double resolution;       // A cell's edge in metres.
    double origin[3];        // x and y of the outer corner of cell 0, and the yaw of the rows.
    size_t width, height;    // In cells.
    HM_ARRAY(uint8_t) cells; // hm_plan_cells, row by row in the order of rising y.
} hm_floor_plan;

// Reads a YAML file and its PGM or PNG image into a zeroed plan, whose cells the caller frees even after a failure.
hm_status hm_floor_plan_read(const char *path, hm_floor_plan *plan, hm_error *error);

// Writes the YAML file, and beside it an image of the same name with the extension .pgm. The image is written first,
// and stays if the YAML file then fails.
hm_status hm_floor_plan_write(const char *path, const hm_floor_plan *plan, hm_error *error);

#endif
