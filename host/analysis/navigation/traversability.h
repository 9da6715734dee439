// Which columns are blocked, which are open and which are unknown, from evidence that may be sparse.
#ifndef HM_HOST_ANALYSIS_NAVIGATION_TRAVERSABILITY_H
#define HM_HOST_ANALYSIS_NAVIGATION_TRAVERSABILITY_H

#include "host/analysis/navigation/ground.h"

// Makes the flags of a ground that has its floor, scanner and radius: it sets BLOCKED, SOLID and OPEN, and clears all
// others. The history tells where scans were taken. It fails only where memory runs out.
hm_status hm_classify_columns(hm_pool *pool, const hm_history *history, hm_ground *ground, hm_error *error);

// Adds a flag to the columns that are not blocked under a robot whose scanner is at a position in the hall. A position
// off this ground or on another storey changes nothing.
void hm_flag_footprint(hm_ground *ground, const double position[3], uint8_t flag);

#endif
