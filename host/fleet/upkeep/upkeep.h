// Backs up, checks and repairs a hall's data folder, as docs/operating.md describes. None of them changes the folder.
// Damage is no failure: the answer lists it, and has `sound` false.
#ifndef HM_HOST_FLEET_UPKEEP_UPKEEP_H
#define HM_HOST_FLEET_UPKEEP_UPKEEP_H

#include "base/json.h"
#include "hallmap/context.h"

// Copies the folder as it is at one instant, whether or not a server is using it, and checks the copy. All its files
// are open at once.
hm_status hm_backup_folder(hm_context *context, const char *folder, const char *output, cJSON *answer, hm_error *error);
// Verifies every file, and says what a repair would lose. Refuses a folder that a server is using.
hm_status hm_check_folder(hm_context *context, const char *folder, cJSON *answer, hm_error *error);
// Does hm_check_folder, and writes a new folder with all that is sound, on which a server starts.
hm_status hm_repair_folder(hm_context *context, const char *folder, const char *output, cJSON *answer, hm_error *error);

#endif
