// Reads a whole file and parses it.
#include "formats/json_file.h"

#include "formats/input.h"

hm_status hm_json_read(const char *path, cJSON **object, hm_error *error) {
    hm_bytes text = {0};
    hm_status status = hm_read_text_file(path, HM_MAX_JSON_FILE_BYTES, &text, error);
    status = status == HM_OK ? hm_json_parse(text.items, text.count, object, error) : status;
    hm_array_free(&text);
    return hm_placed(status, error, "%s", path);
}
