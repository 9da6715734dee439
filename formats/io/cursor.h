// Reads little-endian fields from a run of bytes.
//
// Reading past the end gives zeros and sets `overran`, so one check after the last field is enough.
#ifndef HM_FORMATS_IO_CURSOR_H
#define HM_FORMATS_IO_CURSOR_H

#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

// A view of borrowed bytes, which shrinks from the front as they are taken.
typedef struct hm_cursor {
    const char *at;
    size_t left;
    bool overran; // Once this is set it stays set, and nothing more can be taken.
} hm_cursor;

// A cursor at the start of `size` bytes, which must outlive it.
static inline hm_cursor hm_cursor_over(const void *bytes, size_t size) {
    return (hm_cursor){.at = bytes, .left = size};
}

// Takes the next `size` bytes as a cursor of their own. If there are not as many, both cursors are left empty and
// marked as overrun.
static inline hm_cursor hm_take(hm_cursor *from, uint64_t size) {
    if (from->overran || size > from->left) {
        from->overran = true;
        from->left = 0;
        return *from;
    }

    const hm_cursor taken = hm_cursor_over(from->at, size);
    from->at += size;
    from->left -= size;
    return taken;
}

// Passes over `size` bytes, or overruns.
static inline void hm_skip(hm_cursor *from, uint64_t size) {
    hm_take(from, size);
}

// Takes an unsigned integer of 1 to 8 bytes. Gives 0 on an overrun.
static inline uint64_t hm_take_uint(hm_cursor *from, size_t size) {
    assert(size >= 1 && size <= sizeof(uint64_t));

    const hm_cursor bytes = hm_take(from, size);
    uint64_t value = 0;
    if (!bytes.overran) {
        memcpy(&value, bytes.at, size);
    }
    return value;
}

// Takes an IEEE 754 double. Gives 0 on an overrun.
static inline double hm_take_double(hm_cursor *from) {
    const uint64_t bits = hm_take_uint(from, sizeof(double));
    double value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

// Takes a 32-bit length and then that many bytes, which it gives as a cursor.
static inline hm_cursor hm_take_prefixed(hm_cursor *from) {
    const uint64_t size = hm_take_uint(from, sizeof(uint32_t));
    return hm_take(from, size);
}

// Whether the cursor holds exactly this text, without its terminating zero.
static inline bool hm_cursor_is(hm_cursor bytes, const char *text) {
    return bytes.left == strlen(text) && (bytes.left == 0 || memcmp(bytes.at, text, bytes.left) == 0);
}

// Whether `size` bytes begin with this text.
static inline bool hm_starts_with(const char *bytes, size_t size, const char *text) {
    return size >= strlen(text) && memcmp(bytes, text, strlen(text)) == 0;
}

// What follows the prefix in a string, or null if the string does not begin with it.
static inline const char *hm_after_prefix(const char *text, const char *prefix) {
    const size_t length = strlen(prefix);
    return strncmp(text, prefix, length) == 0 ? text + length : NULL;
}

#endif
