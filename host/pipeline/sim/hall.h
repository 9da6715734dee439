// A generated factory hall: a closed building with columns and roof beams, aisles, and equipment between them.
#ifndef HM_HOST_PIPELINE_SIM_HALL_H
#define HM_HOST_PIPELINE_SIM_HALL_H

#include "formats/twins/twin.h"
#include "host/core/spatial/scene.h"
#include "host/pipeline/sim/effects.h"

typedef struct hm_hall_options {
    double size[3]; // the floor begins at the origin
    uint64_t seed;
    int changes;    // this many movable objects are taken away, and as many others put down; all else stays as it is
    double density; // the share of the usual equipment; 0 means all of it, or half where small equipment needs room
    bool small_equipment;  // the hall holds small equipment too, and `changes` takes each kind of that in turn
    int slides;            // this many machines slide over the floor without turning
    double slide_distance; // how far each of them slides
    const char *slid_kind; // the name of the equipment that slides; null for any machine
    unsigned effects;      // the hall heeds HM_EFFECT_FENCES and HM_EFFECT_GLASS, which move no object
    const hm_box *boxes;   // solids to add to the building, wherever they are; read only by hm_hall_new
    size_t box_count;
} hm_hall_options;

// Returns the options of a hall of 50 x 34 x 10 m with the usual equipment and no changes.
hm_hall_options hm_default_hall_options(void);

// What the hall's changes and slides have done to an object. A removed object is listed, but not in the twin.
typedef enum hm_object_change { HM_OBJECT_KEPT, HM_OBJECT_REMOVED, HM_OBJECT_ADDED, HM_OBJECT_SLID } hm_object_change;

typedef struct hm_hall_object {
    char name[40];
    int kind; // in hm_equipment_kinds
    hm_object_change change_kind;
    hm_pose pose;
    hm_box bounds;
    hm_pose old_pose;  // before it slid; equal to `pose` for an object that did not
    hm_box old_bounds; // the bounds at the old pose
} hm_hall_object;

typedef struct hm_hall {
    hm_hall_options options;
    int aisles; // along the length; one more at each end joins them
    HM_ARRAY(hm_hall_object) objects;
    HM_ARRAY(hm_box) fixtures; // the bounds of the columns, fences, glass panes and added boxes
    hm_twin twin;    // the building, and then the objects that are there; an object's kind is its shape's index
    hm_scene *scene; // of the twin
    hm_scene *fences, *glass; // null without that effect; only their posts are in the twin and the scene
} hm_hall;

// Generates a hall, which the caller destroys. Equal options give equal halls. It refuses a size outside 6 x 4 x 3.5
// to 1000 x 1000 x 100 m, and more changes or slides than there are objects and room for.
hm_status hm_hall_new(const hm_hall_options *options, hm_hall **hall, hm_error *error);
// Frees a hall, which may be null.
void hm_hall_destroy(hm_hall *hall);

// Whether the box keeps this gap from the walls, the fixtures, and every place that an object has or had.
bool hm_hall_is_free(const hm_hall *hall, const hm_box *box, double gap);

// Returns the length of the round, which is the path that winds through the middles of all aisles.
double hm_hall_round_length(const hm_hall *hall);
// Gives the x, y and heading at a share of the hall's round, from 0 at its start to 1 at its end.
void hm_hall_round(const hm_hall *hall, double share, double place[2], double *heading);

#endif
