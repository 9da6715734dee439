// What a machine has for hallmap, and whether it computes correctly.
#ifndef HM_HOST_PIPELINE_DIAGNOSTICS_DIAGNOSE_H
#define HM_HOST_PIPELINE_DIAGNOSTICS_DIAGNOSE_H

#include "base/json.h"
#include "hallmap/hallmap.h"

// Makes a context with these options, tests its CPU code and every GPU, and adds the results to the answer, with the
// machine's size and the versions of the libraries. A CPU that fails its self-test is a failure; for a GPU that is
// only reported.
hm_status hm_diagnose(const hm_context_options *options, cJSON *answer, hm_error *error);

#endif
