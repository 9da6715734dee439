// A twin as the environment of a simulated robot, which scans it, collides with it, and covers its surface.
//
// All positions are in the hall's frame.
#ifndef HM_HOST_PIPELINE_SIM_ENVIRONMENT_H
#define HM_HOST_PIPELINE_SIM_ENVIRONMENT_H

#include "host/analysis/plan/targets.h"
#include "host/pipeline/sim/scanner.h"

// It begins as zeros, and is freed even after a failure.
typedef struct hm_environment {
    double origin[3]; // the scanner's first position; the scene counts from it, so survey coordinates stay precise
    hm_scene *scene;

    // For measuring coverage.
    hm_map *empty_map;      // targets belong to a map, and this one gives them only its lattice
    hm_targets surface;     // sample points on the equipment
    HM_ARRAY(bool) is_seen; // for each of those points
} hm_environment;

// Prepares the twin's triangles for casting rays. The origin is where the robot's scanner is at the start.
hm_status hm_environment_build(const hm_twin *twin, const double origin[3], hm_environment *environment,
                               hm_error *error);
// Frees all that the environment holds.
void hm_environment_free(hm_environment *environment);

// Takes a scan from a pose, as hm_scanner_scan does. The scanner's believed pose is then in the hall's frame.
hm_status hm_environment_scan(const hm_environment *environment, hm_scanner *scanner, hm_pool *pool,
                              const hm_pose *hall_from_sensor, uint64_t seed, hm_error *error);

// Moves a scanner's position up or down until it is as high over the floor as the origin is. A position that would
// have to move by 20 cm or more stays as it is.
void hm_environment_follow_floor(const hm_environment *environment, double position[3]);

// Whether anything is within the radius of a robot whose scanner is at this position, from 20 cm over the floor up to
// the scanner.
bool hm_environment_is_blocked(const hm_environment *environment, const double position[3], double radius);

// Begins to measure coverage, with nothing seen. The twin is the one that the environment was built from.
hm_status hm_environment_reset_coverage(hm_environment *environment, const hm_twin *twin, hm_error *error);

// Adds what the sensor sees from a station, by exact rays. Returns the share of the equipment's surface that has been
// seen since hm_environment_reset_coverage, from 0 to 1.
double hm_environment_add_coverage(hm_environment *environment, const hm_sensor *sensor, const double station[3]);

#endif
