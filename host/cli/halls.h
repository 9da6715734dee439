// The options of a server's halls, from its settings and any file of --halls.
#ifndef HM_HOST_CLI_HALLS_H
#define HM_HOST_CLI_HALLS_H

#include "host/cli/command.h"
#include "host/fleet/server/server.h"

// What a hall's options point to.
typedef struct hm_hall_setup {
    hm_settings settings; // only those that the file of --halls gives this hall
    hm_sensor sensor;
    hm_path folder;
    cJSON *rules; // those that were given
} hm_hall_setup;

// It begins as zeros, and must not be moved, since the options point into it.
typedef struct hm_halls {
    cJSON *json; // the file of --halls, which holds the halls' names
    size_t count;
    hm_hall_setup setups[HM_MAX_HALLS];
    hm_service_options options[HM_MAX_HALLS];
} hm_halls;

// Fills in the options of each hall in the file of --halls, or of one hall without a name. They also point into the
// settings, which must outlive them. The caller frees the halls even after a failure.
hm_status hm_halls_from(const hm_settings *settings, hm_halls *halls, hm_error *error);
// Frees all that the halls own, but not the struct itself.
void hm_halls_free(hm_halls *halls);

// Returns a receiver that writes the server's log in the form that --log asks for. The hall's name is empty for the
// server as a whole, and must outlive the receiver.
hm_warnings hm_log_for(const hm_settings *settings, const char *hall, bool is_warning);

#endif
