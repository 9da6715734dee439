// The floor as the map shows it: a plane through the floor under the scanner, corrected tile by tile. All is in cells.
#ifndef HM_HOST_ANALYSIS_NAVIGATION_FLOOR_H
#define HM_HOST_ANALYSIS_NAVIGATION_FLOOR_H

#include "host/analysis/navigation/columns.h"

typedef struct hm_floor_map {
    double centre[2];
    double height; // of the plane at the centre
    double slope[2];
    int tiles[2];
    HM_ARRAY(float) corrections;
} hm_floor_map;

// Fills in a zeroed floor, which the caller frees even on failure. Refuses where the map shows no floor under the
// scanner.
hm_status hm_floor_find(const hm_columns *columns, const double scanner[3], hm_floor_map *floor, hm_error *error);
// The same for a level floor whose height is known.
hm_status hm_floor_lay(const hm_columns *columns, double height, hm_floor_map *floor, hm_error *error);
void hm_floor_free(hm_floor_map *floor);

// Whether the map around the scanner is all in the scanner's own plane, as that of a 2D lidar is.
bool hm_is_scan_plane(const hm_columns *columns, const double scanner[3]);

// At the middle of a column.
double hm_floor_height(const hm_floor_map *floor, int x, int y);

#endif
