// UTF-8 validation and edit distances.
#include "base/names.h"

#include <ctype.h>
#include <stdint.h>
#include <string.h>

// The length in bytes of the printable character at the start of the text, or 0 where there is none.
static size_t printable_length(const char *text) {
    static const uint32_t least[] = {0, 0x20, 0xA0, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80) {
        return bytes[0] >= least[1] && bytes[0] != 0x7F;
    }
    if (bytes[0] < 0xC0 || bytes[0] >= 0xF8) {
        return 0;
    }
    const size_t length = 2U + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    uint32_t code = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80) {
            return 0;
        }
        code = code << 6 | (bytes[i] & 0x3FU);
    }
    const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code >= least[length] && code <= 0x10FFFF && !surrogate ? length : 0;
}

bool hm_is_printable(const char *text) {
    for (size_t length = 0; *text; text += length) {
        length = printable_length(text);
        if (length == 0) {
            return false;
        }
    }
    return true;
}

void hm_make_printable(char *text) {
    while (*text) {
        const size_t length = printable_length(text);
        if (length == 0) {
            *text++ = '?';
        }
        text += length;
    }
}

static size_t edit_distance(const char *typed, const char *known) {
    enum { LONGEST = 64 };
    const size_t length = strnlen(known, LONGEST);
    size_t row[LONGEST + 1];
    for (size_t j = 0; j <= length; j++) {
        row[j] = j;
    }
    for (size_t i = 0; i < LONGEST && typed[i]; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 0; j < length; j++) {
            const size_t replace = diagonal + (tolower((unsigned char)typed[i]) != tolower((unsigned char)known[j]));
            const size_t insert_or_delete = (row[j] < row[j + 1] ? row[j] : row[j + 1]) + 1;
            diagonal = row[j + 1];
            row[j + 1] = replace < insert_or_delete ? replace : insert_or_delete;
        }
    }
    return row[length];
}

const char *hm_nearest_name(const char *typed, const char *const *candidates, size_t count) {
    const char *nearest = NULL;
    size_t least = SIZE_MAX;
    for (size_t i = 0; i < count; i++) {
        // An abbreviation is as good as a single slip.
        const bool abbreviates = strlen(typed) >= 3 && strstr(candidates[i], typed);
        const size_t distance = abbreviates ? 1 : edit_distance(typed, candidates[i]);
        if (distance < least) {
            least = distance;
            nearest = candidates[i];
        }
    }
    return nearest;
}

int hm_find_name(const char *name, const char *const *candidates, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (strcmp(name, candidates[i]) == 0) {
            return (int)i;
        }
    }
    return -1;
}
