// Reads runs of E57 pages, verifies them, and closes the gaps that their checksums leave.
#include "formats/clouds/e57_pages.h"

#include <inttypes.h>
#include <isa-l/crc.h>
#include <string.h>

enum { READ_AHEAD_PAGES = 256 };

uint64_t hm_e57_logical(uint64_t physical_offset) {
    return physical_offset / HM_E57_PAGE_BYTES * HM_E57_PAYLOAD_BYTES + physical_offset % HM_E57_PAGE_BYTES;
}

uint32_t hm_e57_checksum(const char payload[HM_E57_PAYLOAD_BYTES]) {
    return __builtin_bswap32(~crc32_iscsi((unsigned char *)payload, HM_E57_PAYLOAD_BYTES, UINT32_MAX));
}

static bool has_valid_checksum(const char page[HM_E57_PAGE_BYTES]) {
    const uint32_t expected = hm_e57_checksum(page);
    return memcmp(page + HM_E57_PAYLOAD_BYTES, &expected, sizeof expected) == 0;
}

// Fills the cache with at least `needed` pages from the page `first` on.
static hm_status load_pages(hm_e57_pages *pages, uint64_t first, uint64_t needed, hm_error *error) {
    const uint64_t file_pages = hm_input_size(pages->input) / HM_E57_PAGE_BYTES;
    if (first > file_pages || needed > file_pages - first) {
        return hm_fail_input(error, "it refers to data beyond its end; copy or export it again");
    }
    const uint64_t wanted = needed > READ_AHEAD_PAGES ? needed : READ_AHEAD_PAGES;
    const uint64_t count = wanted < file_pages - first ? wanted : file_pages - first;

    hm_bytes *cache = &pages->cache;
    cache->count = 0;
    pages->first_page = first;
    HM_TRY_ALLOC(hm_array_reserve(cache, count * HM_E57_PAGE_BYTES), error);
    HM_TRY(hm_input_seek(pages->input, first * HM_E57_PAGE_BYTES, error));
    HM_TRY(hm_input_read_all(pages->input, cache->items, count * HM_E57_PAGE_BYTES, error));

    uint64_t valid = 0;
    while (valid < count && has_valid_checksum(cache->items + valid * HM_E57_PAGE_BYTES)) {
        memmove(cache->items + cache->count, cache->items + valid * HM_E57_PAGE_BYTES, HM_E57_PAYLOAD_BYTES);
        cache->count += HM_E57_PAYLOAD_BYTES;
        valid++;
    }

    // Damage in a page that was only read ahead is no error, as it may lie in an image that is never wanted.
    if (valid < needed) {
        return hm_fail_input(error, "the checksum of its page at byte %" PRIu64 " is wrong; copy or export it again",
                             (first + valid) * HM_E57_PAGE_BYTES);
    }
    return HM_OK;
}

static uint64_t cache_start(const hm_e57_pages *pages) {
    return pages->first_page * HM_E57_PAYLOAD_BYTES;
}

static bool is_cached(const hm_e57_pages *pages, size_t size) {
    if (!pages->cache.items || pages->position < cache_start(pages)) {
        return false;
    }

    const uint64_t offset = pages->position - cache_start(pages);
    return offset <= pages->cache.count && size <= pages->cache.count - offset;
}

hm_status hm_e57_take(hm_e57_pages *pages, size_t size, const char **bytes, hm_error *error) {
    if (!is_cached(pages, size)) {
        const uint64_t first = pages->position / HM_E57_PAYLOAD_BYTES;
        const uint64_t offset_in_page = pages->position % HM_E57_PAYLOAD_BYTES;
        const uint64_t needed = (offset_in_page + size + HM_E57_PAYLOAD_BYTES - 1) / HM_E57_PAYLOAD_BYTES;
        HM_TRY(load_pages(pages, first, needed, error));
    }

    *bytes = pages->cache.items + (pages->position - cache_start(pages));
    pages->position += size;
    return HM_OK;
}
