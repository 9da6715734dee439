// The options of a server's halls, from its settings and any file of --halls.
#ifndef HM_HOST_CLI_HALLS_H
#define HM_HOST_CLI_HALLS_H

#include "host/cli/command.h"
#include "host/fleet/server/server.h"

// What a hall's options point to.
typedef struct hm_hall_setup {
    hm_settings settings;
    hm_sensor sensor;
    hm_path folder;
    cJSON *rules;
} hm_hall_setup;

// It begins as zeros, and is freed even after a failure.
typedef struct hm_halls {
    cJSON *json;
    size_t count;
    hm_hall_setup setups[HM_MAX_HALLS];
    hm_service_options options[HM_MAX_HALLS];
} hm_halls;

hm_status hm_halls_from(const hm_settings *settings, hm_halls *halls, hm_error *error);
void hm_halls_free(hm_halls *halls);

// Lines with the time on standard error, plain or as JSON. The hall's name must outlive them.
hm_warnings hm_log_for(const hm_settings *settings, const char *hall, bool is_warning);

#endif
