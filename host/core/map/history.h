// What a map remembers of its scans: how many, where they were taken, and which of a robot's it already has.
#ifndef HM_HOST_CORE_MAP_HISTORY_H
#define HM_HOST_CORE_MAP_HISTORY_H

#include "base/array.h"
#include "host/core/survey/sensor.h"
#include "kernels/observed.h"

enum { HM_MAX_NAME_BYTES = 64 };

// Names one scan of one run of one robot.
typedef struct hm_scan_id {
    const char *robot, *boot; // each at most HM_MAX_NAME_BYTES long
    uint64_t seq;
} hm_scan_id;

// A place from which a scan was taken.
typedef struct hm_sensor_origin {
    double position[3];
    double blind_slope; // hm_sensor_blind_slope
} hm_sensor_origin;

// Successive sequence numbers, with both ends included.
typedef struct hm_seq_range {
    uint64_t first, last;
} hm_seq_range;

// One run of one robot, and the numbers of its scans that the map has.
typedef struct hm_source {
    char robot[HM_MAX_NAME_BYTES + 1], boot[HM_MAX_NAME_BYTES + 1];
    HM_ARRAY(hm_seq_range) ranges; // ascending, with gaps between them
} hm_source;

// It begins as zeros.
typedef struct hm_history {
    uint64_t scans;
    uint64_t edits;   // the other records that a server has journalled
    double deviation; // the worst hm_sensor_deviation of any scan
    int solid_level;  // the lowest level at which any of the scans leaves a first hit; 0 before the first
    bool has_pierced; // whether any scan was dense enough to pierce voxels
    bool is_planar;   // there are scans, and all are from level 2D lidars

    // Of the last scan with an origin. They mean nothing before the first scan.
    double last_position[3];
    hm_sensor last_sensor;

    // There is at most one for each cube of 25 cm, so that months of patrols take no more than one patrol does.
    HM_ARRAY(hm_sensor_origin) sensor_origins;
    HM_ARRAY(hm_source) sources; // the one with the latest scan last
} hm_history;

// The number of journal records that the map holds the effects of.
static inline uint64_t hm_history_records(const hm_history *history) {
    return history->scans + history->edits;
}

// Frees a history's arrays, and leaves its counts.
void hm_history_free(hm_history *history);

// Replaces the target by a deep copy of the source. Where memory runs out, the target stays as it was.
hm_status hm_history_copy(hm_history *target, const hm_history *source, hm_error *error);

// Whether there are scans, and all are from tripods.
bool hm_history_is_from_tripods(const hm_history *history);

// The level below which a ray has gone through an occupied voxel of the map with this history.
int hm_history_solid_level(const hm_history *history);

// The level below which a scan other than the one that hit an occupied voxel has seen through it.
int hm_history_intact_level(const hm_history *history);

// The units of proof that the sparsest pass of each scan gives: 2 if all are from tripods, and otherwise 1.
int hm_history_units_per_scan(const hm_history *history);

// What it takes for a cell of this history's map to count as observed.
hm_observing_rule hm_history_observing_rule(const hm_history *history);

// Whether the scan with this id has been added.
bool hm_history_has(const hm_history *history, const hm_scan_id *id);

// Makes room, so that the next hm_history_add with the same id cannot fail. The id may be null.
hm_status hm_history_reserve(hm_history *history, const hm_scan_id *id, hm_error *error);

// Records the weights that a scan was integrated with. It must be called before hm_history_add for that scan.
void hm_history_add_weights(hm_history *history, const hm_weights *weights);

// Records a scan, after hm_history_reserve. The id may be null. The sensor is null for a cloud without an origin.
void hm_history_add(hm_history *history, const hm_scan_id *id, const hm_sensor *sensor, const double position[3]);

// Appends a source without scans for the id's robot and boot. It lasts until the next is added. Null where memory runs
// out.
hm_source *hm_history_add_source(hm_history *history, const hm_scan_id *id);

// Adds another history's scans and sensor origins, as the later ones. Its sources belong to another server, and are
// left out. Where memory runs out, some of the origins may have been added.
hm_status hm_history_merge(hm_history *history, const hm_history *other, hm_error *error);

// Prints all but `scans` and the sensor origins as JSON text. The caller frees it. Null where memory runs out.
char *hm_history_print(const hm_history *history);

// Reads the text of hm_history_print into a history that has its `scans` and no sources yet. After a failure the
// history is only fit to be freed.
hm_status hm_history_parse(hm_history *history, const char *text, size_t size, hm_error *error);

#endif
