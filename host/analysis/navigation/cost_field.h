// The shortest ways over the ground.
#ifndef HM_HOST_ANALYSIS_NAVIGATION_COST_FIELD_H
#define HM_HOST_ANALYSIS_NAVIGATION_COST_FIELD_H

#include "host/analysis/navigation/ground.h"

#define HM_UNREACHED UINT32_MAX

// It begins as zeros. The cost of the way from one column to each other, or HM_UNREACHED.
typedef HM_ARRAY(uint32_t) hm_cost_field;

// It stops once it has the way to `goal`, which may be SIZE_MAX. False where memory runs out.
bool hm_find_cost_field(const hm_ground *ground, size_t from, size_t goal, hm_cost_field *ways);
// Of a column that was reached. Tight stretches count as longer than they are.
double hm_way_length(const hm_ground *ground, const hm_cost_field *ways, size_t column);

typedef HM_ARRAY(size_t) hm_column_list;

// Every column on the way to one that was reached, in order. Replaces the list.
bool hm_trace_way(const hm_ground *ground, const hm_cost_field *ways, size_t goal, hm_column_list *way);
// Replaces the path by the scanner's positions at the corners of such a way, once it is pulled straight.
bool hm_straighten_way(const hm_ground *ground, const hm_column_list *way, hm_point_list *path);
double hm_path_length(const hm_point_list *path);

// Both at once.
bool hm_path_to(const hm_ground *ground, const hm_cost_field *ways, size_t goal, hm_point_list *path);

#endif
