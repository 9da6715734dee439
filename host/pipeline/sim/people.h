// The people in a simulated hall. Both functions leave out those who would stand in the sensor's place.
#ifndef HM_HOST_PIPELINE_SIM_PEOPLE_H
#define HM_HOST_PIPELINE_SIM_PEOPLE_H

#include "host/pipeline/sim/hall.h"

// Adds people who stand anywhere on the free floor. Each seed gives other places.
void hm_add_standing_people(const hm_hall *hall, uint64_t seed, const double sensor_position[3], hm_mesh *mesh);

// Adds people who walk up and down the round, as they are this many seconds after its start.
void hm_add_walking_people(const hm_hall *hall, uint64_t seed, double time, const double sensor_position[3],
                           hm_mesh *mesh);

#endif
