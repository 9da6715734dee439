// Reading settings from JSON files.
#ifndef HM_HOST_CLI_CONFIG_H
#define HM_HOST_CLI_CONFIG_H

#include "host/core/settings/values.h"

// Reads a file with one JSON object of settings, which may be those of any command. Settings that were given already
// keep their values. After a failure, whose message names the file, no setting has changed.
hm_status hm_read_config(const char *path, hm_settings *settings, hm_error *error);

// Reads an object of settings that came from the file at `path`, to which its own paths are relative. Settings that
// were given already keep their values. After a failure, whose message names the file, no setting has changed.
hm_status hm_read_config_object(const cJSON *object, const char *path, hm_settings *settings, hm_error *error);

#endif
