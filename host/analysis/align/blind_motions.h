// Motions that only the noise in a structure's normals seems to constrain, as along a bare corridor.
#ifndef HM_HOST_ANALYSIS_ALIGN_BLIND_MOTIONS_H
#define HM_HOST_ANALYSIS_ALIGN_BLIND_MOTIONS_H

#include "host/analysis/align/registration.h"

// Takes the result of a request back to its guess in the motions that none of the source's surfaces face, and counts
// those as weak. One registration slides only a little that way, but a drive would add that up.
void hm_undo_blind_motions(const hm_registration_request *request, hm_registration *result);

#endif
