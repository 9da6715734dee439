// A lump as seen from above, and how well an outline fits it.
#ifndef HM_HOST_ANALYSIS_WORLD_PLAN_VIEW_H
#define HM_HOST_ANALYSIS_WORLD_PLAN_VIEW_H

#include "host/analysis/world/sub_volume.h"

typedef struct hm_plan_cell {
    float solid; // 1 from three occupied voxels in a column on
    float open;  // the share of its voxels that are free
    float gone;  // 1 where nothing can stand
} hm_plan_cell;

enum { HM_MAX_OUTLINE_POINTS = 256 };

typedef struct hm_outline_point {
    float at[2], outward[2]; // in cells from the middle of the outline's bounds
} hm_outline_point;

typedef struct hm_plan_view {
    double cell, low[2], middle[2]; // in the lump's frame
    int pooling, counts[2];
    hm_plan_cell *cells;
    float radius; // of the outline, in cells
    int point_count;
    hm_outline_point points[HM_MAX_OUTLINE_POINTS];
} hm_plan_view;

// Cells are whole numbers of voxels, and about 25 lie along the prism's shorter side. The caller frees them.
hm_status hm_plan_view_of(const hm_sub_volume *lump, const hm_prism *prism, hm_plan_view *view, hm_error *error);

// A shift in cells and a turn about the outline's middle, with the number of the outline's points that it brings onto a
// surface that faces open space, and onto a place where nothing can stand.
typedef struct hm_trial {
    float shift[2], turn;
    float support, conflict;
} hm_trial;

// With every `stride`-th point.
void hm_plan_view_try(const hm_plan_view *view, int stride, hm_trial *trial);

#endif
