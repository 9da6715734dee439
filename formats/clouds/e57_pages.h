// The logical bytes of an E57 file, which lie in pages that each end in a checksum.
#ifndef HM_FORMATS_CLOUDS_E57_PAGES_H
#define HM_FORMATS_CLOUDS_E57_PAGES_H

#include "formats/io/input.h"

enum { HM_E57_PAGE_BYTES = 1024, HM_E57_PAGE_CONTENT = 1020 };

// Begins as zeros, with the input set.
typedef struct hm_e57_pages {
    hm_input *input;
    hm_bytes held; // the content of some pages in a row
    uint64_t first_page;
    uint64_t position;
} hm_e57_pages;

uint64_t hm_e57_logical(uint64_t physical_offset);
// What the last four bytes of a page must be.
uint32_t hm_e57_checksum(const char page[HM_E57_PAGE_CONTENT]);

// The next `size` bytes from `position` on, which last until the next call. Every page that is touched is verified.
hm_status hm_e57_take(hm_e57_pages *pages, size_t size, const char **bytes, hm_error *error);

#endif
