// The readers behind hm_twin_read. Their messages do not name the file itself, though they name those that it refers
// to.
#ifndef HM_FORMATS_TWINS_TWIN_FORMATS_H
#define HM_FORMATS_TWINS_TWIN_FORMATS_H

#include "formats/twins/twin.h"

// Adds an object to the twin for each row of a layout table. After a failure the twin can only be freed.
hm_status hm_layout_read(const char *path, hm_twin *twin, hm_error *error);

// Adds an object to the twin for each model with a shape in an SDFormat file, and warns of geometry that it leaves out.
// After a failure the twin can only be freed.
hm_status hm_gazebo_read(const char *path, const hm_warnings *warnings, hm_twin *twin, hm_error *error);

// Adds an object to the twin for each rack, level, box and pallet with a shape in a logistic world model. After a
// failure the twin can only be freed.
hm_status hm_world_read_twin(const char *path, hm_twin *twin, hm_error *error);

#endif
