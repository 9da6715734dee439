// The inside of a service, by the thread that each part belongs to.
#ifndef HM_HOST_FLEET_SERVICE_SERVICE_STATE_H
#define HM_HOST_FLEET_SERVICE_SERVICE_STATE_H

#include "host/analysis/plan/estimate.h"
#include "host/fleet/service/contact.h"
#include "host/fleet/service/offers.h"
#include "host/fleet/service/pieces.h"
#include "host/fleet/service/service.h"
#include "host/fleet/service/store.h"
#include "host/fleet/service/views.h"
#include "host/fleet/service/worker.h"
#include "host/fleet/state/hall_state.h"

struct hm_service {
    // These do not change while the service runs.
    hm_service_options options;
    hm_outbox *outbox;

    // The writer holds the lock while it changes its map or the hall's state, and reads them without it. The reader
    // holds it while it copies from them.
    pthread_mutex_t hall_lock;
    hm_hall_state hall;

    // The writer appends to its journal, and the reader writes its checkpoints.
    hm_store store;

    // The writer's.
    hm_worker writer;
    hm_assemblies assemblies;
    struct hm_screen *screen;   // null until it is needed; the reader shares its search for a lost robot
    hm_contacts contacts;       // the metrics read them too, under their own lock
    double route_review_due;    // in hm_seconds
    uint64_t published_version; // of the last event that has gone out

    // The reader's.
    hm_worker reader;
    hm_attachments reader_state; // copies of the tripod's map and, for an operation that saves, of the hall's state
    hm_estimate estimate;
    hm_kept_views views;
    hm_offers offers;
    uint64_t snapshot_records; // of the journal, at the last periodic snapshot

    // The dispatcher's.
    double snapshot_due; // in hm_seconds
};

#endif
