// Twins as files.
#ifndef HM_TESTS_SUPPORT_TWINS_H
#define HM_TESTS_SUPPORT_TWINS_H

#include "formats/twins/twin.h"
#include "tests/support/program.h"

typedef struct named_box {
    const char *name;
    hm_box box;
} named_box;

// Each of these writes a layout table with its meshes, and returns its path.
const char *layout_of_twin(const hm_twin *twin);
const char *layout_of_boxes(const named_box *boxes, size_t count);

// The distance along the floor from a JSON point to a box.
double gap_to(const cJSON *point, const hm_box *box);
double coordinate_of(const cJSON *json, const char *name, int axis);
// The least gap between a box and a JSON array of points that are joined by straight lines.
double path_gap(const cJSON *path, const hm_box *box);

#endif
