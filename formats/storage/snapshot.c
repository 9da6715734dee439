// The names and shapes of a snapshot's attributes and datasets.
#include "formats/storage/snapshot.h"

#include <inttypes.h>
#include <string.h>

#include "formats/io/output.h"
#include "formats/storage/hdf5_file.h"

static const char format_name[] = "hallmap snapshot";

static const hm_dataset_layout layouts[HM_SNAPSHOT_TABLES] = {
    {"keys", HM_INT32, 2, {3}},
    {"slots", HM_UINT8, 2, {512}},
    {"bricks", HM_UINT64, 3, {6, 8}},
    {"stands", HM_FLOAT64, 2, {4}},
    {"history", HM_UINT8, 1, {0}},
    {"tripod_keys", HM_INT32, 2, {3}},
    {"tripod_slots", HM_UINT8, 2, {512}},
    {"tripod_bricks", HM_UINT64, 3, {6, 8}},
    {"tripod_stands", HM_FLOAT64, 2, {4}},
    {"tripod_history", HM_UINT8, 1, {0}},
    {"watch", HM_UINT8, 1, {0}},
    {"patches", HM_UINT64, 2, {11}},
    {"relief", HM_UINT8, 1, {0}},
    {"points", HM_UINT8, 2, {144}},
};

static hm_status put_all(hm_hdf5 *file, hm_pool *pool, const hm_snapshot *snapshot, hm_bytes *image, hm_error *error) {
    const uint64_t version = HM_SNAPSHOT_VERSION;
    HM_TRY(hm_hdf5_put_text(file, "format", format_name, error));
    HM_TRY(hm_hdf5_put_scalar(file, "version", HM_UINT64, &version, error));
    HM_TRY(hm_hdf5_put_scalar(file, "resolution", HM_FLOAT64, &snapshot->resolution, error));
    HM_TRY(hm_hdf5_put_scalar(file, "scans", HM_UINT64, &snapshot->scans, error));
    HM_TRY(hm_hdf5_put_text(file, "digest", snapshot->digest, error));
    for (int table = 0; table < HM_SNAPSHOT_TABLES; table++) {
        const void *picked = snapshot->pools[table], *rows = snapshot->rows[table];
        HM_TRY(hm_hdf5_put_rows(file, pool, &layouts[table], picked ? picked : rows, picked ? rows : NULL,
                                snapshot->counts[table], error));
    }
    return hm_hdf5_image(file, image, error);
}

hm_status hm_snapshot_write(hm_pool *pool, const char *path, const hm_snapshot *snapshot, hm_error *error) {
    hm_hdf5 *file = NULL;
    hm_bytes image = {0};
    hm_status status = hm_hdf5_create(&file, error);
    if (status == HM_OK) {
        status = put_all(file, pool, snapshot, &image, error);
    }
    hm_hdf5_close(file);
    if (status == HM_OK) {
        status = hm_write_file(path, &(hm_span){image.items, image.count}, 1, error);
    } else {
        hm_error_prefix(error, "%s", path);
    }
    hm_array_free(&image);
    return status;
}

static hm_status get_outline(hm_hdf5 *file, hm_snapshot *snapshot, int *table_count, hm_error *error) {
    char format[64];
    uint64_t version = 0;
    if (hm_hdf5_get_text(file, "format", format, sizeof format, NULL) != HM_OK || strcmp(format, format_name) != 0) {
        return hm_fail_input(error, "it is HDF5, but not a hallmap snapshot, or a damaged one");
    }
    HM_TRY(hm_hdf5_get_scalar(file, "version", HM_UINT64, &version, error));
    if (version < 1 || version > HM_SNAPSHOT_VERSION) {
        return hm_fail_input(
            error, "it has format version %" PRIu64 ", and this hallmap reads versions 1 to %d; upgrade hallmap",
            version, HM_SNAPSHOT_VERSION);
    }
    HM_TRY(hm_hdf5_get_scalar(file, "resolution", HM_FLOAT64, &snapshot->resolution, error));
    HM_TRY(hm_hdf5_get_scalar(file, "scans", HM_UINT64, &snapshot->scans, error));
    HM_TRY(hm_hdf5_get_text(file, "digest", snapshot->digest, sizeof snapshot->digest, error));

    *table_count = version == 1 ? HM_SNAPSHOT_POINTS : HM_SNAPSHOT_TABLES;
    for (int table = 0; table < *table_count; table++) {
        HM_TRY(hm_hdf5_count_rows(file, &layouts[table], &snapshot->counts[table], error));
    }
    return HM_OK;
}

static hm_status get_all(hm_hdf5 *file, hm_pool *pool, hm_snapshot_admission *admit, void *user, hm_snapshot *snapshot,
                         hm_error *error) {
    int table_count = 0;
    HM_TRY(get_outline(file, snapshot, &table_count, error));
    HM_TRY(admit(user, snapshot, error));

    for (int table = 0; table < table_count; table++) {
        HM_TRY(hm_hdf5_get_rows(file, pool, &layouts[table], snapshot->counts[table], &snapshot->rows[table], error));
    }
    return HM_OK;
}

hm_status hm_snapshot_read(hm_pool *pool, const char *path, hm_snapshot_admission *admit, void *user,
                           hm_snapshot *snapshot, hm_error *error) {
    hm_hdf5 *file = NULL;
    hm_status status = hm_hdf5_open(path, &file, error);
    if (status == HM_OK) {
        status = get_all(file, pool, admit, user, snapshot, error);
    }
    hm_hdf5_close(file);
    return hm_placed(status, error, "%s", path);
}

void hm_snapshot_free(hm_snapshot *snapshot) {
    for (int table = 0; table < HM_SNAPSHOT_TABLES; table++) {
        free(snapshot->rows[table]);
        snapshot->rows[table] = NULL;
    }
}
