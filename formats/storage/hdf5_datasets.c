// Writes, checks and reads the datasets of an HDF5 file. Chunks are compressed by chunks.c, and not by the library.
#include <assert.h>

#include "formats/io/decompress.h"
#include "formats/storage/chunks.h"
#include "formats/storage/hdf5_handles.h"

enum {
    WRITTEN_CHUNK_BYTES = 1 << 19,
    MAX_READ_CHUNK_BYTES = 1 << 26,
    // So many chunks for each thread are compressed at a time, so that the compressed table is not held twice.
    CHUNKS_PER_THREAD = 8,
    DEFLATE_LEVEL = 1
};

static size_t row_bytes(const hm_dataset_layout *layout) {
    assert(layout->rank >= 1 && layout->rank <= HM_MAX_DATASET_RANK);
    size_t bytes = H5Tget_size(hm_hdf5_datatype(layout->type));
    for (int i = 1; i < layout->rank; i++) {
        bytes *= layout->row_shape[i - 1];
    }
    return bytes;
}

// Whether all dimensions but the first are those of a row.
static bool has_row_shape(const hm_dataset_layout *layout, const hsize_t *dimensions) {
    for (int i = 1; i < layout->rank; i++) {
        if (dimensions[i] != layout->row_shape[i - 1]) {
            return false;
        }
    }
    return true;
}

static hm_status create_dataset(hm_hdf5 *file, const hm_dataset_layout *layout, size_t count, size_t chunk_rows,
                                hid_t *dataset, hm_error *error) {
    const hsize_t shape[HM_MAX_DATASET_RANK] = {count, layout->row_shape[0], layout->row_shape[1]};
    const hsize_t chunk_shape[HM_MAX_DATASET_RANK] = {chunk_rows, layout->row_shape[0], layout->row_shape[1]};
    const hid_t creation = hm_hdf5_track(file, H5Pcreate(H5P_DATASET_CREATE));

    // An empty dataset cannot have chunks.
    bool is_set = H5Pset_obj_track_times(creation, false) >= 0;
    if (is_set && count > 0) {
        is_set = H5Pset_chunk(creation, layout->rank, chunk_shape) >= 0 && H5Pset_deflate(creation, DEFLATE_LEVEL) >= 0;
    }
    if (!is_set) {
        return hm_fail(error, HM_ERROR_IO, "this build of HDF5 cannot compress; install one with zlib");
    }

    const hid_t datatype = hm_hdf5_datatype(layout->type);
    const hid_t space = hm_hdf5_track(file, H5Screate_simple(layout->rank, shape, NULL));
    *dataset =
        hm_hdf5_track(file, H5Dcreate2(file->id, layout->name, datatype, space, H5P_DEFAULT, creation, H5P_DEFAULT));
    if (*dataset < 0) {
        return hm_fail_memory(error);
    }
    return HM_OK;
}

static bool write_streams(hid_t dataset, const hm_chunks *chunks, size_t first_row, size_t chunk_rows) {
    for (size_t i = 0; i < chunks->streams.count; i++) {
        const hm_bytes *stream = &chunks->streams.items[i];
        const hsize_t offset[HM_MAX_DATASET_RANK] = {first_row + i * chunk_rows};
        if (H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, offset, stream->count, stream->items) < 0) {
            return false;
        }
    }
    return true;
}

// Compresses and writes `count` rows of the table, from the start of a chunk at `first_row` on.
static bool write_batch(hid_t dataset, hm_pool *pool, const hm_rows *table, size_t first_row, size_t count,
                        size_t chunk_rows) {
    assert(first_row % chunk_rows == 0);
    hm_rows batch = *table;
    if (table->indices) {
        batch.indices = table->indices + first_row;
    } else {
        batch.first = (const char *)table->first + first_row * table->row_bytes;
    }

    hm_chunks chunks;
    const bool is_written = hm_chunks_init(&chunks, count * table->row_bytes, chunk_rows * table->row_bytes) &&
                            hm_chunks_deflate(pool, &chunks, &batch) &&
                            write_streams(dataset, &chunks, first_row, chunk_rows);
    hm_chunks_free(&chunks);
    return is_written;
}

