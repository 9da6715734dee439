// The next-best-scan phase: where to scan next, from what has been scanned so far.
#ifndef HM_HOST_ANALYSIS_PLAN_NEXT_H
#define HM_HOST_ANALYSIS_PLAN_NEXT_H

#include "host/analysis/plan/station_search.h"

// Fills in empty stations with those that the request's strategy offers, and with a reason if there are none or all are
// short moves. The caller frees them with hm_stations_free even after a failure.
hm_status hm_find_next(hm_context *context, const hm_next_request *request, hm_stations *stations, hm_error *error);

#endif
