// Reads the grids and scenarios of the MovingAI path-finding benchmarks. Messages name the file.
#ifndef HM_FORMATS_MAPS_MOVINGAI_H
#define HM_FORMATS_MAPS_MOVINGAI_H

#include "base/array.h"
#include "base/json.h"

typedef struct hm_movingai_grid {
    int width, height;
    HM_ARRAY(uint8_t) is_open; // Whether each cell can be driven on, row by row in the file's order.
} hm_movingai_grid;

// Reads a .map file into a zeroed grid, whose cells the caller frees even after a failure.
hm_status hm_movingai_read_grid(const char *path, hm_movingai_grid *grid, hm_error *error);

// Reads a .scen file, and appends an object to the array `robots` for each task. Its `from` and `to` are the cells of
// the start and the goal as [x, y]. After a failure, the array keeps the tasks before the fault.
hm_status hm_movingai_read_tasks(const char *path, cJSON *robots, hm_error *error);

#endif
