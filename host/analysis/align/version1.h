// Registration as the first release did it. Journals that do not hold the poses that were used are replayed with it.
#ifndef HM_HOST_ANALYSIS_ALIGN_VERSION1_H
#define HM_HOST_ANALYSIS_ALIGN_VERSION1_H

#include "host/analysis/align/registration.h"

// Does hm_register from the guess alone, for a source and a target of which only the fitted surfels count, and fills in
// only the outcome, the pose and the fitness. The poses that it gives must never change.
hm_status hm_version1_register(hm_context *context, const hm_registration_request *request, hm_registration *result,
                               hm_error *error);

#endif
