// What a comparison finds, as files. Messages name the file.
#ifndef HM_HOST_PIPELINE_COMPARE_REPORTS_H
#define HM_HOST_PIPELINE_COMPARE_REPORTS_H

#include "base/json.h"
#include "host/pipeline/compare/cluster_points.h"

#define HM_REPORT_EXTENSIONS "csv json ply"

// Writes the `findings` of an answer, or else its `clusters`, and then any `deviations`, one in each row.
hm_status hm_write_findings_csv(const char *path, const cJSON *answer, hm_error *error);

// Writes a comparison in the format of the path's extension, which must be one of HM_REPORT_EXTENSIONS. A PLY has each
// difference's voxels, with its number and its kind's colour.
hm_status hm_write_report(const char *path, const cJSON *answer, const hm_differences *found, hm_error *error);

// Writes a PLY with the points of each difference, such as 001-exceeding.ply, into a folder that it makes if need be.
// Once all are written, files with such names from an earlier export are deleted.
hm_status hm_export_clusters(const char *folder, const hm_differences *found, const hm_cluster_points *points,
                             hm_error *error);

#endif
