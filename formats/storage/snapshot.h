// The layout of a snapshot, which docs/snapshots.md describes. Messages name the file.
#ifndef HM_FORMATS_STORAGE_SNAPSHOT_H
#define HM_FORMATS_STORAGE_SNAPSHOT_H

#include "base/pool.h"

enum { HM_SNAPSHOT_VERSION = 2, HM_SNAPSHOT_DENSE = 255 };

typedef enum hm_snapshot_table {
    HM_SNAPSHOT_KEYS,    // int32 [3] for each node
    HM_SNAPSHOT_SLOTS,   // uint8 [512] for each node: a voxel state, or HM_SNAPSHOT_DENSE for the next brick
    HM_SNAPSHOT_BRICKS,  // uint64 [6][8]
    HM_SNAPSHOT_STANDS,  // float64 [4]: where a sensor stood, and its blind zone's radius for each metre of height
    HM_SNAPSHOT_HISTORY, // uint8: JSON text
    HM_SNAPSHOT_TRIPOD,  // the same five again for the tripod's own model, all empty where there is none
    HM_SNAPSHOT_WATCH = 2 * HM_SNAPSHOT_TRIPOD, // uint8: JSON text, or nothing
    HM_SNAPSHOT_PATCHES,                        // uint64 [11]; these two are empty unless poses were refined
    HM_SNAPSHOT_RELIEF,                         // uint8: JSON text
    HM_SNAPSHOT_POINTS, // uint8 [144] for each brick with surface points; version 1 ends before this table
    HM_SNAPSHOT_TABLES
} hm_snapshot_table;

// Owns its rows.
typedef struct hm_snapshot {
    double resolution;
    uint64_t scans;
    char digest[33];
    void *rows[HM_SNAPSHOT_TABLES];
    size_t counts[HM_SNAPSHOT_TABLES];
    // For writing. Where a table has a pool, which is borrowed, its `rows` are indices into that.
    const void *pools[HM_SNAPSHOT_TABLES];
} hm_snapshot;

hm_status hm_snapshot_write(hm_pool *pool, const char *path, const hm_snapshot *snapshot, hm_error *error);

// Sees the counts before any rows are read, and may refuse them.
typedef hm_status hm_snapshot_admission(void *user, const hm_snapshot *snapshot, hm_error *error);

// Fills in a zeroed snapshot, which the caller frees even on failure. A table that its version lacks stays null.
hm_status hm_snapshot_read(hm_pool *pool, const char *path, hm_snapshot_admission *admit, void *user,
                           hm_snapshot *snapshot, hm_error *error);
void hm_snapshot_free(hm_snapshot *snapshot);

#endif
