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
// Refuses a table of refined poses that leaves a scan out.
hm_status hm_poses_read(const char *path, hm_poses *poses, hm_error *error);

// What refining has made of a scan's pose, in the order of the words "aligned", "unaligned" and "left-out".
typedef enum hm_pose_status { HM_POSE_ALIGNED, HM_POSE_UNALIGNED, HM_POSE_LEFT_OUT } hm_pose_status;

// A scan's row in a table of refined poses.
typedef struct hm_pose_row {
    hm_pose pose; // means nothing for a scan that is left out
    hm_pose_status status;

    // Points that their file has in the hall's frame were put there by another pose than the refined one.
    bool has_former_pose;
    hm_pose former_pose;

    // These are written for people, and are not read.
    double residual, moved, turned;
    const char *file;
} hm_pose_row;

typedef HM_ARRAY(hm_pose_row) hm_pose_rows;

// Reads what hm_poses_read does, and also the statuses and former poses of a table that hm_pose_rows_write has made.
hm_status hm_pose_rows_read(const char *path, hm_pose_rows *rows, hm_error *error);

// Writes a table with a header. Reading it gives exactly the hm_pose_as_read of each pose.
hm_status hm_pose_rows_write(const char *path, const hm_pose_row *rows, size_t count, hm_error *error);

// A pose with the rounding that it gets by being written as a quaternion and read again.
hm_pose hm_pose_as_read(const hm_pose *pose);

// Writes each pose on a line as a row-major 3 x 4 matrix, whose numbers read back exactly.
hm_status hm_poses_write(const char *path, const hm_pose *poses, size_t count, hm_error *error);

#endif
