// Follows one ray of a simulated scan through the scene and its effects.
#ifndef HM_HOST_PIPELINE_SIM_TRACER_H
#define HM_HOST_PIPELINE_SIM_TRACER_H

#include "base/random.h"
#include "host/core/spatial/scene.h"
#include "host/pipeline/sim/effects.h"

// The world at the moment of one scan. All scenes but the first may be null.
typedef struct hm_tracer {
    const hm_scene *solids; // a polished floor is at z = 0
    const hm_scene *people, *fences, *glass;
    const hm_scene *body; // in the sensor's frame
    hm_pose scene_from_sensor;
    unsigned effects; // HM_EFFECT bits
} hm_tracer;

typedef struct hm_echo {
    double range;      // what the sensor measures, before its noise; infinity for no return
    double true_range; // how far the ray flew before it was first stopped or mirrored
} hm_echo;

// Returns the echo of one ray, whose direction is a unit vector in the sensor's frame. The effects draw from `random`.
hm_echo hm_trace(const hm_tracer *tracer, const double direction[3], hm_random *random);

#endif
