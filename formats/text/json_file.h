// Reads and writes files that hold one JSON object.
#ifndef HM_FORMATS_TEXT_JSON_FILE_H
#define HM_FORMATS_TEXT_JSON_FILE_H

#include "base/json.h"

// The limit for the files that people write, such as configs and sensors.
enum { HM_MAX_JSON_FILE_BYTES = 1 << 20 };

// Reads a file of at most HM_MAX_JSON_FILE_BYTES, in any encoding that hm_read_text_file takes, as strictly as
// hm_json_parse does. The caller deletes the object. Messages name the file.
hm_status hm_json_read(const char *path, cJSON **object, hm_error *error);

// Reads a JSON file of at most `max_bytes`, in any encoding that hm_read_text_file takes, as strictly as hm_json_parse
// does. The caller deletes the object. Messages do not name the file.
hm_status hm_json_read_limited(const char *path, size_t max_bytes, cJSON **object, hm_error *error);

// Writes the object as one line, durably and in place of any other file at the path. Messages name the file.
hm_status hm_json_write(const char *path, const cJSON *object, hm_error *error);

#endif
