// Comparing a map or clouds with a model, from files to an answer and reports.
#ifndef HM_HOST_PIPELINE_COMPARE_COMPARE_FILES_H
#define HM_HOST_PIPELINE_COMPARE_COMPARE_FILES_H

#include "host/analysis/change/rules.h"
#include "host/core/exchange/exchange.h"
#include "host/core/integrate/filter.h"

typedef struct hm_compare_files_options {
    // Each has exactly one path: a map, a twin, a cloud or a folder of clouds, and for the model also a world model.
    // The other fields count only for clouds, except the map's transform.
    hm_survey model, map;

    hm_exchange_options exchange;
    // The user chose the resolution in `exchange`. If not, a cloud or a twin takes that of a map on the other side, or
    // else one that suits the clouds.
    bool has_resolution;
    hm_rules rules;
    bool keeps_only_plane_faced; // other clusters are left out

    // For mapping clouds, as in hm_mapping.
    const hm_sensor *sensor;
    hm_clearing_method clearing;
    hm_scan_filter filter;

    bool aligns;      // the map's place in the model is searched for with no guess
    bool keeps_poses; // no offset between the frames is corrected, and no drift

    const char *export_folder; // for each cluster's points, or null
    const char *output;        // with one of HM_REPORT_EXTENSIONS or HM_PICTURE_EXTENSIONS, or null
    const char *title;         // of a page or a picture
} hm_compare_files_options;

// Opens or maps both sides, compares them, and writes the outputs. Adds `assumed_complete`, `alignment`, `drift` and
// the fields of hm_comparison_answer to the answer.
hm_status hm_compare_files(hm_context *context, const hm_compare_files_options *options, cJSON *answer,
                           hm_error *error);

#endif
