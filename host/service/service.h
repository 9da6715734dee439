// The fleet map server.
//
// The calling thread owns the socket and never computes. One writer owns the map and takes requests in the order of
// their arrival. It passes long questions on to one reader, which answers from its own copy of the map.
#ifndef HM_HOST_SERVICE_SERVICE_H
#define HM_HOST_SERVICE_SERVICE_H

#include "hallmap/hallmap.h"
#include "host/map/filter.h"
#include "host/plan/options.h"

// What its pointers name must outlive the service.
typedef struct hm_service_options {
    const char *endpoint;
    const char *data_folder;
    const char *model_path;  // may be null
    double resolution;       // 0: the data folder's, or else the model's, or else HM_DEFAULT_RESOLUTION
    const hm_sensor *sensor; // for scans that name none; null: inferred from each
    uint64_t journal_bytes;  // after which a checkpoint is written and the journal begins again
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

// Recovers the map from the data folder and binds the socket.
hm_status hm_service_open(const hm_service_options *options, hm_service **service, hm_error *error);
void hm_service_close(hm_service *service);

const char *hm_service_endpoint(const hm_service *service);
// Not while the service runs.
const hm_map *hm_service_map(const hm_service *service);

// Answers requests until the file becomes readable. It then answers those that it has taken, and writes a checkpoint.
hm_status hm_service_run(hm_service *service, int stop_file, hm_error *error);

#endif
