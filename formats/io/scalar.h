// Reads numbers whose type a binary file declares.
#ifndef HM_FORMATS_IO_SCALAR_H
#define HM_FORMATS_IO_SCALAR_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "files and messages are read in the machine's byte order");

// The values are the letters of a PCD header's TYPE line.
enum { HM_SCALAR_FLOAT = 'F', HM_SCALAR_SIGNED = 'I', HM_SCALAR_UNSIGNED = 'U' };

typedef struct hm_scalar_type {
    int kind;      // One of HM_SCALAR_*, in a type that exists.
    uint32_t size; // In bytes.
    bool is_big_endian;
} hm_scalar_type;

// Whether the type is a float of 4 or 8 bytes, or an integer of 1, 2, 4 or 8 bytes.
static inline bool hm_scalar_type_exists(hm_scalar_type type) {
    const bool is_wide = type.size == 4 || type.size == 8;
    if (type.kind == HM_SCALAR_FLOAT) {
        return is_wide;
    }

    const bool is_integer = type.kind == HM_SCALAR_SIGNED || type.kind == HM_SCALAR_UNSIGNED;
    return is_integer && (is_wide || type.size == 1 || type.size == 2);
}

// The bits of a scalar in the machine's byte order, extended with zeros. The type must exist.
static inline uint64_t hm_scalar_bits(hm_scalar_type type, const void *bytes) {
    // Copies of a constant size become single loads.
    uint64_t bits = 0;
    if (type.size == 4) {
        uint32_t word = 0;
        memcpy(&word, bytes, sizeof word);
        bits = word;
    } else if (type.size == 8) {
        memcpy(&bits, bytes, sizeof bits);
    } else {
        memcpy(&bits, bytes, type.size == 2 ? 2 : 1);
    }

    return type.is_big_endian ? __builtin_bswap64(bits) >> (64 - 8 * type.size) : bits;
}

// The value of a scalar at any alignment. The type must exist.
static inline double hm_scalar_read(hm_scalar_type type, const void *bytes) {
    const uint64_t bits = hm_scalar_bits(type, bytes);
    if (type.kind == HM_SCALAR_FLOAT) {
        const uint32_t low_word = (uint32_t)bits;
        float as_float = 0;
        double as_double = 0;
        memcpy(&as_float, &low_word, sizeof as_float);
        memcpy(&as_double, &bits, sizeof as_double);
        return type.size == 4 ? as_float : as_double;
    }
    if (type.kind == HM_SCALAR_UNSIGNED) {
        return (double)bits;
    }

    // Flipping the sign bit and then subtracting it extends the sign to 64 bits.
    const uint64_t sign = (uint64_t)1 << (8 * type.size - 1);
    return (double)(int64_t)((bits ^ sign) - sign);
}

#endif
