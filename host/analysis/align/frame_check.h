// Whether two structures that are meant to share a frame do so.
#ifndef HM_HOST_ANALYSIS_ALIGN_FRAME_CHECK_H
#define HM_HOST_ANALYSIS_ALIGN_FRAME_CHECK_H

#include "host/analysis/align/registration.h"

typedef enum hm_frame_verdict {
    HM_FRAMES_UNMEASURED, // too few flat surfaces of the two fit together to tell
    HM_FRAMES_AGREE,
    HM_FRAMES_OFFSET,    // by little enough to be corrected
    HM_FRAMES_DOUBTFUL,  // the source fits better elsewhere, but so little of it says so that an object may have moved
    HM_FRAMES_DIFFER,    // the source fits better elsewhere
    HM_FRAMES_CONTRADICT // the source conflicts as it lies, and fits nowhere else
} hm_frame_verdict;

typedef struct hm_frame_check {
    hm_frame_verdict verdict;
    hm_registration registration; // the source's best place; for the first and the last verdict it may have failed
    double shift, turn;           // from where the source lies to that place, at the middle of its surfaces
} hm_frame_check;

// Measures the offset of the request's source from its guess, whatever the request's search. An offset that moves the
// source's surfaces by less than `negligible` counts as none.
hm_status hm_check_frames(hm_context *context, const hm_registration_request *request, double negligible,
                          hm_frame_check *check, hm_error *error);

// Fills in `shift` and `turn` for the check's registration, which was made for this request.
void hm_measure_offset(const hm_registration_request *request, hm_frame_check *check);

#endif
