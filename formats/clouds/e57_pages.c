// Reads runs of pages, checks them, and closes the gaps that their checksums leave.
#include "formats/clouds/e57_pages.h"

#include <inttypes.h>
#include <isa-l/crc.h>
#include <string.h>

enum { PAGES_AT_ONCE = 256 };

uint64_t hm_e57_logical(uint64_t physical_offset) {
    return physical_offset / HM_E57_PAGE_BYTES * HM_E57_PAGE_CONTENT + physical_offset % HM_E57_PAGE_BYTES;
}

uint32_t hm_e57_checksum(const char page[HM_E57_PAGE_CONTENT]) {
    return __builtin_bswap32(~crc32_iscsi((unsigned char *)page, HM_E57_PAGE_CONTENT, UINT32_MAX));
}

// Only the pages that are needed must be sound. Damage in those read ahead may lie in a picture that is never wanted.
static hm_status load(hm_e57_pages *pages, uint64_t first, uint64_t needed, hm_error *error) {
    const uint64_t in_file = hm_input_size(pages->input) / HM_E57_PAGE_BYTES;
    if (first > in_file || needed > in_file - first) {
        return hm_fail_input(error, "it refers to data beyond its end; copy or export it again");
    }
    const uint64_t wanted = needed > PAGES_AT_ONCE ? needed : PAGES_AT_ONCE,
                   count = wanted < in_file - first ? wanted : in_file - first;
    pages->held.count = 0;
    pages->first_page = first;
    if (!hm_array_reserve(&pages->held, count * HM_E57_PAGE_BYTES)) {
        return hm_fail_memory(error);
    }
    HM_TRY(hm_input_seek(pages->input, first * HM_E57_PAGE_BYTES, error));
    HM_TRY(hm_input_read_all(pages->input, pages->held.items, count * HM_E57_PAGE_BYTES, error));
    for (uint64_t i = 0; i < count; i++) {
        const char *page = pages->held.items + i * HM_E57_PAGE_BYTES;
        const uint32_t expected = hm_e57_checksum(page);
        if (memcmp(page + HM_E57_PAGE_CONTENT, &expected, sizeof expected) != 0) {
            return i >= needed
                       ? HM_OK
                       : hm_fail_input(error,
                                       "the checksum of its page at byte %" PRIu64 " is wrong; copy or export it again",
                                       (first + i) * HM_E57_PAGE_BYTES);
        }
        memmove(pages->held.items + pages->held.count, page, HM_E57_PAGE_CONTENT);
        pages->held.count += HM_E57_PAGE_CONTENT;
    }
    return HM_OK;
}

hm_status hm_e57_take(hm_e57_pages *pages, size_t size, const char **bytes, hm_error *error) {
    const uint64_t page = pages->position / HM_E57_PAGE_CONTENT, into_page = pages->position % HM_E57_PAGE_CONTENT;
    const uint64_t into_held = pages->position - pages->first_page * HM_E57_PAGE_CONTENT;
    if (!pages->held.items || page < pages->first_page || into_held > pages->held.count ||
        size > pages->held.count - into_held) {
        HM_TRY(load(pages, page, (into_page + size + HM_E57_PAGE_CONTENT - 1) / HM_E57_PAGE_CONTENT, error));
    }
    *bytes = pages->held.items + (pages->position - pages->first_page * HM_E57_PAGE_CONTENT);
    pages->position += size;
    return HM_OK;
}