hm_status hm_hdf5_put_rows(hm_hdf5 *file, hm_pool *pool, const hm_dataset_layout *layout, const void *rows,
                           const uint32_t *indices, size_t count, hm_error *error) {
    const hm_rows table = {.first = rows, .indices = indices, .row_bytes = row_bytes(layout)};
    const size_t max_chunk_rows = WRITTEN_CHUNK_BYTES / table.row_bytes;
    const size_t chunk_rows = count < max_chunk_rows ? count : max_chunk_rows;
    hid_t dataset = H5I_INVALID_HID;
    HM_TRY(create_dataset(file, layout, count, chunk_rows, &dataset, error));

    const size_t max_batch_rows = CHUNKS_PER_THREAD * (size_t)hm_pool_threads(pool) * max_chunk_rows;
    for (size_t first_row = 0; first_row < count; first_row += max_batch_rows) {
        const size_t batch_rows = count - first_row < max_batch_rows ? count - first_row : max_batch_rows;
        HM_TRY_ALLOC(write_batch(dataset, pool, &table, first_row, batch_rows, chunk_rows), error);
    }
    return HM_OK;
}

static H5Z_filter_t filter_at(hid_t creation, int index) {
    return H5Pget_filter2(creation, (unsigned)index, NULL, NULL, NULL, 0, NULL, NULL);
}

static bool has_only_built_in_filters(hid_t creation) {
    for (int i = 0; i < H5Pget_nfilters(creation); i++) {
        const H5Z_filter_t filter = filter_at(creation, i);
        if (filter != H5Z_FILTER_DEFLATE && filter != H5Z_FILTER_SHUFFLE && filter != H5Z_FILTER_FLETCHER32) {
            return false;
        }
    }
    return true;
}

// Returns false unless the dataset has chunks of the layout's rank.
static bool get_chunk_shape(hid_t creation, const hm_dataset_layout *layout, hsize_t shape[H5S_MAX_RANK]) {
    return H5Pget_layout(creation) == H5D_CHUNKED && H5Pget_chunk(creation, H5S_MAX_RANK, shape) == layout->rank;
}

// Whether reading the dataset touches only this file, runs no plugin, and unpacks chunks of a bounded size.
static bool is_self_contained(hid_t creation, const hm_dataset_layout *layout) {
    if (!has_only_built_in_filters(creation) || H5Pget_external_count(creation) != 0) {
        return false;
    }

    const H5D_layout_t storage = H5Pget_layout(creation);
    if (storage == H5D_COMPACT || storage == H5D_CONTIGUOUS) {
        return true;
    }
    hsize_t chunk_shape[H5S_MAX_RANK] = {0};
    return get_chunk_shape(creation, layout, chunk_shape) && chunk_shape[0] <= MAX_READ_CHUNK_BYTES / row_bytes(layout);
}

static hm_status fail_not_self_contained(const char *name, hm_error *error) {
    return hm_fail_input(error, "\"%s\" in it uses a link, another file or a filter that snapshots may not", name);
}

static hm_status open_checked(hm_hdf5 *file, const hm_dataset_layout *layout, hid_t *dataset, hm_error *error) {
    // The link is checked first, since opening the dataset would follow it.
    H5L_info_t link;
    if (H5Lget_info(file->id, layout->name, &link, H5P_DEFAULT) < 0) {
        return hm_hdf5_fail_damaged(layout->name, error);
    }
    if (link.type != H5L_TYPE_HARD) {
        return fail_not_self_contained(layout->name, error);
    }

    *dataset = hm_hdf5_track(file, H5Dopen2(file->id, layout->name, H5P_DEFAULT));
    if (*dataset < 0) {
        return hm_hdf5_fail_damaged(layout->name, error);
    }
    if (!is_self_contained(hm_hdf5_track(file, H5Dget_create_plist(*dataset)), layout)) {
        return fail_not_self_contained(layout->name, error);
    }
    return HM_OK;
}

