// binvox: a cube of voxels that are each filled or empty. Messages name the file.
#ifndef HM_FORMATS_MAPS_BINVOX_H
#define HM_FORMATS_MAPS_BINVOX_H

#include "base/error.h"

typedef struct hm_binvox_reader {
    // The corner is that of voxel (0, 0, 0).
    hm_status (*begin)(void *user, double resolution, const double corner[3], hm_error *error);
    // `length` voxels along y from the one given.
    hm_status (*run)(void *user, const int64_t first[3], int64_t length, bool is_filled, hm_error *error);
    void *user;
} hm_binvox_reader;

hm_status hm_binvox_read(const char *path, const hm_binvox_reader *reader, hm_error *error);

#endif
