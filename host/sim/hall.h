// A generated factory hall: a closed building with columns and roof beams, aisles, and equipment between them.
#ifndef HM_HOST_SIM_HALL_H
#define HM_HOST_SIM_HALL_H

#include "formats/twin.h"
#include "host/map/scene.h"

typedef struct hm_hall_options {
    double size[3]; // the floor begins at the origin
    uint64_t seed;
    int changes; // this many movable objects are taken away, and as many others put down; all else stays as it is
} hm_hall_options;

hm_hall_options hm_default_hall_options(void);

typedef enum hm_object_fate { HM_OBJECT_KEPT, HM_OBJECT_REMOVED, HM_OBJECT_ADDED } hm_object_fate;

typedef struct hm_hall_object {
    char name[40];
    int kind; // in hm_equipment_kinds
    hm_object_fate fate;
    hm_pose pose;
    hm_box bounds;
} hm_hall_object;

typedef struct hm_hall {
    hm_hall_options options;
    int aisles; // along the length; one more at each end joins them
    HM_ARRAY(hm_hall_object) objects;
    hm_twin twin; // the building, and then the objects that are there
    hm_scene *scene;
} hm_hall;

hm_status hm_hall_new(const hm_hall_options *options, hm_hall **hall, hm_error *error);
void hm_hall_destroy(hm_hall *hall);

// The round winds through all aisles.
double hm_hall_round_length(const hm_hall *hall);
// The place and heading at a share of it, from 0 to 1.
void hm_hall_round(const hm_hall *hall, double share, double place[2], double *heading);

#endif
