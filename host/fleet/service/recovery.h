// Brings a hall back from its model and its data folder, and leaves it there. The threads must not be running.
#ifndef HM_HOST_FLEET_SERVICE_RECOVERY_H
#define HM_HOST_FLEET_SERVICE_RECOVERY_H

#include "host/fleet/service/service.h"

// What `hallmap repair` leaves in a folder: the op of a record that stands in for a lost one, and its report's file.
#define HM_LOST_OP "lost"
#define HM_REPAIR_REPORT "repair.json"

// Opens the model and the store, loads the checkpoint, replays the journal, and applies the flags. The workers must
// have their contexts, and get their maps here. Close the service after a failure.
hm_status hm_service_recover(hm_service *service, hm_error *error);
// Writes a checkpoint of the writer's map and the hall's state, and retires the whole journal.
hm_status hm_service_final_checkpoint(hm_service *service, hm_error *error);

#endif
