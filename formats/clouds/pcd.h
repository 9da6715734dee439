// Writing PCD. Reading it goes through cloud.h.
#ifndef HM_FORMATS_CLOUDS_PCD_H
#define HM_FORMATS_CLOUDS_PCD_H

#include "base/geometry.h"

// Writes `width` x `height` binary float32 points, with the pose as VIEWPOINT.
hm_status hm_pcd_write(const char *path, const float *xyz, size_t width, size_t height, const hm_pose *pose,
                       hm_error *error);

#endif
