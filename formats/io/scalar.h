// Numbers of the types that binary files declare.
#ifndef HM_FORMATS_IO_SCALAR_H
#define HM_FORMATS_IO_SCALAR_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "files and messages are read in the machine's byte order");

typedef struct hm_scalar_type {
    int kind; // 'F' floating, 'I' signed or 'U' unsigned
    uint32_t size;
    bool is_big_endian;
} hm_scalar_type;

static inline bool hm_scalar_type_exists(hm_scalar_type type) {
    const bool wide = type.size == 4 || type.size == 8;
    return type.kind == 'F' ? wide
                            : (type.kind == 'I' || type.kind == 'U') && (wide || type.size == 1 || type.size == 2);
}

static inline double hm_scalar_read(hm_scalar_type type, const void *bytes) {
    // Copies of a constant size become single loads.
    uint64_t bits = 0;
    if (type.size == 4) {
        uint32_t half = 0;
        memcpy(&half, bytes, sizeof half);
        bits = half;
    } else if (type.size == 8) {
        memcpy(&bits, bytes, sizeof bits);
    } else {
        memcpy(&bits, bytes, type.size == 2 ? 2 : 1);
    }
    bits = type.is_big_endian ? __builtin_bswap64(bits) >> (64 - 8 * type.size) : bits;
    if (type.kind == 'F') {
        const uint32_t half = (uint32_t)bits;
        float single = 0;
        double value = 0;
        memcpy(&single, &half, sizeof single);
        memcpy(&value, &bits, sizeof value);
        return type.size == 4 ? single : value;
    }
    const uint64_t sign = (uint64_t)1 << (8 * type.size - 1);
    return type.kind == 'U' ? (double)bits : (double)(int64_t)((bits ^ sign) - sign);
}

#endif
