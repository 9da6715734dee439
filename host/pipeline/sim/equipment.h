// The kinds of things that stand in a simulated hall.
#ifndef HM_HOST_PIPELINE_SIM_EQUIPMENT_H
#define HM_HOST_PIPELINE_SIM_EQUIPMENT_H

#include "base/mesh.h"

enum {
    HM_EQUIPMENT_MOVABLE = 1 << 0, // comes and goes between surveys
    HM_EQUIPMENT_MACHINE = 1 << 1, // may slide between surveys
    HM_EQUIPMENT_SMALL = 1 << 2    // is only in halls that ask for small equipment
};

typedef struct hm_equipment {
    const char *name;
    int count;                    // in a hall of 50 x 34 m
    unsigned traits;              // HM_EQUIPMENT bits
    void (*build)(hm_mesh *mesh); // standing on z = 0, around the origin
} hm_equipment;

// The small kinds come last.
enum { HM_EQUIPMENT_KINDS = 17, HM_SMALL_EQUIPMENT_KINDS = 6 };

// The largest come first, as they are the hardest to find room for.
extern const hm_equipment hm_equipment_kinds[HM_EQUIPMENT_KINDS];

#endif
