// A survey: scan files with their poses, read in order.
#ifndef HM_HOST_MAP_SURVEY_H
#define HM_HOST_MAP_SURVEY_H

#include "formats/cloud.h"
#include "host/map/map.h"

typedef struct hm_survey {
    const char *const *paths;
    size_t path_count;
    const char *poses_path; // one pose for each scan, in place of the files' own; may be null
    bool points_in_hall;    // the points are in hall coordinates already, and a pose gives only the sensor's position
    hm_warnings warnings;
    void (*progress)(size_t files_done, size_t file_count); // may be null
} hm_survey;

typedef struct hm_survey_scan {
    const char *path;
    hm_cloud *cloud; // for the visitor to read to the scan's end
    bool has_pose;
    hm_pose hall_from_sensor;
    hm_pose hall_from_points;
} hm_survey_scan;

typedef hm_status hm_survey_visitor(void *user, const hm_survey_scan *scan, hm_error *error);
hm_status hm_survey_visit(const hm_survey *survey, hm_survey_visitor *visit, void *user, hm_error *error);

// Receives every point in hall coordinates. An invalid one is no measurement: not finite, or 0 0 0 in its file.
typedef hm_status hm_point_visitor(void *user, const double point[3], bool is_valid, hm_error *error);
hm_status hm_survey_visit_points(const hm_survey *survey, hm_point_visitor *visit, void *user, uint64_t *scans,
                                 hm_error *error);

// Adds every scan to the map, and sums their reports. A null sensor is inferred for each scan. Refuses a survey in
// which no point is usable. After a failure the map has the scans before the one that failed.
hm_status hm_survey_insert(hm_context *context, hm_map *map, const hm_survey *survey, const hm_sensor *sensor,
                           hm_scan_report *total, hm_error *error);

#endif
