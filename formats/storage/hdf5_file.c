// HDF5 never writes to a disk here, since a failed close can crash it and it neither syncs nor replaces files safely.
#include "formats/storage/hdf5_file.h"

#include <fcntl.h>
#include <hdf5.h>
#include <pthread.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/storage/chunks.h"

enum {
    MOST_HANDLES = 96,
    CHUNK_BYTES = 1 << 19,
    CHUNKS_PER_THREAD = 8,
    MOST_CHUNK_BYTES = 1 << 26,
    MOST_DEFLATE_EXPANSION = 1032
};

// Handles are gathered here and closed together, which spares every function its own clean-up.
struct hm_hdf5 {
    hid_t file;
    uint64_t size;  // of an opened file
    hm_bytes image; // of a created one
    hid_t handles[MOST_HANDLES];
    int handle_count;
    H5E_auto2_t old_reporter;
    void *old_reporter_data;
};

// Not every build of HDF5 is safe for threads.
static pthread_mutex_t library_lock = PTHREAD_MUTEX_INITIALIZER;

void hm_hdf5_version(unsigned version[3]) {
    H5get_libversion(&version[0], &version[1], &version[2]);
}

bool hm_is_hdf5(const char *path) {
    struct stat facts;
    char start[8];
    const int file = stat(path, &facts) == 0 && S_ISREG(facts.st_mode) ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    const bool matches =
        file >= 0 && read(file, start, sizeof start) == sizeof start && memcmp(start, "\x89HDF\r\n\x1A\n", 8) == 0;
    if (file >= 0) {
        close(file);
    }
    return matches;
}

static hid_t keep(hm_hdf5 *file, hid_t handle) {
    if (handle >= 0 && file->handle_count == MOST_HANDLES) {
        H5Idec_ref(handle);
        return H5I_INVALID_HID;
    }
    if (handle >= 0) {
        file->handles[file->handle_count++] = handle;
    }
    return handle;
}

static hm_hdf5 *enter_library(void) {
    hm_hdf5 *file = calloc(1, sizeof *file);
    if (file) {
        pthread_mutex_lock(&library_lock);
        H5dont_atexit();
        H5Eget_auto2(H5E_DEFAULT, &file->old_reporter, &file->old_reporter_data);
        H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    }
    return file;
}

static bool close_handles(hm_hdf5 *file) {
    bool closed = true;
    while (file->handle_count > 0) {
        closed &= H5Idec_ref(file->handles[--file->handle_count]) >= 0;
    }
    return closed;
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

// The library builds the file in our array, which outlives its closing. H5Fget_file_image would be simpler, but in 1.10
// it copies a superblock whose checksum does not hold.
static void *resize_image(void *items, size_t size, H5FD_file_image_op_t operation, void *image) {
    (void)items;
    (void)operation;
    hm_bytes *bytes = image;
    return hm_array_resize(bytes, size) ? bytes->items : NULL;
}

static herr_t keep_image(void *items, H5FD_file_image_op_t operation, void *image) {
    (void)items;
    (void)operation;
    (void)image;
    return 0;
}

static void *share_image(void *image) {
    return image;
}

static herr_t unshare_image(void *image) {
    (void)image;
    return 0;
}

hm_status hm_hdf5_create(hm_hdf5 **file, hm_error *error) {
    hm_hdf5 *made = enter_library();
    if (!made) {
        return hm_fail_memory(error);
    }
    // The 1.8 format is the oldest with checksums on attributes. The library tries to open the name on disk even for a
    // file in memory, so it is one that cannot exist.
    const hid_t access = keep(made, H5Pcreate(H5P_FILE_ACCESS)), creation = keep(made, H5Pcreate(H5P_FILE_CREATE));
    H5FD_file_image_callbacks_t callbacks = {NULL,        NULL,          resize_image, keep_image,
                                             share_image, unshare_image, &made->image};
    const bool set = H5Pset_fapl_core(access, 1 << 16, false) >= 0 &&
                     H5Pset_file_image_callbacks(access, &callbacks) >= 0 &&
                     H5Pset_obj_track_times(creation, false) >= 0 &&
                     H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18) >= 0;
    made->file = set ? keep(made, H5Fcreate("/dev/null/snapshot", H5F_ACC_TRUNC, creation, access)) : H5I_INVALID_HID;
    if (made->file < 0) {
        hm_hdf5_close(made);
        return hm_fail_memory(error);
    }
    *file = made;
    return HM_OK;
}

