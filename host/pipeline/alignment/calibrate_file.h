// A sensor's mount from a file with pairs of points.
#ifndef HM_HOST_PIPELINE_ALIGNMENT_CALIBRATE_FILE_H
#define HM_HOST_PIPELINE_ALIGNMENT_CALIBRATE_FILE_H

#include "base/json.h"

// Fits the mount to the pairs. Adds `mount` to the answer, with each pair's distance under it as `residuals` and their
// root mean square as `residual`. Messages name the file.
hm_status hm_calibrate_file(const char *path, cJSON *answer, hm_error *error);

#endif
