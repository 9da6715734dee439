// Passes whole files to the JSON parser, and takes them from the JSON printer.
#include "formats/text/json_file.h"

#include <string.h>

#include "formats/io/input.h"
#include "formats/io/output.h"

hm_status hm_json_read_limited(const char *path, size_t max_bytes, cJSON **object, hm_error *error) {
    hm_bytes text = {0};
    hm_status status = hm_read_text_file(path, max_bytes, &text, error);
    if (status == HM_OK) {
        status = hm_json_parse(text.items, text.count, object, error);
    }
    hm_array_free(&text);
    return status;
}

hm_status hm_json_read(const char *path, cJSON **object, hm_error *error) {
    HM_TRY_AT(hm_json_read_limited(path, HM_MAX_JSON_FILE_BYTES, object, error), error, "%s", path);
    return HM_OK;
}

hm_status hm_json_write(const char *path, const cJSON *object, hm_error *error) {
    char *text = hm_json_print(object);
    HM_TRY_ALLOC(text, error);

    const hm_span parts[] = {{text, strlen(text)}, {"\n", 1}};
    const hm_status status = hm_write_file(path, parts, HM_COUNT_OF(parts), error);
    free(text);
    return status;
}
