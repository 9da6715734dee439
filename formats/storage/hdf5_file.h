// The few things that snapshots need of HDF5, done safely: files are built in memory, and those that are read are
// distrusted.
//
// One file is open at a time in the process, and a second caller waits for it to be closed. Messages do not name the
// file.
#ifndef HM_FORMATS_STORAGE_HDF5_FILE_H
#define HM_FORMATS_STORAGE_HDF5_FILE_H

#include "base/array.h"
#include "base/pool.h"

// The type of an attribute or of a dataset's elements. All are stored as little-endian.
typedef enum hm_hdf5_type { HM_HDF5_UINT8, HM_HDF5_INT32, HM_HDF5_UINT64, HM_HDF5_FLOAT64 } hm_hdf5_type;

enum { HM_MAX_DATASET_RANK = 3 };

// A dataset of any number of rows of one fixed shape.
typedef struct hm_dataset_layout {
    const char *name;
    hm_hdf5_type type;
    int rank; // The number of dimensions, of which the first counts the rows.
    uint64_t row_shape[HM_MAX_DATASET_RANK - 1];
} hm_dataset_layout;

typedef struct hm_hdf5 hm_hdf5;

// Gives the major, minor and release numbers of the HDF5 library in use.
void hm_hdf5_version(unsigned version[3]);

// Whether the path leads to a regular file that begins with HDF5's signature.
bool hm_is_hdf5(const char *path);

// Begins an empty file in memory. The caller closes it, and it is set only on success.
hm_status hm_hdf5_create(hm_hdf5 **file, hm_error *error);

// Opens a file for reading. The caller closes it, and it is set only on success.
hm_status hm_hdf5_open(const char *path, hm_hdf5 **file, hm_error *error);

// Closes the file, which may be null. It must be called on the thread that created or opened the file.
void hm_hdf5_close(hm_hdf5 *file);

// Finishes a created file and gives its bytes, which the caller frees. The file can then only be closed.
hm_status hm_hdf5_image(hm_hdf5 *file, hm_bytes *image, hm_error *error);

// Adds an attribute with one number of this type to the root group of a created file.
hm_status hm_hdf5_put_scalar(hm_hdf5 *file, const char *name, hm_hdf5_type type, const void *value, hm_error *error);

// Adds an attribute with a string to the root group of a created file.
hm_status hm_hdf5_put_text(hm_hdf5 *file, const char *name, const char *text, hm_error *error);

// Reads an attribute of the root group as one number of this type. Refuses one that is missing or is no such number.
hm_status hm_hdf5_get_scalar(hm_hdf5 *file, const char *name, hm_hdf5_type type, void *value, hm_error *error);

// Reads an attribute of the root group as a string, cut to `size` bytes with its terminating zero. Refuses one that is
// missing or is no string.
hm_status hm_hdf5_get_text(hm_hdf5 *file, const char *name, char *text, size_t size, hm_error *error);

// Adds a compressed, checksummed dataset of `count` rows to a created file. Its row i is row indices[i] of `rows`, or
// row i if `indices` is null.
hm_status hm_hdf5_put_rows(hm_hdf5 *file, hm_pool *pool, const hm_dataset_layout *layout, const void *rows,
                           const uint32_t *indices, size_t count, hm_error *error);

// Checks a dataset and gives its number of rows. Refuses one that has another type or shape, lies in another file,
// needs a plugin, or declares more rows than this file can hold.
hm_status hm_hdf5_count_rows(hm_hdf5 *file, const hm_dataset_layout *layout, size_t *count, hm_error *error);

// Reads a dataset into new memory, which the caller frees even after a failure. hm_hdf5_count_rows must have accepted
// the dataset and given `count`.
hm_status hm_hdf5_get_rows(hm_hdf5 *file, hm_pool *pool, const hm_dataset_layout *layout, size_t count, void **rows,
                           hm_error *error);

#endif
