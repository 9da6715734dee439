// Writes a scan as a PCD file. Reading PCD goes through cloud.h.
#ifndef HM_FORMATS_CLOUDS_PCD_H
#define HM_FORMATS_CLOUDS_PCD_H

#include "base/geometry.h"

// Writes `width` x `height` points in the sensor's frame as binary float32, with the sensor's pose as VIEWPOINT.
// Messages name the file.
hm_status hm_pcd_write(const char *path, const float *xyz, size_t width, size_t height, const hm_pose *pose,
                       hm_error *error);

#endif
