// Reads the logical bytes of an E57 file.
//
// The file is a row of pages that each end in a checksum. A physical offset counts all of its bytes, and a logical
// offset leaves out the checksums.
#ifndef HM_FORMATS_CLOUDS_E57_PAGES_H
#define HM_FORMATS_CLOUDS_E57_PAGES_H

#include "formats/io/input.h"

enum { HM_E57_PAGE_BYTES = 1024, HM_E57_PAYLOAD_BYTES = HM_E57_PAGE_BYTES - sizeof(uint32_t) };

// To begin, set the input in a zeroed struct. Its owner frees `cache`.
typedef struct hm_e57_pages {
    hm_input *input;
    uint64_t position;   // The logical offset of the next byte to take. The caller may set it.
    hm_bytes cache;      // The verified payloads of some consecutive pages.
    uint64_t first_page; // The index of the first page in the cache.
} hm_e57_pages;

// Converts a physical offset, as the file's headers give them, to a logical one.
uint64_t hm_e57_logical(uint64_t physical_offset);

// The big-endian CRC-32C that must follow this payload, as an integer to be compared or stored with memcpy.
uint32_t hm_e57_checksum(const char payload[HM_E57_PAYLOAD_BYTES]);

// Gives the `size` bytes from `position` on, and moves past them. They are valid until the next call. Refuses bytes
// that lie beyond the end of the file or in a page whose checksum is wrong.
hm_status hm_e57_take(hm_e57_pages *pages, size_t size, const char **bytes, hm_error *error);

#endif
