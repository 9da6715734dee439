// A sub-volume as seen from above, and how well a prism's outline fits it at a pose.
#ifndef HM_HOST_ANALYSIS_WORLD_PLAN_VIEW_H
#define HM_HOST_ANALYSIS_WORLD_PLAN_VIEW_H

#include "host/analysis/world/sub_volume.h"

// Each field is from 0 to 1.
typedef struct hm_plan_cell {
    float solid;  // how surely an upright surface passes through it
    float free;   // the share of its samples that are free
    float vacant; // 1 where it is so well proven empty that nothing can stand there, and else 0
} hm_plan_cell;

enum { HM_MAX_OUTLINE_POINTS = 256 };

typedef struct hm_outline_point {
    float at[2];      // in cells from the middle of the outline's bounds
    float outward[2]; // the unit normal
} hm_outline_point;

typedef struct hm_plan_view {
    double edge;      // of a cell
    double low[2];    // the middle of the first cell, in the prism's frame
    double middle[2]; // of the outline's bounds, in the prism's frame
    int counts[2];
    hm_plan_cell *cells; // x runs fastest

    float radius; // of the outline, in cells; at least 1
    int point_count;
    hm_outline_point points[HM_MAX_OUTLINE_POINTS]; // evenly spaced along the outline
} hm_plan_view;

// Projects the sub-volume of a prism onto cells of a whole number of voxels, about 25 to the prism's shorter side. The
// caller frees `cells`, which is null after a failure.
hm_status hm_plan_view_of(const hm_sub_volume *volume, const hm_prism *prism, hm_plan_view *view, hm_error *error);

// A pose of the outline, and how well it fits there. The last two are weighted numbers of the outline's points.
typedef struct hm_outline_fit {
    float shift[2]; // in cells
    float turn;     // about the outline's middle
    float support;  // on a surface that faces free space
    float conflict; // where nothing can stand
} hm_outline_fit;

// Sets the fit's support and conflict, from every `stride`-th point of the outline and scaled to all of them.
void hm_plan_view_measure(const hm_plan_view *view, int stride, hm_outline_fit *fit);

#endif
