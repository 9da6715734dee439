// The people in a simulated hall.
#ifndef HM_HOST_PIPELINE_SIM_PEOPLE_H
#define HM_HOST_PIPELINE_SIM_PEOPLE_H

#include "host/pipeline/sim/hall.h"

// Adds to a mesh people who stand anywhere on the free floor, but not where the sensor is. Each seed gives other
// places.
void hm_add_standing_people(const hm_hall *hall, uint64_t seed, const double sensor_position[3], hm_mesh *mesh);

// Adds to a mesh people who walk up and down the round, as they are this many seconds after its start. Those who would
// be where the sensor is are left out.
void hm_add_walking_people(const hm_hall *hall, uint64_t seed, double time, const double sensor_position[3],
                           hm_mesh *mesh);

#endif
