// Adding all scans of a survey to a map.
#ifndef HM_HOST_PIPELINE_MAPPING_MAPPING_H
#define HM_HOST_PIPELINE_MAPPING_MAPPING_H

#include "host/analysis/pose_graph/adjustment.h"
#include "host/core/integrate/filter.h"
#include "host/core/map/map.h"
#include "host/core/survey/survey.h"
#include "ipc/ranks.h"

// Zeros will do for all but the context and the map.
typedef struct hm_mapping {
    hm_context *context;
    hm_map *map;
    const hm_sensor *sensor;      // null: inferred for each scan
    hm_clearing_method clearing;  // how scans show free space
    const hm_scan_filter *filter; // null: the default
    hm_ranks ranks;               // with several, only the first one's map is filled
    bool keeps_going;             // what cannot be read is skipped, and does not end the mapping
    bool refines_poses;           // by hm_mapping_adjust, or else each against the map before it is added
    bool screens_scans;           // a scan that the screening finds at fault is left out

    // Is called after each scan, with the place of the next. May be null.
    hm_status (*after_scan)(void *user, const hm_survey_place *next, hm_error *error);
    void *user;

    // Is called with each whole scan, in the sensor's frame, before it is added, and may change its pose. A scan
    // without an origin bypasses it, and a pose that it leaves alone gives the map that there would be without it. May
    // be null.
    hm_status (*correct_pose)(void *user, const hm_survey_scan *scan, const hm_points *points,
                              hm_pose *hall_from_sensor, hm_error *error);
    void *correct_pose_user;

    // What has been done so far.
    hm_scan_report total;        // the sums of the scans' counts, and the widest ray spacing
    HM_ARRAY(hm_error) skipped;  // the reason for each skip; empty unless it keeps going
    HM_ARRAY(hm_error) left_out; // the file and the fault of each scan that the screening has left out
    hm_adjustment refined;       // empty unless it refines poses
    bool is_adjusted;            // `refined` has the poses of all scans already
} hm_mapping;

// Adjusts all the poses of a survey together, for a mapping that refines poses and is then given that survey. It reads
// the survey, and warns of the scans that do not align. If a scan comes through a pipe, and so cannot be read twice, it
// only warns of that.
hm_status hm_mapping_adjust(hm_mapping *mapping, const hm_survey *survey, hm_error *error);

// Adds every scan to the map, and their reports to the total. Refuses a survey in which no point is usable. After a
// failure the map has the scans before the one that failed.
hm_status hm_survey_insert(hm_mapping *mapping, const hm_survey *survey, hm_error *error);

// Adds the array `skipped` to an object, with the reason for each skip, if the mapping keeps going, and
// `left_out` if the screening has left any scan out. Returns false where memory runs out.
bool hm_mapping_add_skipped(const hm_mapping *mapping, cJSON *object);

// Frees the lists of skipped, left out and refined scans, and nothing else. A mapping that makes no list needs no
// freeing.
void hm_mapping_free(hm_mapping *mapping);

#endif
