// JSON files that people write: configs and sensors.
#ifndef HM_FORMATS_TEXT_JSON_FILE_H
#define HM_FORMATS_TEXT_JSON_FILE_H

#include "base/json.h"

enum { HM_MAX_JSON_FILE_BYTES = 1 << 20 };

// hm_json_parse for a file in any encoding that input.h reads. Messages name the file.
hm_status hm_json_read(const char *path, cJSON **object, hm_error *error);
hm_status hm_json_write(const char *path, const cJSON *object, hm_error *error);

#endif
