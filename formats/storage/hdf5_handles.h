// The inside of an hm_hdf5, for hdf5_file.c and hdf5_datasets.c.
#ifndef HM_FORMATS_STORAGE_HDF5_HANDLES_H
#define HM_FORMATS_STORAGE_HDF5_HANDLES_H

#include <hdf5.h>

#include "formats/storage/hdf5_file.h"

// Reading a snapshot takes five handles for each table, and two or three for each attribute.
enum { HM_MAX_HDF5_HANDLES = 96 };

struct hm_hdf5 {
    hid_t id;
    uint64_t size;  // The bytes on disk of an opened file.
    hm_bytes image; // The bytes in memory of a created file.

    // Handles are gathered here and closed together, which spares every function its own clean-up.
    hid_t handles[HM_MAX_HDF5_HANDLES];
    int handle_count;

    // The library's printing of errors, which is off while the file is open.
    H5E_auto2_t old_reporter;
    void *old_reporter_data;
};

// Hands a new handle to the file, which will close it, and returns it. The result is invalid if the handle is, or if
// the file has too many. Every HDF5 call fails on an invalid handle, so one check at the end of a sequence is enough.
hid_t hm_hdf5_track(hm_hdf5 *file, hid_t handle);

// The library's predefined datatype for a type, which must not be closed.
hid_t hm_hdf5_datatype(hm_hdf5_type type);

// Fails with the message for an attribute or a dataset that is missing or damaged.
hm_status hm_hdf5_fail_damaged(const char *name, hm_error *error);

#endif
