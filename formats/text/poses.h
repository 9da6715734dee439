// Reads and writes files of poses. Messages name the file.
#ifndef HM_FORMATS_TEXT_POSES_H
#define HM_FORMATS_TEXT_POSES_H

#include "base/array.h"
#include "base/geometry.h"

typedef HM_ARRAY(hm_pose) hm_poses;

// Appends the poses of a file to the array, which the caller frees even after a failure. The file may have
// - a row-major 3 x 4 or 4 x 4 matrix on each line,
// - 4 x 4 matrices on four lines each,
// - TUM lines, which are time x y z qx qy qz qw, or
// - a header that names the columns x y z qx qy qz qw, in any order.
hm_status hm_poses_read(const char *path, hm_poses *poses, hm_error *error);

// Writes each pose on a line as a row-major 3 x 4 matrix, whose numbers read back exactly.
hm_status hm_poses_write(const char *path, const hm_pose *poses, size_t count, hm_error *error);

#endif
