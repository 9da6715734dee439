// Why a search for the next stations offers little or nothing.
#ifndef HM_HOST_ANALYSIS_PLAN_REASONS_H
#define HM_HOST_ANALYSIS_PLAN_REASONS_H

#include "host/analysis/plan/station_search.h"

// Gives the stations of a finished search their reason and message, if there are none or all are moves of less than 2
// m.
hm_status hm_explain_stations(hm_station_search *search, hm_error *error);

#endif
