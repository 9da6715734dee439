// Decodes Netpbm's grey maps: plain ones, whose samples are decimal text, and raw ones.
#include <ctype.h>

#include "formats/io/image_formats.h"

static const char plain_magic[] = "P2", raw_magic[] = "P5";

bool hm_is_pgm(const char *start, size_t size) {
    return hm_starts_with(start, size, raw_magic) || hm_starts_with(start, size, plain_magic);
}

static void skip_space_and_comments(hm_cursor *text) {
    bool is_in_comment = false;
    for (; text->left > 0; hm_skip(text, 1)) {
        const char letter = *text->at;
        if (letter == '#') {
            is_in_comment = true;
        } else if (letter == '\n' || letter == '\r') {
            is_in_comment = false;
        } else if (!is_in_comment && !isspace((unsigned char)letter)) {
            return;
        }
    }
}

static bool is_at_digit(const hm_cursor *text) {
    return !text->overran && text->left > 0 && isdigit((unsigned char)*text->at);
}

// Takes the next decimal number, and marks the cursor as overrun if there is none.
static size_t take_decimal(hm_cursor *text) {
    skip_space_and_comments(text);
    if (!is_at_digit(text)) {
        text->overran = true;
        return 0;
    }

    // No valid number exceeds the limit on pixels, and stopping there prevents an overflow.
    size_t value = 0;
    while (is_at_digit(text) && value <= HM_MAX_PIXELS) {
        value = 10 * value + (size_t)(*text->at - '0');
        hm_skip(text, 1);
    }
    return value;
}

// A raw sample takes two bytes, the high one first, if white does not fit in one.
static size_t take_raw_sample(hm_cursor *file, size_t white) {
    size_t high = 0;
    if (white > UINT8_MAX) {
        high = hm_take_uint(file, 1);
    }
    return high << 8 | hm_take_uint(file, 1);
}

hm_status hm_pgm_decode(hm_cursor file, hm_image *image, hm_error *error) {
    const bool is_plain = hm_cursor_is(hm_take(&file, strlen(plain_magic)), plain_magic);
    image->width = take_decimal(&file);
    image->height = take_decimal(&file);
    const size_t white = take_decimal(&file);
    hm_skip(&file, 1); // One white-space character ends the header.

    const size_t count = image->width * image->height;
    if (file.overran || white == 0 || white > UINT16_MAX || count == 0 || count > file.left || count > HM_MAX_PIXELS) {
        return hm_fail_input(error, "its PGM header is damaged, or declares more pixels than the file holds");
    }
    HM_TRY_ALLOC(hm_array_resize(&image->pixels, count), error);
    image->white = (unsigned)white;
    image->is_grey = true;

    for (size_t i = 0; i < count; i++) {
        image->pixels.items[i] = (uint16_t)(is_plain ? take_decimal(&file) : take_raw_sample(&file, white));
    }
    if (file.overran) {
        return hm_fail_input(error, "it ends before its last pixel; copy it again");
    }
    return HM_OK;
}
