// The order in which to visit stations.
#ifndef HM_HOST_ANALYSIS_NAVIGATION_TOUR_H
#define HM_HOST_ANALYSIS_NAVIGATION_TOUR_H

#include <stdbool.h>
#include <stddef.h>

// A short way from stop 0 through all others, which need not return. `lengths` is count x count and symmetric. Without
// `refines` it always goes on to the nearest. False where memory runs out.
bool hm_order_tour(const double *lengths, size_t count, bool refines, size_t *order);

#endif