hm_status hm_hdf5_open(const char *path, hm_hdf5 **file, hm_error *error) {
    struct stat facts;
    if (stat(path, &facts) != 0 || access(path, R_OK) != 0) {
        return hm_fail_system(error, "cannot open it");
    }
    if (!hm_is_hdf5(path)) {
        return hm_fail_input(error, "it is not a snapshot; make one from scans with `hallmap map`");
    }
    hm_hdf5 *opened = enter_library();
    if (!opened) {
        return hm_fail_memory(error);
    }
    // Snapshots are replaced, never rewritten, so a lock would only fail on file systems that have none.
    const hid_t access = keep(opened, H5Pcreate(H5P_FILE_ACCESS));
    H5Pset_file_locking(access, false, true);
    opened->size = (uint64_t)facts.st_size;
    opened->file = keep(opened, H5Fopen(path, H5F_ACC_RDONLY, access));
    if (opened->file < 0) {
        hm_hdf5_close(opened);
        return hm_fail_input(error, "it is damaged or cut short; restore it from a copy");
    }
    *file = opened;
    return HM_OK;
}

hm_status hm_hdf5_image(hm_hdf5 *file, hm_bytes *image, hm_error *error) {
    enum { END_ADDRESS_AT = 28 }; // in a superblock of version 2
    uint64_t size = 0;
    if (!close_handles(file) || file->image.count < END_ADDRESS_AT + sizeof size) {
        return hm_fail_memory(error);
    }
    memcpy(&size, file->image.items + END_ADDRESS_AT, sizeof size);
    *image = file->image;
    image->count = image->count < size ? image->count : size;
    file->image = (hm_bytes){0};
    return HM_OK;
}

static hid_t type_of(hm_element element) {
    const hid_t types[] = {H5T_STD_U8LE, H5T_STD_I32LE, H5T_STD_U64LE, H5T_IEEE_F64LE};
    return types[element];
}

static hid_t text_type(hm_hdf5 *file, size_t size) {
    const hid_t type = keep(file, H5Tcopy(H5T_C_S1));
    return H5Tset_size(type, size) < 0 ? H5I_INVALID_HID : type;
}

static hm_status damaged(const char *name, hm_error *error) {
    return hm_fail_input(error, "\"%s\" in it is missing or damaged; restore the snapshot from a copy", name);
}

