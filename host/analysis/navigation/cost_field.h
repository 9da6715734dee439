// Shortest paths over the ground.
#ifndef HM_HOST_ANALYSIS_NAVIGATION_COST_FIELD_H
#define HM_HOST_ANALYSIS_NAVIGATION_COST_FIELD_H

#include "host/analysis/navigation/ground.h"

#define HM_UNREACHED UINT32_MAX

// For each column, the cost of the cheapest path to it from one source column, or HM_UNREACHED. It begins as zeros, and
// is freed with hm_array_free.
typedef HM_ARRAY(uint32_t) hm_cost_field;

typedef HM_ARRAY(size_t) hm_column_list;

// Replaces the field by the costs from the column `from`. It ends early once the cost of `goal` is settled; pass
// SIZE_MAX for the whole field. False where memory runs out.
bool hm_find_cost_field(const hm_ground *ground, size_t from, size_t goal, hm_cost_field *costs);

// The cost of a column that was reached, in metres. Tight stretches count as longer than they are.
double hm_travel_distance(const hm_ground *ground, const hm_cost_field *costs, size_t column);

// The square metres of the columns that were reached.
double hm_reached_area(const hm_ground *ground, const hm_cost_field *costs);

// Replaces the list by every column from the field's source to a goal that was reached. False where memory runs out.
bool hm_trace_columns(const hm_ground *ground, const hm_cost_field *costs, size_t goal, hm_column_list *columns);

// Replaces the path by the scanner's positions at the corners of a straightened path from the field's source to a goal
// that was reached. Both ends are among them. False where memory runs out.
bool hm_path_to(const hm_ground *ground, const hm_cost_field *costs, size_t goal, hm_point_list *path);

// The length of the straight lines that join a path's points.
double hm_path_length(const hm_point_list *path);

#endif
