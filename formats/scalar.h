// Little-endian numbers of the types that binary files declare.
#ifndef HM_FORMATS_SCALAR_H
#define HM_FORMATS_SCALAR_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "files and messages are read in the machine's byte order");

typedef struct hm_scalar_type {
    char kind; // 'F' floating, 'I' signed or 'U' unsigned
    uint32_t size;
} hm_scalar_type;

static inline bool hm_scalar_type_exists(hm_scalar_type type) {
    const bool wide = type.size == 4 || type.size == 8;
    return type.kind == 'F' ? wide
                            : (type.kind == 'I' || type.kind == 'U') && (wide || type.size == 1 || type.size == 2);
}

static inline double hm_scalar_read(hm_scalar_type type, const void *bytes) {
    if (type.kind == 'F' && type.size == 4) {
        float value = 0;
        memcpy(&value, bytes, sizeof value);
        return value;
    }
    if (type.kind == 'F') {
        double value = 0;
        memcpy(&value, bytes, sizeof value);
        return value;
    }
    uint64_t bits = 0;
    memcpy(&bits, bytes, type.size);
    const uint64_t sign = (uint64_t)1 << (8 * type.size - 1);
    return type.kind == 'U' ? (double)bits : (double)(int64_t)((bits ^ sign) - sign);
}

#endif
