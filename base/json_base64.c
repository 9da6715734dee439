// Bytes as Base64 text (RFC 4648).
#include <stdlib.h>

#include "base/json.h"

// Writes four characters for one to three bytes.
static void encode_group(const uint8_t *bytes, size_t count, char text[4]) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

    uint32_t bits = 0;
    for (size_t i = 0; i < 3; i++) {
        bits = bits << 8 | (i < count ? bytes[i] : 0U);
    }

    for (size_t i = 0; i < 4; i++) {
        if (i <= count) {
            text[i] = digits[bits >> (18 - 6 * i) & 63];
        } else {
            text[i] = '=';
        }
    }
}

bool hm_json_add_base64(cJSON *parent, const char *name, const void *bytes, size_t size) {
    // There is room for a last, partial group and for the closing zero.
    char *text = calloc(size / 3 + 2, 4);
    if (!text) {
        return false;
    }

    for (size_t first = 0; first < size; first += 3) {
        encode_group((const uint8_t *)bytes + first, size - first < 3 ? size - first : 3, text + first / 3 * 4);
    }

    const bool added = hm_json_add(parent, name, cJSON_CreateString(text));
    free(text);
    return added;
}
