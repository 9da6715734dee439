// Bytes as text.
#include <stdlib.h>

#include "base/json.h"

bool hm_json_add_base64(cJSON *parent, const char *name, const void *bytes, size_t size) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=";
    const uint8_t *from = bytes;
    char *text = calloc(size / 3 + 2, 4);
    for (size_t i = 0; i < size && text; i += 3) {
        const uint32_t group =
            (uint32_t)(from[i] << 16 | (i + 1 < size ? from[i + 1] << 8 : 0) | (i + 2 < size ? from[i + 2] : 0));
        for (size_t j = 0; j < 4; j++) {
            text[i / 3 * 4 + j] = digits[i + j <= size ? group >> (18 - 6 * j) & 63 : 64];
        }
    }
    const bool added = text && hm_json_add(parent, name, cJSON_CreateString(text));
    free(text);
    return added;
}
