// Writes a map, with what has been worked out about it, as a report.
//
// A report is a picture of the hall from above if its path ends in .png, and otherwise one HTML file that needs no
// server. The title is shown only in the HTML file.
#ifndef HM_HOST_PIPELINE_VIEWER_REPORT_H
#define HM_HOST_PIPELINE_VIEWER_REPORT_H

#include "host/analysis/change/differences.h"
#include "host/analysis/inspect/inspection.h"
#include "host/analysis/plan/prior.h"

// The file extensions that ask for a report.
#define HM_PICTURE_EXTENSIONS "html htm png"

// Writes a report that shows only the map.
hm_status hm_report_map(const char *path, const char *title, const hm_map *map, hm_error *error);

// Writes a report of a comparison: the map, the voxels of the differences, and the findings that the answer lists.
hm_status hm_report_comparison(const char *path, const char *title, const hm_map *map, const hm_differences *found,
                               const cJSON *answer, hm_error *error);

// Writes a report of a scan plan: the map, the surface that the stations do and do not see, and the stations that the
// answer lists.
hm_status hm_report_plan(const char *path, const char *title, const hm_map *map, const hm_prior_plan *plan,
                         const cJSON *answer, hm_error *error);

// Writes a report of a finished inspection: the twin as voxels, a heat map of its distances to the scans, and the
// objects that the answer lists.
hm_status hm_report_inspection(const char *path, const char *title, const hm_inspection *inspection,
                               const cJSON *answer, hm_error *error);

#endif
