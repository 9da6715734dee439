// A robot's drift in snapshots, and a scan's in the journal. All numbers read back exactly.
#ifndef HM_HOST_FLEET_STATE_DRIFT_JSON_H
#define HM_HOST_FLEET_STATE_DRIFT_JSON_H

#include "base/json.h"
#include "host/analysis/drift/tracker.h"

// Fills an empty object. Returns false where memory runs out or the object is null.
bool hm_drift_tracker_store(const hm_drift_tracker *tracker, cJSON *object);
// Reads what hm_drift_tracker_store wrote.
hm_status hm_drift_tracker_restore(const cJSON *object, hm_drift_tracker *tracker, hm_error *error);

// Fills an empty object with all but the time. Returns false where memory runs out or the object is null.
bool hm_tracked_scan_store(const hm_tracked_scan *tracked, cJSON *object);
// Reads what hm_tracked_scan_store wrote for a scan of this time.
hm_status hm_tracked_scan_restore(const cJSON *object, double time, hm_tracked_scan *tracked, hm_error *error);

#endif
