// The floor as the map shows it: a plane through the floor under the scanner, corrected tile by tile. All positions and
// heights are in the cells of hm_columns.
#ifndef HM_HOST_ANALYSIS_NAVIGATION_FLOOR_H
#define HM_HOST_ANALYSIS_NAVIGATION_FLOOR_H

#include "host/analysis/navigation/columns.h"

// It begins as zeros.
typedef struct hm_floor_map {
    double centre[2];
    double height;               // of the plane at the centre
    double slope[2];             // the plane's rise for a cell along x and y
    int tiles[2];                // along x and y
    HM_ARRAY(float) corrections; // for each tile, row by row, the floor's height over the plane
} hm_floor_map;

// Fills in a zeroed floor from the map, starting under the scanner. Refuses where the map shows no floor there. The
// caller frees the floor even after a failure.
hm_status hm_floor_find(const hm_columns *columns, const double scanner[3], hm_floor_map *floor, hm_error *error);

// Fills in a zeroed floor that is level at a known height. The caller frees it even after a failure.
hm_status hm_floor_set_level(const hm_columns *columns, double height, hm_floor_map *floor, hm_error *error);

// Frees a floor's tiles.
void hm_floor_free(hm_floor_map *floor);

// Whether the map around the scanner lies all in the scanner's own plane, as that of a 2D lidar does.
bool hm_is_scan_plane(const hm_columns *columns, const double scanner[3]);

// The floor's height at the middle of a column.
double hm_floor_height(const hm_floor_map *floor, int x, int y);

#endif
