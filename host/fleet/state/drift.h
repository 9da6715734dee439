// Each robot's drift against a model that is a map or a twin. Only the writer calls these functions.
#ifndef HM_HOST_FLEET_STATE_DRIFT_H
#define HM_HOST_FLEET_STATE_DRIFT_H

#include "host/fleet/state/hall_state.h"

// The model's surfaces are fitted anew after an edit, but at most once in this many scans. That is a pass over the
// whole model, and an edit changes only one object, which a measurement takes for clutter until then.
enum { HM_SCANS_BETWEEN_SURFACE_FITS = 500 };

// Decides the correction of a robot's scan. The hall's model must be a map, and the scan's time finite. It changes
// nothing but the model's surfaces, and fails only for memory.
hm_status hm_hall_track_drift(hm_hall_state *hall, const hm_scan_id *id, const hm_drift_scan *scan,
                              hm_tracked_scan *tracked, hm_error *error);

// Advances the robot's tracker by a scan that is in the map, and returns its report. Null if the hall does not know the
// robot, as after memory has run out.
const hm_drift_report *hm_hall_commit_drift(hm_hall_state *hall, const hm_scan_id *id, const hm_tracked_scan *tracked);

#endif
