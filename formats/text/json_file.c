// Whole files at once.
#include "formats/text/json_file.h"

#include <string.h>

#include "formats/io/input.h"
#include "formats/io/output.h"

hm_status hm_json_read(const char *path, cJSON **object, hm_error *error) {
    hm_bytes text = {0};
    hm_status status = hm_read_text_file(path, HM_MAX_JSON_FILE_BYTES, &text, error);
    status = status == HM_OK ? hm_json_parse(text.items, text.count, object, error) : status;
    hm_array_free(&text);
    return hm_placed(status, error, "%s", path);
}

hm_status hm_json_write(const char *path, const cJSON *object, hm_error *error) {
    char *text = hm_json_print(object);
    const hm_status status = text ? hm_write_file(path, (const hm_span[]){{text, strlen(text)}, {"\n", 1}}, 2, error)
                                  : hm_fail_memory(error);
    free(text);
    return status;
}
