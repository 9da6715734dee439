// Reads a whole file and parses it.
#include "formats/json_file.h"

#include "formats/input.h"

static hm_status read_file(hm_input *input, hm_bytes *text, cJSON **object, hm_error *error) {
    HM_TRY(hm_input_read_array(input, HM_MAX_JSON_FILE_BYTES + 1, text, error));
    if (text->count > HM_MAX_JSON_FILE_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT, "it is larger than the limit of %d bytes for JSON",
                       HM_MAX_JSON_FILE_BYTES);
    }
    return hm_json_parse(text->items, text->count, object, error);
}

hm_status hm_json_read(const char *path, cJSON **object, hm_error *error) {
    hm_input *input = NULL;
    hm_bytes text = {0};
    hm_status status = hm_input_open(path, &input, error);
    if (status == HM_OK) {
        status = read_file(input, &text, object, error);
    }
    hm_input_close(input);
    hm_array_free(&text);
    return hm_placed(status, error, "%s", path);
}
