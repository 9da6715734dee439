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

typedef struct hm_sensor_origin {
    double position[3];
    double blind_slope; // hm_sensor_blind_slope
} hm_sensor_origin;

typedef struct hm_seq_range {
    uint64_t first, last;
} hm_seq_range;

typedef struct hm_source {
    char robot[HM_MAX_NAME_BYTES + 1], boot[HM_MAX_NAME_BYTES + 1];
    HM_ARRAY(hm_seq_range) ranges; // ascending, with gaps between them
} hm_source;

// It begins as zeros.
typedef struct hm_history {
    uint64_t scans;
    uint64_t edits;          // the other records that a server has journalled
    double deviation;        // the worst hm_sensor_deviation of any scan
    int solid_level;         // the lowest level at which any of the scans leaves a first hit; 0 before the first
    bool has_pierced;        // whether any scan was dense enough to pierce voxels
    bool is_planar;          // there are scans, and all are from level 2D lidars
    double last_position[3]; // these two mean nothing before the first scan
    hm_sensor last_sensor;
    HM_ARRAY(hm_sensor_origin)
    sensor_origins; // one for each cube of 25 cm, so that months of patrols take no more than one does
    HM_ARRAY(hm_source) sources;
} hm_history;

static inline uint64_t hm_history_records(const hm_history *history) {
    return history->scans + history->edits;
}

void hm_history_free(hm_history *history);
// Replaces the target, unless memory runs out.
hm_status hm_history_copy(hm_history *target, const hm_history *source, hm_error *error);

// Whether it has scans, and all are from tripods.
bool hm_history_is_from_tripods(const hm_history *history);
// The level below which a ray has gone through an occupied voxel of the map with this history.
int hm_history_solid_level(const hm_history *history);
// The level below which a scan other than the one that hit an occupied voxel has seen through it.
int hm_history_intact_level(const hm_history *history);
// The units of proof that the sparsest pass of each of its scans gives: 2 if all are from tripods.
int hm_history_units_per_scan(const hm_history *history);
// What it takes for a cell of its map to be observed.
hm_observing_rule hm_history_observing_rule(const hm_history *history);

bool hm_history_has(const hm_history *history, const hm_scan_id *id);
// Makes room for hm_history_add with the same id, which may be null.
hm_status hm_history_reserve(hm_history *history, const hm_scan_id *id, hm_error *error);
// The sensor is null for a cloud without an origin, where no one has stood.
void hm_history_add(hm_history *history, const hm_scan_id *id, const hm_sensor *sensor, const double position[3]);
// Is due before hm_history_add, with the weights that the scan was integrated with.
void hm_history_add_weights(hm_history *history, const hm_weights *weights);
// Adds the other's scans and stands, as the later ones. Its sources belong to another server, and are left out.
hm_status hm_history_merge(hm_history *history, const hm_history *other, hm_error *error);

// The last scan and the sources as JSON text, or null where memory runs out. The caller frees it.
char *hm_history_print(const hm_history *history);
// Reads that text into a history whose `scans` is set.
hm_status hm_history_parse(hm_history *history, const char *text, size_t size, hm_error *error);

#endif
