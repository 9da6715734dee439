// Gives the names and shapes of a snapshot's attributes and datasets.
#include "formats/storage/snapshot.h"

#include <inttypes.h>
#include <string.h>

#include "formats/io/output.h"
#include "formats/storage/hdf5_file.h"

static const char format_name[] = "hallmap snapshot";

// More than the name needs, so that a longer name is not cut down to it.
enum { FORMAT_NAME_BYTES = 64 };

// Stored files have these names, so they cannot change.
static const hm_dataset_layout layouts[HM_SNAPSHOT_TABLES] = {
    [HM_SNAPSHOT_KEYS] = {"keys", HM_HDF5_INT32, 2, {3}},
    [HM_SNAPSHOT_SLOTS] = {"slots", HM_HDF5_UINT8, 2, {512}},
    [HM_SNAPSHOT_BRICKS] = {"bricks", HM_HDF5_UINT64, 3, {6, 8}},
    [HM_SNAPSHOT_SENSOR_ORIGINS] = {"stands", HM_HDF5_FLOAT64, 2, {4}},
    [HM_SNAPSHOT_HISTORY] = {"history", HM_HDF5_UINT8, 1, {0}},
    [HM_SNAPSHOT_TRIPOD + HM_SNAPSHOT_KEYS] = {"tripod_keys", HM_HDF5_INT32, 2, {3}},
    [HM_SNAPSHOT_TRIPOD + HM_SNAPSHOT_SLOTS] = {"tripod_slots", HM_HDF5_UINT8, 2, {512}},
    [HM_SNAPSHOT_TRIPOD + HM_SNAPSHOT_BRICKS] = {"tripod_bricks", HM_HDF5_UINT64, 3, {6, 8}},
    [HM_SNAPSHOT_TRIPOD + HM_SNAPSHOT_SENSOR_ORIGINS] = {"tripod_stands", HM_HDF5_FLOAT64, 2, {4}},
    [HM_SNAPSHOT_TRIPOD + HM_SNAPSHOT_HISTORY] = {"tripod_history", HM_HDF5_UINT8, 1, {0}},
    [HM_SNAPSHOT_HALL_STATE] = {"watch", HM_HDF5_UINT8, 1, {0}},
    [HM_SNAPSHOT_SURFELS] = {"patches", HM_HDF5_UINT64, 2, {11}},
    [HM_SNAPSHOT_ODOMETRY] = {"relief", HM_HDF5_UINT8, 1, {0}},
    [HM_SNAPSHOT_POINTS] = {"points", HM_HDF5_UINT8, 2, {144}},
};

// Only a server's snapshot may have this dataset, and reading the map leaves it alone.
static const hm_dataset_layout model_layout = {"model", HM_HDF5_UINT8, 1, {0}};

static hm_status put_contents(hm_hdf5 *file, hm_pool *pool, const hm_snapshot *snapshot, hm_error *error) {
    const uint64_t version = HM_SNAPSHOT_VERSION;
    HM_TRY(hm_hdf5_put_text(file, "format", format_name, error));
    HM_TRY(hm_hdf5_put_scalar(file, "version", HM_HDF5_UINT64, &version, error));
    HM_TRY(hm_hdf5_put_scalar(file, "resolution", HM_HDF5_FLOAT64, &snapshot->resolution, error));
    HM_TRY(hm_hdf5_put_scalar(file, "scans", HM_HDF5_UINT64, &snapshot->scans, error));
    HM_TRY(hm_hdf5_put_text(file, "digest", snapshot->digest, error));

    for (int table = 0; table < HM_SNAPSHOT_TABLES; table++) {
        const void *rows = snapshot->rows[table];
        const uint32_t *indices = NULL;
        if (snapshot->pools[table]) {
            rows = snapshot->pools[table];
            indices = snapshot->rows[table];
        }
        HM_TRY(hm_hdf5_put_rows(file, pool, &layouts[table], rows, indices, snapshot->counts[table], error));
    }

    const hm_bytes *model = snapshot->model;
    if (model && model->count > 0) {
        HM_TRY(hm_hdf5_put_rows(file, pool, &model_layout, model->items, NULL, model->count, error));
    }
    return HM_OK;
}

// Gives the bytes of the file only on success.
static hm_status build_image(hm_pool *pool, const hm_snapshot *snapshot, hm_bytes *image, hm_error *error) {
    hm_hdf5 *file = NULL;
    HM_TRY(hm_hdf5_create(&file, error));

    hm_status status = put_contents(file, pool, snapshot, error);
    if (status == HM_OK) {
        status = hm_hdf5_image(file, image, error);
    }
    hm_hdf5_close(file);
    return status;
}

hm_status hm_snapshot_write(hm_pool *pool, const char *path, const hm_snapshot *snapshot, hm_error *error) {
    hm_bytes image = {0};
    HM_TRY_AT(build_image(pool, snapshot, &image, error), error, "%s", path);

    const hm_status status = hm_write_file(path, &(hm_span){image.items, image.count}, 1, error);
    hm_array_free(&image);
    return status;
}

