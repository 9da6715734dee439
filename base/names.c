// UTF-8 validation and edit distances.
#include "base/names.h"

#include <ctype.h>
#include <stdint.h>
#include <string.h>

enum {
    LONGEST_COMPARED = 64,    // bytes of a name that count in its edit distance
    SHORTEST_ABBREVIATION = 3 // bytes; fewer are a part of too many names
};

// The length in bytes of the printable character at the start of the text, or 0 where there is none.
static size_t printable_length(const char *text) {
    // The least code point for each length. Below it lie the control characters and the overlong encodings.
    static const uint32_t least_code[] = {0, 0x20, 0xA0, 0x800, 0x10000};

    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80) {
        const bool is_control = bytes[0] < least_code[1] || bytes[0] == 0x7F;
        return is_control ? 0 : 1;
    }

    const bool is_lead_byte = bytes[0] >= 0xC0 && bytes[0] < 0xF8;
    if (!is_lead_byte) {
        return 0;
    }

    const size_t length = 2U + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    uint32_t code = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        const bool is_continuation = (bytes[i] & 0xC0) == 0x80;
        if (!is_continuation) {
            return 0;
        }
        code = code << 6 | (bytes[i] & 0x3FU);
    }

    const bool is_surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code >= least_code[length] && code <= 0x10FFFF && !is_surrogate ? length : 0;
}

bool hm_is_printable(const char *text) {
    while (*text) {
        const size_t length = printable_length(text);
        if (length == 0) {
            return false;
        }
        text += length;
    }
    return true;
}

void hm_make_printable(char *text) {
    while (*text) {
        const size_t length = printable_length(text);
        if (length == 0) {
            *text++ = '?';
        } else {
            text += length;
        }
    }
}

// The Levenshtein distance, whatever the case. It keeps one row of the usual table.
static size_t edit_distance(const char *typed, const char *known) {
    const size_t length = strnlen(known, LONGEST_COMPARED);
    size_t row[LONGEST_COMPARED + 1];
    for (size_t j = 0; j <= length; j++) {
        row[j] = j;
    }

    for (size_t i = 0; i < LONGEST_COMPARED && typed[i]; i++) {
        size_t diagonal = row[0];
        row[0]++;
        for (size_t j = 0; j < length; j++) {
            const bool differs = tolower((unsigned char)typed[i]) != tolower((unsigned char)known[j]);
            const size_t replace = diagonal + differs;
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
        // An abbreviation is as good as a single typing error.
        const bool abbreviates = strlen(typed) >= SHORTEST_ABBREVIATION && strstr(candidates[i], typed);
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
