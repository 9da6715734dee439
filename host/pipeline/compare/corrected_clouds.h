// Mapping one side of a comparison with its drift corrected, and saying what was corrected.
#ifndef HM_HOST_PIPELINE_COMPARE_CORRECTED_CLOUDS_H
#define HM_HOST_PIPELINE_COMPARE_CORRECTED_CLOUDS_H

#include "host/analysis/drift/survey_drift.h"
#include "host/pipeline/mapping/mapping.h"

// Fills in a zeroed drift for the mapping's sensor and resolution, and then adds the survey to the mapping's map at the
// corrected poses. The drift is measured against the model or, where that is null, between the survey's own scans. The
// caller frees it, after a failure too.
hm_status hm_insert_corrected(const hm_mapping *mapping, const hm_survey *survey, const hm_map *model,
                              hm_survey_drift *drift, hm_error *error);

// Appends an object for each of a drift's tracks to an array. It has the `side`, the `file` of the track's first scan,
// the number of the `sensor` in that file, and the fields of hm_drift_report_add_json. Returns false where memory runs
// out or the array is null.
bool hm_survey_drift_add_json(const hm_survey_drift *drift, const char *side, cJSON *array);

#endif
