// The strategies for the next stations. Each offers them best first, until there are enough or none is worth a scan.
#ifndef HM_HOST_ANALYSIS_PLAN_STRATEGIES_H
#define HM_HOST_ANALYSIS_PLAN_STRATEGIES_H

#include "host/analysis/plan/station_search.h"

// Offers the search's candidates that show the most unseen surface for their time. It reorders the candidates, and
// keeps only the best few.
hm_status hm_offer_by_surface(hm_station_search *search, hm_error *error);

// Offers the search's candidates whose rays meet the most unseen voxels, as Rozlivek's method does.
hm_status hm_offer_as_published(hm_station_search *search, hm_error *error);

// Offers the nearest columns, at any distance, that face unknown ground. It needs no list of candidates.
hm_status hm_offer_by_frontier(hm_station_search *search, hm_error *error);

#endif
