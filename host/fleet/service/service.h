// One hall of the fleet map server.
//
// One thread, the writer, owns the map and the hall's state. It passes long questions on to a second, the reader, which
// answers from its own copy of the map.
#ifndef HM_HOST_FLEET_SERVICE_SERVICE_H
#define HM_HOST_FLEET_SERVICE_SERVICE_H

#include "hallmap/hallmap.h"
#include "host/analysis/plan/options.h"
#include "host/core/integrate/filter.h"
#include "host/fleet/service/queue.h"

// What its pointers name must outlive the service.
typedef struct hm_service_options {
    const char *name; // empty for a server's only hall
    const char *data_folder;
    const char *model_path;  // may be null
    double resolution;       // 0: the data folder's, or else the model's, or else the setting's default
    const hm_sensor *sensor; // for scans that name none; null: inferred from each
    uint64_t journal_bytes;  // after which a checkpoint is written and the journal begins again
    bool syncs;              // each record is on the disk before its request is answered
    bool keeps_journal;      // its files are moved aside after a checkpoint, and not deleted
    uint64_t undo_bytes;     // the most that the past may take on the disk; 0 to keep none
    double snapshot_seconds; // between periodic snapshots; 0 for none
    size_t kept_snapshots;   // of the periodic ones
    hm_context_options context;
    hm_scan_filter filter; // for scans that bring none
    bool trusts_scans;     // they are not screened
    bool refines_poses;    // for scans that do not say
    bool keeps_poses;      // for scans that do not say: they are not corrected against the model
    double mount[6];       // for scans that bring none: the sensor's x, y, z, roll, pitch and yaw on its robot
    const cJSON *rules;    // those that flags gave; may be null
    hm_planning planning;  // for requests that do not say otherwise
    size_t count;          // of the stations that `next` offers, unless its request says otherwise
    hm_warnings warnings;  // called from any of the threads
    hm_warnings notes;     // for news that is no fault; called from any of the threads
} hm_service_options;

// Recovers the hall from its data folder. Its replies and events will go to the outbox. It is set only on success.
hm_status hm_service_open(const hm_service_options *options, hm_outbox *outbox, hm_service **service, hm_error *error);
// The service may be null. If it was started, it must have been stopped.
void hm_service_close(hm_service *service);

// The hall's map, which must not be looked at while the service runs.
const hm_map *hm_service_map(const hm_service *service);

// Starts the threads. Stop the service even after a failure.
hm_status hm_service_start(hm_service *service, hm_error *error);
// Takes a decoded job over. It comes back through the outbox with its reply.
void hm_service_submit(hm_service *service, hm_job *job);
// Sets off the periodic work. Call it about once a second, from the thread that submits.
void hm_service_tick(hm_service *service);
// Ends the threads and writes a checkpoint. Call it once every job has been answered.
hm_status hm_service_stop(hm_service *service, hm_error *error);

#endif