static hm_status get_version(hm_hdf5 *file, uint64_t *version, hm_error *error) {
    char format[FORMAT_NAME_BYTES];
    if (hm_hdf5_get_text(file, "format", format, sizeof format, NULL) != HM_OK || strcmp(format, format_name) != 0) {
        return hm_fail_input(error, "it is HDF5, but not a hallmap snapshot, or a damaged one");
    }

    HM_TRY(hm_hdf5_get_scalar(file, "version", HM_HDF5_UINT64, version, error));
    if (*version < 1 || *version > HM_SNAPSHOT_VERSION) {
        return hm_fail_input(
            error, "it has format version %" PRIu64 ", and this hallmap reads versions 1 to %d; upgrade hallmap",
            *version, HM_SNAPSHOT_VERSION);
    }
    return HM_OK;
}

static hm_status get_contents(hm_hdf5 *file, hm_pool *pool, hm_snapshot_admission *admit, void *user,
                              hm_snapshot *snapshot, hm_error *error) {
    uint64_t version = 0;
    HM_TRY(get_version(file, &version, error));
    HM_TRY(hm_hdf5_get_scalar(file, "resolution", HM_HDF5_FLOAT64, &snapshot->resolution, error));
    HM_TRY(hm_hdf5_get_scalar(file, "scans", HM_HDF5_UINT64, &snapshot->scans, error));
    HM_TRY(hm_hdf5_get_text(file, "digest", snapshot->digest, sizeof snapshot->digest, error));

    const int table_count = version == 1 ? HM_SNAPSHOT_POINTS : HM_SNAPSHOT_TABLES;
    for (int table = 0; table < table_count; table++) {
        HM_TRY(hm_hdf5_count_rows(file, &layouts[table], &snapshot->counts[table], error));
    }
    HM_TRY(admit(user, snapshot, error));

    for (int table = 0; table < table_count; table++) {
        HM_TRY(hm_hdf5_get_rows(file, pool, &layouts[table], snapshot->counts[table], &snapshot->rows[table], error));
    }
    return HM_OK;
}

hm_status hm_snapshot_read(hm_pool *pool, const char *path, hm_snapshot_admission *admit, void *user,
                           hm_snapshot *snapshot, hm_error *error) {
    hm_hdf5 *file = NULL;
    HM_TRY_AT(hm_hdf5_open(path, &file, error), error, "%s", path);

    const hm_status status = get_contents(file, pool, admit, user, snapshot, error);
    hm_hdf5_close(file);
    return hm_placed(status, error, "%s", path);
}

// A model that is packed has been loaded before, within the memory budget.
static hm_status admit_any(void *user, const hm_snapshot *snapshot, hm_error *error) {
    (void)user;
    (void)snapshot;
    (void)error;
    return HM_OK;
}

hm_status hm_snapshot_pack_model(hm_pool *pool, const char *path, hm_bytes *image, hm_error *error) {
    hm_snapshot model = {0};
    hm_status status = hm_snapshot_read(pool, path, admit_any, NULL, &model, error);
    if (status == HM_OK) {
        status = build_image(pool, &model, image, error);
    }
    hm_snapshot_free(&model);
    return status;
}

// The bytes stay null for a snapshot that carries no model. The caller frees them even after a failure.
static hm_status read_model(hm_pool *pool, const char *path, void **bytes, size_t *size, hm_error *error) {
    hm_hdf5 *file = NULL;
    HM_TRY_AT(hm_hdf5_open(path, &file, error), error, "%s", path);

    hm_status status = HM_OK;
    if (hm_hdf5_count_rows(file, &model_layout, size, NULL) == HM_OK) {
        status = hm_hdf5_get_rows(file, pool, &model_layout, *size, bytes, error);
    }
    hm_hdf5_close(file);
    return hm_placed(status, error, "%s", path);
}

hm_status hm_snapshot_unpack_model(hm_pool *pool, const char *path, const char *model_path, hm_error *error) {
    void *bytes = NULL;
    size_t size = 0;
    hm_status status = read_model(pool, path, &bytes, &size, error);
    if (status == HM_OK && !bytes) {
        return hm_fail_input(error, "%s: it carries no model", path);
    }

    if (status == HM_OK) {
        status = hm_write_file(model_path, &(hm_span){bytes, size}, 1, error);
    }
    free(bytes);
    return status;
}

hm_status hm_snapshot_check_model(hm_pool *pool, const char *path, bool *carries_model, hm_error *error) {
    void *bytes = NULL;
    size_t size = 0;
    const hm_status status = read_model(pool, path, &bytes, &size, error);
    *carries_model = bytes != NULL;
    free(bytes);
    return status;
}

void hm_snapshot_free(hm_snapshot *snapshot) {
    for (int table = 0; table < HM_SNAPSHOT_TABLES; table++) {
        free(snapshot->rows[table]);
        snapshot->rows[table] = NULL;
    }
}
