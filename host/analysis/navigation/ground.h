// Where a round robot can go: over floor whose space was seen free, or that a robot has stood on.
#ifndef HM_HOST_ANALYSIS_NAVIGATION_GROUND_H
#define HM_HOST_ANALYSIS_NAVIGATION_GROUND_H

#include "host/analysis/change/rules.h"
#include "host/analysis/navigation/floor.h"

// Flags of a column. One that is neither blocked nor open is unknown.
enum {
    HM_GROUND_BLOCKED = 1, // by something in the robot's way, a drop or a keep-out zone
    HM_GROUND_OPEN = 2,    // nothing is in the robot's way on this column
    HM_GROUND_CLEAR = 4,   // every column within the robot's radius is open
    HM_GROUND_TIGHT =
        8, // not clear, but a robot has been there and still has room, or this one has to get away from there
    HM_GROUND_SOLID = 16, // what blocks it is a surface

    HM_GROUND_PASSABLE = HM_GROUND_CLEAR | HM_GROUND_TIGHT // with either, the robot's middle may be on the column
};

// How a map's voxels are read.
typedef enum hm_ground_source {
    HM_AS_SEEN,    // only what was seen free is open
    HM_OPTIMISTIC, // what is unknown is open too
    HM_AS_DESIGNED // they are a twin's surfaces, which have no noise and no free space
} hm_ground_source;

typedef struct hm_ground_options {
    double robot_radius;
    double heights[2]; // over the floor, between which things are in the way; a top of 0 is 20 cm over the scanner
    const hm_regions *keep_out; // may be null
    hm_ground_source source;
    double level_floor_z; // the z of a floor that is known to be level, or NaN for the floor that the map shows
    hm_box bounds;        // empty for all of the map within 250 m
} hm_ground_options;

// The options for a scanned map with an unknown floor and no keep-out zones.
hm_ground_options hm_default_ground_options(double robot_radius);

// It begins as zeros. Its columns refer to the map.
typedef struct hm_ground {
    hm_ground_options options;
    hm_columns columns;
    hm_floor_map floor;
    double start[3]; // the scanner's position in the hall
    size_t start_column;
    double scanner_height;   // over the floor, in cells
    double radius;           // the robot's, in cells
    bool is_planar;          // the map is a 2D lidar's, and the floor's height is assumed
    HM_ARRAY(uint8_t) flags; // for each column
} hm_ground;

// Fills in a zeroed ground for a robot whose scanner is at a position in the hall. Refuses a position outside the map,
// or with no floor under it. The caller frees the ground even after a failure.
hm_status hm_ground_find(hm_context *context, const hm_map *map, const double scanner[3],
                         const hm_ground_options *options, hm_ground *ground, hm_error *error);

// Copies a ground, and makes all columns clear that would be so for a robot with a share of the radius. The copy
// borrows the floor, so the caller frees only its flags, even after a failure. False where memory runs out.
bool hm_ground_for_smaller_robot(const hm_ground *ground, double radius_share, hm_ground *copy);

// Frees a ground's floor and flags.
void hm_ground_free(hm_ground *ground);

// The column under a point of the hall, or the nearest one.
size_t hm_ground_column(const hm_ground *ground, const double point[3]);

// Gives the scanner's position in the hall when the robot is on a column.
void hm_ground_station(const hm_ground *ground, size_t column, double position[3]);

// How many metres a point of the hall is above the floor.
double hm_ground_height_of(const hm_ground *ground, const double point[3]);

#endif
