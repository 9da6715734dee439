// What a comparison finds, as files. Messages name the file.
#ifndef HM_HOST_PIPELINE_COMPARE_REPORTS_H
#define HM_HOST_PIPELINE_COMPARE_REPORTS_H

#include "host/pipeline/compare/clouds.h"

#define HM_REPORT_EXTENSIONS "csv json ply"

// The `clusters`, `deviations` and `findings` of an answer, one a row.
hm_status hm_write_findings_csv(const char *path, const cJSON *answer, hm_error *error);
// In the format of the path's extension. A PLY has each difference's voxels, with its number and its kind's colour.
hm_status hm_write_report(const char *path, const cJSON *answer, const hm_differences *found, hm_error *error);
// A PLY for each difference, such as 001-exceeding.ply. Files of such names from an earlier export are deleted.
hm_status hm_export_clusters(const char *folder, const hm_differences *found, const hm_cluster_points *points,
                             hm_error *error);

#endif
