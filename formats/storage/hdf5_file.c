// Creates, opens and closes HDF5 files, and handles their attributes.
//
// The library never writes to a disk here, since a failed close can crash it, and it neither syncs nor replaces files
// safely.
#include "formats/storage/hdf5_file.h"

#include <assert.h>
#include <fcntl.h>
#include <pthread.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/io/path.h"
#include "formats/io/signatures.h"
#include "formats/storage/hdf5_handles.h"

static const char signature[] = HM_HDF5_SIGNATURE_START "\r\n\x1A\n";

enum {
    IMAGE_INCREMENT_BYTES = 1 << 16,
    END_OF_FILE_ADDRESS_OFFSET = 28 // In a superblock of version 2.
};

// Not every build of HDF5 is safe for threads.
static pthread_mutex_t library_lock = PTHREAD_MUTEX_INITIALIZER;

void hm_hdf5_version(unsigned version[3]) {
    H5get_libversion(&version[0], &version[1], &version[2]);
}

bool hm_is_hdf5(const char *path) {
    // Reading from a pipe would take bytes that its real reader needs.
    if (!hm_is_regular_file(path)) {
        return false;
    }
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return false;
    }

    char start[sizeof signature - 1];
    const ssize_t got = read(file, start, sizeof start);
    close(file);
    return got == sizeof start && memcmp(start, signature, sizeof start) == 0;
}

hid_t hm_hdf5_track(hm_hdf5 *file, hid_t handle) {
    if (handle < 0) {
        return handle;
    }
    if (file->handle_count == HM_MAX_HDF5_HANDLES) {
        H5Idec_ref(handle);
        return H5I_INVALID_HID;
    }

    file->handles[file->handle_count++] = handle;
    return handle;
}

// Closes the newest first. Returns false if any of them fails.
static bool close_handles(hm_hdf5 *file) {
    bool all_closed = true;
    while (file->handle_count > 0) {
        file->handle_count--;
        if (H5Idec_ref(file->handles[file->handle_count]) < 0) {
            all_closed = false;
        }
    }
    return all_closed;
}

// Takes the lock and silences the library, until hm_hdf5_close. Returns null if memory runs out.
static hm_hdf5 *enter_library(void) {
    hm_hdf5 *file = calloc(1, sizeof *file);
    if (!file) {
        return NULL;
    }

    pthread_mutex_lock(&library_lock);
    H5dont_atexit();
    H5Eget_auto2(H5E_DEFAULT, &file->old_reporter, &file->old_reporter_data);
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    return file;
}

void hm_hdf5_close(hm_hdf5 *file) {
    if (!file) {
        return;
    }

    close_handles(file);
    hm_array_free(&file->image);
    H5Eclear2(H5E_DEFAULT);
    H5Eset_auto2(H5E_DEFAULT, file->old_reporter, file->old_reporter_data);
    pthread_mutex_unlock(&library_lock);
    free(file);
}

// With the next four callbacks the library builds the file in our array, which outlives the file's closing.
// H5Fget_file_image would be simpler, but in HDF5 1.10 it copies a superblock whose checksum does not hold.
static void *resize_image(void *items, size_t size, H5FD_file_image_op_t operation, void *image) {
    (void)items;
    (void)operation;
    hm_bytes *bytes = image;
    if (!hm_array_resize(bytes, size)) {
        return NULL;
    }
    return bytes->items;
}

static herr_t keep_image(void *items, H5FD_file_image_op_t operation, void *image) {
    (void)items;
    (void)operation;
    (void)image;
    return 0;
}

static void *share_user_data(void *image) {
    return image;
}

static herr_t keep_user_data(void *image) {
    (void)image;
    return 0;
}

static hid_t create_in_memory(hm_hdf5 *file) {
    const hid_t access = hm_hdf5_track(file, H5Pcreate(H5P_FILE_ACCESS));
    const hid_t creation = hm_hdf5_track(file, H5Pcreate(H5P_FILE_CREATE));
    H5FD_file_image_callbacks_t callbacks = {.image_realloc = resize_image,
                                             .image_free = keep_image,
                                             .udata_copy = share_user_data,
                                             .udata_free = keep_user_data,
                                             .udata = &file->image};

    // The time of writing is kept out of the file. The 1.8 format is the oldest with checksums on attributes.
    if (H5Pset_fapl_core(access, IMAGE_INCREMENT_BYTES, false) < 0 ||
        H5Pset_file_image_callbacks(access, &callbacks) < 0 || H5Pset_obj_track_times(creation, false) < 0 ||
        H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18) < 0) {
        return H5I_INVALID_HID;
    }

    // The library tries to open the name on disk even for a file in memory, so it is one that cannot exist.
    return hm_hdf5_track(file, H5Fcreate("/dev/null/snapshot", H5F_ACC_TRUNC, creation, access));
}

hm_status hm_hdf5_create(hm_hdf5 **file, hm_error *error) {
    hm_hdf5 *created = enter_library();
    HM_TRY_ALLOC(created, error);

    created->id = create_in_memory(created);
    if (created->id < 0) {
        hm_hdf5_close(created);
        return hm_fail_memory(error);
    }
    *file = created;
    return HM_OK;
}

