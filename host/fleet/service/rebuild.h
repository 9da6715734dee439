// A hall's map built again from its retained past, without one robot's scans over a span; or loaded from a snapshot.
#ifndef HM_HOST_FLEET_SERVICE_REBUILD_H
#define HM_HOST_FLEET_SERVICE_REBUILD_H

#include "host/fleet/service/service_state.h"

// The scans of one robot between two times and between two records. All four ends are included.
typedef struct hm_scan_span {
    char robot[HM_MAX_NAME_BYTES + 1];
    double since, until;
    uint64_t first_record, last_record;
} hm_scan_span;

// Any one thread may work on it at a time, with that thread's context.
typedef struct hm_rebuild {
    hm_service scratch; // takes the records as a server without a model would; its `hall` has the maps
    uint64_t records;   // of the journal, that have been taken
    hm_scan_span wanted;
    hm_scan_span taken; // the tightest span around the scans that have been left out for it
    uint64_t taken_scans;
    HM_ARRAY(hm_scan_span) earlier; // what earlier undos took back; the last record of each is its own
} hm_rebuild;

// A rebuild without a map. Null where memory runs out.
hm_rebuild *hm_rebuild_new(const hm_service_options *options);
// The rebuild may be null.
void hm_rebuild_destroy(hm_rebuild *rebuild);

// Begins with the map of a snapshot, in place of any other.
hm_status hm_rebuild_load(hm_rebuild *rebuild, hm_context *context, const char *path, hm_error *error);
// Begins with the newest base that has none of the wanted scans, or else refuses and says how far back undoing reaches.
// With a null context it only checks that there is one.
hm_status hm_rebuild_begin(hm_rebuild *rebuild, hm_context *context, hm_error *error);
// Takes the journal's records up to this one.
hm_status hm_rebuild_advance(hm_rebuild *rebuild, hm_context *context, uint64_t last_record, hm_error *error);

// Adds a span's `robot`, `since` and `until` to an object. False where memory runs out.
bool hm_scan_span_add_json(const hm_scan_span *span, cJSON *json);

#endif
