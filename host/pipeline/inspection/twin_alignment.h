// Finding the place of scans in the twin that they are to inspect.
#ifndef HM_HOST_PIPELINE_INSPECTION_TWIN_ALIGNMENT_H
#define HM_HOST_PIPELINE_INSPECTION_TWIN_ALIGNMENT_H

#include "host/analysis/inspect/inspection.h"

typedef struct hm_twin_alignment_request {
    const hm_twin *twin;
    const char *twin_name;  // for messages
    const hm_survey *scans; // files, and no folders; they are read twice, without warnings or progress
    const hm_inspect_options *inspection;
} hm_twin_alignment_request;

// Searches the whole twin for the scans' place, and refines it as hm_refine_datum does. Adds the object `alignment` to
// the answer. Refuses scans that fit nowhere, or in several places.
hm_status hm_align_with_twin(hm_context *context, const hm_twin_alignment_request *request, hm_datum *datum,
                             cJSON *answer, hm_error *error);

#endif
