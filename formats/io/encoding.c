// Guesses a text's encoding, and converts it through iconv.
#include "formats/io/encoding.h"

#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>

#include "formats/io/cursor.h"

enum {
    SAMPLED_CHARACTERS = 4,
    // No character of a single-byte code page takes more than three bytes in UTF-8.
    MAX_UTF8_EXPANSION = 3
};

const char *hm_detect_utf16(const char *start, size_t size) {
    if (hm_starts_with(start, size, "\xFF\xFE")) {
        return "UTF-16LE";
    }
    if (hm_starts_with(start, size, "\xFE\xFF")) {
        return "UTF-16BE";
    }
    if (size / 2 < SAMPLED_CHARACTERS) {
        return NULL;
    }

    // Without a byte-order mark, UTF-16 shows itself by a zero in every other byte.
    int even_zeros = 0, odd_zeros = 0;
    for (size_t i = 0; i < SAMPLED_CHARACTERS; i++) {
        even_zeros += start[2 * i] == 0;
        odd_zeros += start[2 * i + 1] == 0;
    }
    if (even_zeros == 0 && odd_zeros == SAMPLED_CHARACTERS) {
        return "UTF-16LE";
    }
    if (even_zeros == SAMPLED_CHARACTERS && odd_zeros == 0) {
        return "UTF-16BE";
    }
    return NULL;
}

// Returns null if the text is not valid in that encoding.
static char *convert_from(const char *encoding, const char *text) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        return NULL;
    }

    size_t left = strlen(text), capacity = MAX_UTF8_EXPANSION * left;
    char *converted = calloc(capacity + 1, 1);
    char *from = (char *)text, *to = converted;
    if (converted && iconv(converter, &from, &left, &to, &capacity) == SIZE_MAX) {
        free(converted);
        converted = NULL;
    }

    iconv_close(converter);
    return converted;
}

char *hm_to_utf8(const char *text) {
    // Windows-1252 leaves a few bytes undefined, and Latin-1 none.
    static const char *const encodings[] = {"UTF-8", "WINDOWS-1252", "ISO-8859-1", NULL};

    char *converted = NULL;
    for (const char *const *encoding = encodings; *encoding && !converted; encoding++) {
        converted = convert_from(*encoding, text);
    }
    return converted;
}