static hm_status put_attribute(hm_hdf5 *file, const char *name, hid_t type, const void *value, hm_error *error) {
    const hid_t space = keep(file, H5Screate(H5S_SCALAR));
    const hid_t attribute = keep(file, H5Acreate2(file->file, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
    return H5Awrite(attribute, type, value) < 0 ? hm_fail_memory(error) : HM_OK;
}

static hm_status get_attribute(hm_hdf5 *file, const char *name, hid_t type, void *value, hm_error *error) {
    const hid_t attribute = keep(file, H5Aopen(file->file, name, H5P_DEFAULT));
    const bool single = H5Sget_simple_extent_npoints(keep(file, H5Aget_space(attribute))) == 1;
    return single && H5Aread(attribute, type, value) >= 0 ? HM_OK : damaged(name, error);
}

hm_status hm_hdf5_put_scalar(hm_hdf5 *file, const char *name, hm_element element, const void *value, hm_error *error) {
    return put_attribute(file, name, type_of(element), value, error);
}

hm_status hm_hdf5_put_text(hm_hdf5 *file, const char *name, const char *text, hm_error *error) {
    return put_attribute(file, name, text_type(file, strlen(text) + 1), text, error);
}

hm_status hm_hdf5_get_scalar(hm_hdf5 *file, const char *name, hm_element element, void *value, hm_error *error) {
    return get_attribute(file, name, type_of(element), value, error);
}

hm_status hm_hdf5_get_text(hm_hdf5 *file, const char *name, char *text, size_t size, hm_error *error) {
    HM_TRY(get_attribute(file, name, text_type(file, size), text, error));
    text[size - 1] = '\0';
    return HM_OK;
}

static size_t row_bytes(const hm_dataset_layout *layout) {
    size_t bytes = H5Tget_size(type_of(layout->element));
    for (int i = 1; i < layout->rank; i++) {
        bytes *= layout->shape[i - 1];
    }
    return bytes;
}

static bool write_chunks(hid_t dataset, hm_pool *pool, const hm_rows *rows, size_t first, size_t count,
                         size_t chunk_rows) {
    hm_chunks chunks = {0};
    bool is_written = hm_chunks_lay(&chunks, count * rows->row_bytes, chunk_rows * rows->row_bytes) &&
                      hm_chunks_deflate(pool, &chunks, rows);
    for (size_t i = 0; i < chunks.streams.count && is_written; i++) {
        const hm_bytes *stream = &chunks.streams.items[i];
        is_written = H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, (const hsize_t[3]){first + i * chunk_rows}, stream->count,
                                    stream->items) >= 0;
    }
    hm_chunks_free(&chunks);
    return is_written;
}

hm_status hm_hdf5_put_rows(hm_hdf5 *file, hm_pool *pool, const hm_dataset_layout *layout, const void *rows,
                           const uint32_t *indices, size_t count, hm_error *error) {
    const size_t chunk_rows = CHUNK_BYTES / row_bytes(layout);
    const hsize_t shape[] = {count, layout->shape[0], layout->shape[1]};
    const hsize_t chunk[] = {count < chunk_rows ? count : chunk_rows, layout->shape[0], layout->shape[1]};
    const hid_t type = type_of(layout->element), creation = keep(file, H5Pcreate(H5P_DATASET_CREATE));
    if (H5Pset_obj_track_times(creation, false) < 0 ||
        (count > 0 && (H5Pset_chunk(creation, layout->rank, chunk) < 0 || H5Pset_deflate(creation, 1) < 0))) {
        return hm_fail(error, HM_ERROR_IO, "this build of HDF5 cannot compress; install one with zlib");
    }
    const hid_t space = keep(file, H5Screate_simple(layout->rank, shape, NULL));
    const hid_t dataset =
        keep(file, H5Dcreate2(file->file, layout->name, type, space, H5P_DEFAULT, creation, H5P_DEFAULT));
    // A few chunks for each thread at a time, so that the compressed table is not held twice.
    const size_t bytes = row_bytes(layout), batch = CHUNKS_PER_THREAD * (size_t)hm_pool_threads(pool) * chunk_rows;
    bool is_written = dataset >= 0;
    for (size_t first = 0; first < count && is_written; first += batch) {
        const hm_rows part = {indices ? rows : (const char *)rows + first * bytes, indices ? indices + first : NULL,
                              bytes};
        is_written = write_chunks(dataset, pool, &part, first, count - first < batch ? count - first : batch, chunk[0]);
    }
    return is_written ? HM_OK : hm_fail_memory(error);
}

// Whether reading the dataset touches only this file, runs no plugin, and unpacks chunks of a sane size.
static bool is_self_contained(hid_t creation, const hm_dataset_layout *layout) {
    hsize_t chunk[H5S_MAX_RANK] = {0};
    const H5D_layout_t storage = H5Pget_layout(creation);
    bool plain = storage == H5D_COMPACT || storage == H5D_CONTIGUOUS ||
                 (storage == H5D_CHUNKED && H5Pget_chunk(creation, H5S_MAX_RANK, chunk) == layout->rank &&
                  chunk[0] <= MOST_CHUNK_BYTES / row_bytes(layout));
    for (int i = 0; i < H5Pget_nfilters(creation); i++) {
        const H5Z_filter_t filter = H5Pget_filter2(creation, (unsigned)i, NULL, NULL, NULL, 0, NULL, NULL);
        plain =
            plain && (filter == H5Z_FILTER_DEFLATE || filter == H5Z_FILTER_SHUFFLE || filter == H5Z_FILTER_FLETCHER32);
    }
    return plain && H5Pget_external_count(creation) == 0;
}

hm_status hm_hdf5_count_rows(hm_hdf5 *file, const hm_dataset_layout *layout, size_t *count, hm_error *error) {
    H5L_info_t link;
    if (H5Lget_info(file->file, layout->name, &link, H5P_DEFAULT) < 0) {
        return damaged(layout->name, error);
    }
    const hid_t dataset =
        link.type == H5L_TYPE_HARD ? keep(file, H5Dopen2(file->file, layout->name, H5P_DEFAULT)) : H5I_INVALID_HID;
    if (link.type != H5L_TYPE_HARD ||
        (dataset >= 0 && !is_self_contained(keep(file, H5Dget_create_plist(dataset)), layout))) {
        return hm_fail_input(error, "\"%s\" in it uses a link, another file or a filter that snapshots may not",
                             layout->name);
    }
    hsize_t shape[H5S_MAX_RANK] = {0};
    bool fits = H5Sget_simple_extent_dims(keep(file, H5Dget_space(dataset)), shape, NULL) == layout->rank &&
                H5Tequal(keep(file, H5Dget_type(dataset)), type_of(layout->element)) > 0 &&
                shape[0] <= file->size * MOST_DEFLATE_EXPANSION / row_bytes(layout);
    for (int i = 1; i < layout->rank; i++) {
        fits = fits && shape[i] == layout->shape[i - 1];
    }
    *count = shape[0];
    return fits ? HM_OK : damaged(layout->name, error);
}

// False for a dataset that is stored in any other way than hm_hdf5_put_rows stores it, or is damaged.
static bool inflate_rows(const hm_hdf5 *file, hm_pool *pool, hid_t dataset, const hm_dataset_layout *layout,
                         size_t count, void *rows) {
    const hid_t creation = H5Dget_create_plist(dataset);
    hsize_t chunk[H5S_MAX_RANK] = {0}, size = 0, total = 0;
    bool is_plain = H5Pget_layout(creation) == H5D_CHUNKED &&
                    H5Pget_chunk(creation, H5S_MAX_RANK, chunk) == layout->rank && chunk[0] > 0 &&
                    H5Pget_nfilters(creation) == 1 &&
                    H5Pget_filter2(creation, 0, NULL, NULL, NULL, 0, NULL, NULL) == H5Z_FILTER_DEFLATE;
    H5Pclose(creation);
    for (int i = 1; i < layout->rank; i++) {
        is_plain = is_plain && chunk[i] == layout->shape[i - 1];
    }
    hm_chunks chunks = {0};
    is_plain = is_plain && hm_chunks_lay(&chunks, count * row_bytes(layout), chunk[0] * row_bytes(layout));
    for (size_t i = 0; i < chunks.streams.count && is_plain; i++) {
        const hsize_t start[3] = {i * chunk[0]};
        uint32_t skipped = 0;
        is_plain = H5Dget_chunk_storage_size(dataset, start, &size) >= 0 && size > 0 && (total += size) <= file->size &&
                   hm_array_resize(&chunks.streams.items[i], size) &&
                   H5Dread_chunk(dataset, H5P_DEFAULT, start, &skipped, chunks.streams.items[i].items) >= 0 &&
                   skipped == 0;
    }
    is_plain = is_plain && hm_chunks_inflate(pool, &chunks, rows);
    hm_chunks_free(&chunks);
    return is_plain;
}

hm_status hm_hdf5_get_rows(hm_hdf5 *file, hm_pool *pool, const hm_dataset_layout *layout, size_t count, void **rows,
                           hm_error *error) {
    *rows = malloc(count * row_bytes(layout) + 1);
    if (!*rows) {
        return hm_fail_memory(error);
    }
    hm_ask_for_huge_pages(*rows, count * row_bytes(layout));
    const hid_t dataset = keep(file, H5Dopen2(file->file, layout->name, H5P_DEFAULT));
    if (count > 0 && !inflate_rows(file, pool, dataset, layout, count, *rows) &&
        H5Dread(dataset, type_of(layout->element), H5S_ALL, H5S_ALL, H5P_DEFAULT, *rows) < 0) {
        return damaged(layout->name, error);
    }
    return HM_OK;
}
