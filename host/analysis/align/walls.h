// A structure as seen from above: levelled, and with its walls as the cells of a grid.
#ifndef HM_HOST_ANALYSIS_ALIGN_WALLS_H
#define HM_HOST_ANALYSIS_ALIGN_WALLS_H

#include "host/analysis/align/structure.h"

// The directions in which walls face are counted in bins of half a degree, and sorted into sectors of 10 degrees.
enum { HM_DIRECTION_BINS = 720, HM_DIRECTION_SECTORS = 36 };

// The upright surfaces over one cell that face one sector.
typedef struct hm_wall_cell {
    float x, y;      // of one of their samples
    float direction; // of its normal, from 0 to 2 pi
} hm_wall_cell;

// A sample in the levelled frame.
typedef struct hm_column_sample {
    uint64_t column; // hm_walls_column
    hm_surface_sample sample;
} hm_column_sample;

// It begins as zeros.
typedef struct hm_walls {
    hm_pose level_from_local;             // a rotation; the local frame is the structure's, relative to its origin
    double cell;                          // the edge of a cell
    HM_ARRAY(hm_column_sample) columns;   // all samples, in the order of their columns
    HM_ARRAY(hm_wall_cell) cells;         // in an order in which any first part is an even sample
    hm_box bounds;                        // of the cells, with a z of 0
    double directions[HM_DIRECTION_BINS]; // the number of upright samples that face each way
} hm_walls;

// The rotation that makes a structure's floors level and its walls upright, if its z is within 30 degrees of that.
hm_pose hm_levelling_of(const hm_structure *structure);

// Fills in the walls of the structure's samples within `reach` of a local point, given `level_from_local` and `cell`.
// Returns false where memory runs out.
bool hm_walls_find(hm_walls *walls, const hm_structure *structure, const double middle[3], double reach);
// Frees the arrays.
void hm_walls_free(hm_walls *walls);

// The index of the first sample over the cell of a levelled point, and the key that all of that cell's samples have.
size_t hm_walls_column(const hm_walls *walls, const double point[3], uint64_t *column);

#endif
