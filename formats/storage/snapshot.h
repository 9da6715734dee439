// Reads and writes the HDF5 file of a snapshot, which docs/snapshots.md describes. Messages name the file.
#ifndef HM_FORMATS_STORAGE_SNAPSHOT_H
#define HM_FORMATS_STORAGE_SNAPSHOT_H

#include "base/array.h"
#include "base/pool.h"

enum {
    HM_SNAPSHOT_VERSION = 2,
    HM_SNAPSHOT_DENSE = 255,      // The value of a slot whose voxels are in the next row of the bricks.
    HM_SNAPSHOT_DIGEST_BYTES = 33 // 32 hexadecimal digits and a terminating zero.
};

// The datasets, each with the type of one row.
typedef enum hm_snapshot_table {
    // The map.
    HM_SNAPSHOT_KEYS,   // int32[3]: the key of a node.
    HM_SNAPSHOT_SLOTS,  // uint8[512]: for each brick of that node, the state of all its voxels or HM_SNAPSHOT_DENSE.
    HM_SNAPSHOT_BRICKS, // uint64[6][8]: the bitplanes of a dense brick.
    HM_SNAPSHOT_SENSOR_ORIGINS, // float64[4]: where a sensor stood, and its blind zone's radius for each metre of
                                // height.
    HM_SNAPSHOT_HISTORY,        // uint8: JSON text on the scans that went into the map.

    // Adding this to each of the map's five gives the table of the tripod's own map, which is empty if there is none.
    HM_SNAPSHOT_TRIPOD,

    HM_SNAPSHOT_HALL_STATE = 2 * HM_SNAPSHOT_TRIPOD, // uint8: a server's state of the hall as JSON text, or nothing.
    HM_SNAPSHOT_SURFELS,                             // uint64[11]: a surfel. It is empty unless poses were refined.
    HM_SNAPSHOT_ODOMETRY, // uint8: the odometry's state as JSON text. It is empty unless poses were refined.
    HM_SNAPSHOT_POINTS,   // uint8[144]: the surface points of a brick. Version 1 ends before this table.
    HM_SNAPSHOT_TABLES
} hm_snapshot_table;

// The contents of a snapshot file.
typedef struct hm_snapshot {
    double resolution; // A voxel's edge in metres.
    uint64_t scans;
    char digest[HM_SNAPSHOT_DIGEST_BYTES];
    void *rows[HM_SNAPSHOT_TABLES];    // Owned, and from malloc.
    size_t counts[HM_SNAPSHOT_TABLES]; // In rows.
    // Only for writing, to save a copy. If a table has a pool, its `rows` are uint32 indices of that pool's rows. The
    // pools are borrowed.
    const void *pools[HM_SNAPSHOT_TABLES];
    const hm_bytes *model; // Only for writing, and borrowed: what hm_snapshot_pack_model gave. May be null or empty.
} hm_snapshot;

// Writes a snapshot of the newest version durably, compressing on the threads of `pool`. If writing fails, any older
// file at the path is as it was.
hm_status hm_snapshot_write(hm_pool *pool, const char *path, const hm_snapshot *snapshot, hm_error *error);

// Is shown a snapshot's attributes and counts before any memory is taken for its rows. A failure refuses the snapshot.
typedef hm_status hm_snapshot_admission(void *user, const hm_snapshot *snapshot, hm_error *error);

// Reads a file of any known version into a zeroed snapshot, which the caller frees even after a failure. A table that
// the version lacks stays null. The shapes of the tables are checked, but not their values or the digest.
hm_status hm_snapshot_read(hm_pool *pool, const char *path, hm_snapshot_admission *admit, void *user,
                           hm_snapshot *snapshot, hm_error *error);

// Gives the bytes of the snapshot at this path, without any model that it carries itself, for another snapshot to carry
// as its model. The caller frees them, and they are set only on success.
hm_status hm_snapshot_pack_model(hm_pool *pool, const char *path, hm_bytes *image, hm_error *error);

// Durably writes the model that a snapshot carries as a file of its own. Refuses a snapshot that carries none.
hm_status hm_snapshot_unpack_model(hm_pool *pool, const char *path, const char *model_path, hm_error *error);

// Says whether a snapshot carries a model, and verifies that model's checksums.
hm_status hm_snapshot_check_model(hm_pool *pool, const char *path, bool *carries_model, hm_error *error);

// Frees the rows of all tables, and sets them to null.
void hm_snapshot_free(hm_snapshot *snapshot);

#endif
