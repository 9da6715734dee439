// The edit that puts an earlier or a rebuilt map in the place of the hall's, and sets the findings right.
#ifndef HM_HOST_FLEET_STATE_UNDO_H
#define HM_HOST_FLEET_STATE_UNDO_H

#include "host/fleet/state/hall_state.h"

// It begins as zeros.
typedef struct hm_undo {
    hm_map *map;         // owned, and has the tripod's map as its layer; after the commit these are the old ones
    double since, until; // the times of the first and the last scan that are taken back
    cJSON *event;        // owned: the details that announce it
} hm_undo;

void hm_undo_free(hm_undo *undo);

// Reads a record of the op "undo", and loads the map that it names. The hall does not change.
hm_status hm_undo_read(const hm_hall_state *hall, const cJSON *record, hm_undo *undo, hm_error *error);
// Replaces the maps and announces that. It opens the findings again that were closed in error, and closes those that
// only the scans which are taken back had shown. The hall goes on knowing those scans' ids, so they never count again.
hm_status hm_undo_commit(hm_hall_state *hall, hm_undo *undo, double time, hm_error *error);

// The `reason` of the findings that an undo closes.
#define HM_UNDO_REASON "undone"

#endif
