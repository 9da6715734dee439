// The grids and scenarios of the MovingAI benchmarks. Messages name the file.
#ifndef HM_FORMATS_MAPS_MOVINGAI_H
#define HM_FORMATS_MAPS_MOVINGAI_H

#include "base/array.h"
#include "base/json.h"

typedef struct hm_movingai_grid {
    int width, height;
    HM_ARRAY(uint8_t) is_open; // row by row
} hm_movingai_grid;

// Fills in a zeroed grid, whose cells the caller frees even on failure.
hm_status hm_movingai_read_grid(const char *path, hm_movingai_grid *grid, hm_error *error);
// Adds an object with `from` and `to` to the array for each task.
hm_status hm_movingai_read_tasks(const char *path, cJSON *robots, hm_error *error);

#endif
