// One hall of the fleet map server.
//
// One writer owns the map. It passes long questions on to one reader, which answers from its own copy of the map.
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
    double resolution;       // 0: the data folder's, or else the model's, or else HM_DEFAULT_RESOLUTION
    const hm_sensor *sensor; // for scans that name none; null: inferred from each
    uint64_t journal_bytes;  // after which a checkpoint is written and the journal begins again
    bool syncs, keeps_journal;
    double snapshot_seconds; // 0 for none
    size_t kept_snapshots;
    hm_context_options context;
    hm_scan_filter filter; // for scans that bring none
    bool refines_poses;
    double mount[6];      // likewise: x, y, z, roll, pitch and yaw
    const cJSON *rules;   // those that flags gave; may be null
    hm_planning planning; // these two are what requests do not say otherwise
    size_t count;
    hm_warnings warnings; // called from any of the threads
    hm_warnings notes;    // the same for what is not wrong
} hm_service_options;

#define HM_DEFAULT_RESOLUTION 0.1

typedef struct hm_service hm_service;

// Where the halls leave their replies and events.
typedef struct hm_outbox {
    hm_queue queue;
    int signal; // an eventfd
} hm_outbox;

void hm_outbox_post(hm_outbox *outbox, hm_job *job);

// Recovers the map from the data folder.
hm_status hm_service_open(const hm_service_options *options, hm_outbox *outbox, hm_service **service, hm_error *error);
void hm_service_close(hm_service *service);

// Not while the service runs.
const hm_map *hm_service_map(const hm_service *service);

hm_status hm_service_start(hm_service *service, hm_error *error);
// Takes a decoded job over.
void hm_service_submit(hm_service *service, hm_job *job);
// About once a second, from the thread that submits.
void hm_service_tick(hm_service *service);
// Once every job has been answered. It writes a checkpoint.
hm_status hm_service_stop(hm_service *service, hm_error *error);

#endif
