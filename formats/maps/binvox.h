// Reads binvox files, which hold a cube of voxels that are each filled or empty. Messages name the file.
#ifndef HM_FORMATS_MAPS_BINVOX_H
#define HM_FORMATS_MAPS_BINVOX_H

#include "base/error.h"

// Receives a file's contents. A failure of either callback ends the reading.
typedef struct hm_binvox_reader {
    // Is called first, with a voxel's edge and the lowest corner of voxel (0, 0, 0). Neither has been checked.
    hm_status (*begin)(void *user, double resolution, const double corner[3], hm_error *error);
    // Is called for each run of `length` like voxels along y, with the index of its first.
    hm_status (*run)(void *user, const int64_t first[3], int64_t length, bool is_filled, hm_error *error);
    void *user;
} hm_binvox_reader;

// Passes every voxel of the file to the reader. After a failure, the reader may have had some of them.
hm_status hm_binvox_read(const char *path, const hm_binvox_reader *reader, hm_error *error);

#endif