hm_status hm_hdf5_count_rows(hm_hdf5 *file, const hm_dataset_layout *layout, size_t *count, hm_error *error) {
    hid_t dataset = H5I_INVALID_HID;
    HM_TRY(open_checked(file, layout, &dataset, error));

    const hid_t space = hm_hdf5_track(file, H5Dget_space(dataset));
    const hid_t datatype = hm_hdf5_track(file, H5Dget_type(dataset));
    const uint64_t max_rows = file->size * HM_MAX_DEFLATE_EXPANSION / row_bytes(layout);
    hsize_t shape[H5S_MAX_RANK] = {0};
    if (H5Sget_simple_extent_dims(space, shape, NULL) != layout->rank || !has_row_shape(layout, shape) ||
        shape[0] > max_rows || H5Tequal(datatype, hm_hdf5_datatype(layout->type)) <= 0) {
        return hm_hdf5_fail_damaged(layout->name, error);
    }

    *count = shape[0];
    return HM_OK;
}

// The rows in a chunk, if the dataset has deflated chunks of whole rows as hm_hdf5_put_rows writes them. Otherwise 0.
static size_t deflated_chunk_rows(hid_t dataset, const hm_dataset_layout *layout) {
    const hid_t creation = H5Dget_create_plist(dataset);
    hsize_t shape[H5S_MAX_RANK] = {0};
    const bool is_as_written = get_chunk_shape(creation, layout, shape) && has_row_shape(layout, shape) &&
                               H5Pget_nfilters(creation) == 1 && filter_at(creation, 0) == H5Z_FILTER_DEFLATE;
    H5Pclose(creation);
    return is_as_written ? shape[0] : 0;
}

// Reads each chunk as it is stored. Returns false if one is missing or was stored without the filter.
static bool read_streams(const hm_hdf5 *file, hid_t dataset, size_t chunk_rows, hm_chunks *chunks) {
    hsize_t total_size = 0;
    for (size_t i = 0; i < chunks->streams.count; i++) {
        const hsize_t offset[HM_MAX_DATASET_RANK] = {i * chunk_rows};
        hsize_t size = 0;
        if (H5Dget_chunk_storage_size(dataset, offset, &size) < 0 || size == 0) {
            return false;
        }

        // False sizes must not take more memory than the file has bytes.
        hm_bytes *stream = &chunks->streams.items[i];
        total_size += size;
        if (total_size > file->size || !hm_array_resize(stream, size)) {
            return false;
        }

        uint32_t skipped_filters = 0;
        if (H5Dread_chunk(dataset, H5P_DEFAULT, offset, &skipped_filters, stream->items) < 0 || skipped_filters != 0) {
            return false;
        }
    }
    return true;
}

// Returns false for a dataset that is damaged, or is not stored as hm_hdf5_put_rows stores it.
static bool inflate_in_parallel(const hm_hdf5 *file, hm_pool *pool, hid_t dataset, const hm_dataset_layout *layout,
                                size_t count, void *rows) {
    const size_t chunk_rows = deflated_chunk_rows(dataset, layout);
    if (chunk_rows == 0) {
        return false;
    }

    hm_chunks chunks;
    const bool is_read = hm_chunks_init(&chunks, count * row_bytes(layout), chunk_rows * row_bytes(layout)) &&
                         read_streams(file, dataset, chunk_rows, &chunks) && hm_chunks_inflate(pool, &chunks, rows);
    hm_chunks_free(&chunks);
    return is_read;
}

hm_status hm_hdf5_get_rows(hm_hdf5 *file, hm_pool *pool, const hm_dataset_layout *layout, size_t count, void **rows,
                           hm_error *error) {
    // One byte more, since malloc may give null for none.
    const size_t size = count * row_bytes(layout);
    *rows = malloc(size + 1);
    HM_TRY_ALLOC(*rows, error);
    if (count == 0) {
        return HM_OK;
    }
    hm_ask_for_huge_pages(*rows, size);

    const hid_t dataset = hm_hdf5_track(file, H5Dopen2(file->id, layout->name, H5P_DEFAULT));
    if (inflate_in_parallel(file, pool, dataset, layout, count, *rows)) {
        return HM_OK;
    }

    // Another program may have rewritten the dataset in a way that only the library can read.
    if (H5Dread(dataset, hm_hdf5_datatype(layout->type), H5S_ALL, H5S_ALL, H5P_DEFAULT, *rows) < 0) {
        return hm_hdf5_fail_damaged(layout->name, error);
    }
    return HM_OK;
}
