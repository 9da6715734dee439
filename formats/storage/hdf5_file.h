// The few things that snapshots need of HDF5, done safely: files are built in memory, and foreign ones are distrusted.
//
// One file is open at a time in the process; a second caller waits. Messages do not name the file.
#ifndef HM_FORMATS_STORAGE_HDF5_FILE_H
#define HM_FORMATS_STORAGE_HDF5_FILE_H

#include "base/array.h"
#include "base/pool.h"

typedef enum hm_element { HM_UINT8, HM_INT32, HM_UINT64, HM_FLOAT64 } hm_element;

// A dataset of any number of rows of one fixed shape.
typedef struct hm_dataset_layout {
    const char *name;
    hm_element element;
    int rank;          // the dimension of rows included
    uint64_t shape[2]; // of a row
} hm_dataset_layout;

typedef struct hm_hdf5 hm_hdf5;

// Of the library in use: major, minor and release.
void hm_hdf5_version(unsigned version[3]);

// Whether the file begins as HDF5 does.
bool hm_is_hdf5(const char *path);

hm_status hm_hdf5_create(hm_hdf5 **file, hm_error *error);
hm_status hm_hdf5_open(const char *path, hm_hdf5 **file, hm_error *error);
void hm_hdf5_close(hm_hdf5 *file);
// Finishes a created file and gives its bytes, which the caller frees. The file can then only be closed.
hm_status hm_hdf5_image(hm_hdf5 *file, hm_bytes *image, hm_error *error);

// Attributes of the root.
hm_status hm_hdf5_put_scalar(hm_hdf5 *file, const char *name, hm_element element, const void *value, hm_error *error);
hm_status hm_hdf5_put_text(hm_hdf5 *file, const char *name, const char *text, hm_error *error);
hm_status hm_hdf5_get_scalar(hm_hdf5 *file, const char *name, hm_element element, void *value, hm_error *error);
hm_status hm_hdf5_get_text(hm_hdf5 *file, const char *name, char *text, size_t size, hm_error *error);

// Compressed and checksummed. The indices, unless they are null, pick the rows.
hm_status hm_hdf5_put_rows(hm_hdf5 *file, hm_pool *pool, const hm_dataset_layout *layout, const void *rows,
                           const uint32_t *indices, size_t count, hm_error *error);
// Refuses a dataset that is of another shape, lies in another file, or declares more than this file can hold.
hm_status hm_hdf5_count_rows(hm_hdf5 *file, const hm_dataset_layout *layout, size_t *count, hm_error *error);
// Reads as many rows as hm_hdf5_count_rows gave into new memory, which the caller frees even on failure.
hm_status hm_hdf5_get_rows(hm_hdf5 *file, hm_pool *pool, const hm_dataset_layout *layout, size_t count, void **rows,
                           hm_error *error);

#endif
