// Sorts changed cells into objects that last, and things that are only sometimes there.
#ifndef HM_HOST_ANALYSIS_CHANGE_OBJECTS_H
#define HM_HOST_ANALYSIS_CHANGE_OBJECTS_H

#include "host/analysis/change/evidence.h"
#include "host/analysis/change/floor.h"
#include "host/analysis/change/rules.h"
#include "host/analysis/change/tolerance.h"

// One direction of a comparison.
typedef struct hm_map_pair {
    hm_difference_kind kind;
    const hm_map *surfaces, *empties;              // of one resolution
    const hm_history *surface_scans, *empty_scans; // that they are from
    const hm_tolerances *tolerances;
    bool follows_version2; // as in hm_detector
} hm_map_pair;

typedef struct hm_object {
    hm_placed_cell *cells; // which a visitor may reorder
    size_t count;
    hm_box bounds;
    hm_tally tally;
} hm_object;

// Receives the objects that are always there, and those that their own map also saw through. Each function returns
// false where memory runs out.
typedef struct hm_object_visitor {
    bool (*lasting)(void *user, const hm_object *object);
    bool (*intermittent)(void *user, const hm_object *object);
    void *user;
} hm_object_visitor;

// Visits the objects in scope and above the floor that are worth at least this much.
hm_status hm_find_objects(hm_context *context, const hm_map_pair *maps, const hm_cell_list *cells,
                          const hm_rules *rules, double least_worth, const hm_object_visitor *visitor, hm_error *error);

#endif
