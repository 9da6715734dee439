// What real halls and sensors add to an ideal scan. Each effect is a bit, and all are off by default.
#ifndef HM_HOST_PIPELINE_SIM_EFFECTS_H
#define HM_HOST_PIPELINE_SIM_EFFECTS_H

#include "base/error.h"

enum {
    HM_EFFECT_PEOPLE = 1 << 0,         // they walk along the aisles, or stand in new places for each tripod station
    HM_EFFECT_FENCES = 1 << 1,         // mesh fences on one side of each aisle
    HM_EFFECT_GLASS = 1 << 2,          // glass panes on the other side
    HM_EFFECT_POLISHED_FLOOR = 1 << 3, // the floor mirrors grazing rays
    HM_EFFECT_DRIFT = 1 << 4,          // the pose error wanders smoothly along the round instead of being white noise
    HM_EFFECT_MIXED_PIXELS = 1 << 5,   // a beam that straddles a depth edge returns a range between the two surfaces
    HM_EFFECT_DUST = 1 << 6,           // a few rays return from the air
    HM_EFFECT_LOST_RETURNS = 1 << 7,   // some rays return nothing
    HM_EFFECT_BODY = 1 << 8,           // parts of the robot are in view, 0.5 to 1.1 m from the sensor

    // These need a generated hall. The others work in any scene.
    HM_HALL_EFFECTS = HM_EFFECT_PEOPLE | HM_EFFECT_FENCES | HM_EFFECT_GLASS | HM_EFFECT_POLISHED_FLOOR | HM_EFFECT_DRIFT
};

// Sets `effects` to the bits of a list of names that commas or blanks divide, such as "people,mixed-pixels". It refuses
// an unknown name, and suggests the nearest.
hm_status hm_effects_parse(const char *names, unsigned *effects, hm_error *error);

#endif
