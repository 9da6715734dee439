// Little-endian fields from a run of bytes. Reading past its end gives zeros and sets a flag, so one check at the end
// will do.
#ifndef HM_FORMATS_IO_CURSOR_H
#define HM_FORMATS_IO_CURSOR_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef struct hm_cursor {
    const char *at;
    size_t left;
    bool overran;
} hm_cursor;

static inline hm_cursor hm_cursor_over(const void *bytes, size_t size) {
    return (hm_cursor){bytes, size, false};
}

// The next bytes as a cursor of their own, which is empty if there are not as many.
static inline hm_cursor hm_take(hm_cursor *from, uint64_t size) {
    from->overran = from->overran || size > from->left;
    const hm_cursor taken = {from->at, from->overran ? 0 : size, from->overran};
    from->at += taken.left;
    from->left = from->overran ? 0 : from->left - taken.left;
    return taken;
}

// Of 1 to 8 bytes.
static inline uint64_t hm_take_whole(hm_cursor *from, size_t size) {
    const hm_cursor bytes = hm_take(from, size);
    uint64_t value = 0;
    if (bytes.left > 0) {
        memcpy(&value, bytes.at, size);
    }
    return value;
}

static inline double hm_take_double(hm_cursor *from) {
    const uint64_t bits = hm_take_whole(from, 8);
    double value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

// Bytes that follow their own 32-bit length.
static inline hm_cursor hm_take_counted(hm_cursor *from) {
    return hm_take(from, hm_take_whole(from, 4));
}

static inline bool hm_cursor_is(hm_cursor bytes, const char *text) {
    return bytes.left == strlen(text) && (bytes.left == 0 || memcmp(bytes.at, text, bytes.left) == 0);
}

static inline bool hm_starts_with(const char *bytes, size_t size, const char *text) {
    return size >= strlen(text) && memcmp(bytes, text, strlen(text)) == 0;
}

#endif
