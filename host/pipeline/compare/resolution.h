// Chooses the voxel size at which clouds are compared.
#ifndef HM_HOST_PIPELINE_COMPARE_RESOLUTION_H
#define HM_HOST_PIPELINE_COMPARE_RESOLUTION_H

#include "host/core/map/map.h"
#include "host/core/survey/survey.h"

// Gives the finest of a few round sizes at which the survey's rays, taken together, meet most of its surfaces about
// once a voxel, and which the sensor's errors and the memory for the scene allow. A null sensor is inferred for each
// scan. Reads the survey once, in constant memory, and gives no warnings.
hm_status hm_resolution_for_clouds(const hm_context *context, const hm_survey *survey, const hm_sensor *sensor,
                                   double *resolution, hm_error *error);

#endif
