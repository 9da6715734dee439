// The installation check, from a twin and scans in files.
#ifndef HM_HOST_PIPELINE_INSPECTION_INSPECT_FILES_H
#define HM_HOST_PIPELINE_INSPECTION_INSPECT_FILES_H

#include "host/analysis/inspect/inspection.h"

// The three outputs may each be null.
typedef struct hm_inspect_files_options {
    const char *twin_path;
    hm_survey scans;               // at least one path, which may be a folder
    hm_inspect_options inspection; // the density is measured wherever an output needs it
    bool aligns;                   // the scans' place in the twin is searched for first
    const char *output;            // CSV, JSON, or a file with one of HM_PICTURE_EXTENSIONS
    const char *title;             // of a page or a picture
    const char *as_built_path;     // for the layout table as it was measured
    const char *density_path;      // for a PLY of the twin's points, coloured by their distance to the scans
} hm_inspect_files_options;

// Measures each object's offset from its place in the twin, adds the fields of hm_inspection_add_json to the answer,
// and writes the outputs. If it aligns the scans, it adds `alignment` too. Warnings go to those of the scans.
hm_status hm_inspect_files(hm_context *context, const hm_inspect_files_options *options, cJSON *answer,
                           hm_error *error);

#endif
