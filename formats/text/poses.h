// Pose files: a row-major 3 x 4 or 4 x 4 matrix on each line, 4 x 4 matrices on four lines each, TUM lines
// (time x y z qx qy qz qw), or a table whose header names x y z qx qy qz qw in any order.
#ifndef HM_FORMATS_TEXT_POSES_H
#define HM_FORMATS_TEXT_POSES_H

#include "base/array.h"
#include "base/geometry.h"

typedef HM_ARRAY(hm_pose) hm_poses;

// Appends to the array, which the caller frees. Messages name the file.
hm_status hm_poses_read(const char *path, hm_poses *poses, hm_error *error);
// As 3 x 4 matrices.
hm_status hm_poses_write(const char *path, const hm_pose *poses, size_t count, hm_error *error);

#endif