hm_status hm_hdf5_open(const char *path, hm_hdf5 **file, hm_error *error) {
    struct stat info;
    if (stat(path, &info) != 0 || access(path, R_OK) != 0) {
        return hm_fail_system(error, "cannot open it");
    }
    if (!hm_is_hdf5(path)) {
        return hm_fail_input(error, "it is not a snapshot; make one from scans with `hallmap map`");
    }

    hm_hdf5 *opened = enter_library();
    HM_TRY_ALLOC(opened, error);
    opened->size = (uint64_t)info.st_size;

    // Snapshots are replaced and never rewritten, so a lock would only fail on file systems that have none.
    const hid_t properties = hm_hdf5_track(opened, H5Pcreate(H5P_FILE_ACCESS));
    H5Pset_file_locking(properties, false, true);
    opened->id = hm_hdf5_track(opened, H5Fopen(path, H5F_ACC_RDONLY, properties));
    if (opened->id < 0) {
        hm_hdf5_close(opened);
        return hm_fail_input(error, "it is damaged or cut short; restore it from a copy");
    }
    *file = opened;
    return HM_OK;
}

hm_status hm_hdf5_image(hm_hdf5 *file, hm_bytes *image, hm_error *error) {
    uint64_t end_of_file = 0;
    if (!close_handles(file) || file->image.count < END_OF_FILE_ADDRESS_OFFSET + sizeof end_of_file) {
        return hm_fail_memory(error);
    }

    // The image has grown in whole increments, and the superblock says how much of it is the file.
    memcpy(&end_of_file, file->image.items + END_OF_FILE_ADDRESS_OFFSET, sizeof end_of_file);
    if (file->image.count > end_of_file) {
        file->image.count = end_of_file;
    }
    *image = file->image;
    file->image = (hm_bytes){0};
    return HM_OK;
}

hid_t hm_hdf5_datatype(hm_hdf5_type type) {
    // These are no constants, but variables that the library sets when it starts.
    const hid_t datatypes[] = {[HM_HDF5_UINT8] = H5T_STD_U8LE,
                               [HM_HDF5_INT32] = H5T_STD_I32LE,
                               [HM_HDF5_UINT64] = H5T_STD_U64LE,
                               [HM_HDF5_FLOAT64] = H5T_IEEE_F64LE};
    return datatypes[type];
}

static hid_t string_datatype(hm_hdf5 *file, size_t size) {
    const hid_t datatype = hm_hdf5_track(file, H5Tcopy(H5T_C_S1));
    if (H5Tset_size(datatype, size) < 0) {
        return H5I_INVALID_HID;
    }
    return datatype;
}

hm_status hm_hdf5_fail_damaged(const char *name, hm_error *error) {
    return hm_fail_input(error, "\"%s\" in it is missing or damaged; restore the snapshot from a copy", name);
}

static hm_status put_attribute(hm_hdf5 *file, const char *name, hid_t datatype, const void *value, hm_error *error) {
    const hid_t space = hm_hdf5_track(file, H5Screate(H5S_SCALAR));
    const hid_t attribute = hm_hdf5_track(file, H5Acreate2(file->id, name, datatype, space, H5P_DEFAULT, H5P_DEFAULT));
    if (H5Awrite(attribute, datatype, value) < 0) {
        return hm_fail_memory(error);
    }
    return HM_OK;
}

static hm_status get_attribute(hm_hdf5 *file, const char *name, hid_t datatype, void *value, hm_error *error) {
    const hid_t attribute = hm_hdf5_track(file, H5Aopen(file->id, name, H5P_DEFAULT));
    const hid_t space = hm_hdf5_track(file, H5Aget_space(attribute));
    if (H5Sget_simple_extent_npoints(space) != 1 || H5Aread(attribute, datatype, value) < 0) {
        return hm_hdf5_fail_damaged(name, error);
    }
    return HM_OK;
}

hm_status hm_hdf5_put_scalar(hm_hdf5 *file, const char *name, hm_hdf5_type type, const void *value, hm_error *error) {
    return put_attribute(file, name, hm_hdf5_datatype(type), value, error);
}

hm_status hm_hdf5_put_text(hm_hdf5 *file, const char *name, const char *text, hm_error *error) {
    return put_attribute(file, name, string_datatype(file, strlen(text) + 1), text, error);
}

hm_status hm_hdf5_get_scalar(hm_hdf5 *file, const char *name, hm_hdf5_type type, void *value, hm_error *error) {
    return get_attribute(file, name, hm_hdf5_datatype(type), value, error);
}

hm_status hm_hdf5_get_text(hm_hdf5 *file, const char *name, char *text, size_t size, hm_error *error) {
    assert(size > 0);
    HM_TRY(get_attribute(file, name, string_datatype(file, size), text, error));
    text[size - 1] = '\0';
    return HM_OK;
}
