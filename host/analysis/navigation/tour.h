// The order in which to visit stations: the open travelling salesman problem.
#ifndef HM_HOST_ANALYSIS_NAVIGATION_TOUR_H
#define HM_HOST_ANALYSIS_NAVIGATION_TOUR_H

#include <stdbool.h>
#include <stddef.h>

// Fills `order` with a short tour from station 0 through all the others, which does not return. `lengths` is a
// symmetric matrix of count x count. Without `refines`, the tour always goes on to the nearest station that is left.
// False where memory runs out.
bool hm_order_tour(const double *lengths, size_t count, bool refines, size_t *order);

// The length of a tour that visits `count` stations in an order, by a matrix of count x count lengths.
double hm_tour_length(const double *lengths, size_t count, const size_t *order);

#endif
