// The kinds of things that stand in a simulated hall.
#ifndef HM_HOST_SIM_EQUIPMENT_H
#define HM_HOST_SIM_EQUIPMENT_H

#include "base/mesh.h"

typedef struct hm_equipment {
    const char *name;
    int count;                    // in a hall of 50 x 34 m
    bool movable;                 // comes and goes between surveys
    void (*build)(hm_mesh *mesh); // standing on z = 0, around the origin
} hm_equipment;

enum { HM_EQUIPMENT_KINDS = 11 };

// The largest come first, as they are the hardest to find room for.
extern const hm_equipment hm_equipment_kinds[HM_EQUIPMENT_KINDS];

#endif
