// Decompresses the chunks of recordings.
#ifndef HM_FORMATS_IO_DECOMPRESS_H
#define HM_FORMATS_IO_DECOMPRESS_H

#include "base/array.h"
#include "base/error.h"
#include "formats/io/cursor.h"

enum {
    HM_MAX_CHUNK_BYTES = 1 << 30,
    // Deflate codes at most 258 bytes in two bits, which bounds what a file of a given size can hold.
    HM_MAX_DEFLATE_EXPANSION = 1032
};

// Replaces the contents of `output` by the decompressed data. `method` is "zstd", "lz4", "bz2", "none" or empty, and
// data that does not come to `declared_size` bytes is refused. The output grows only as data arrives, so a false size
// cannot exhaust the memory. The caller frees the output, even after a failure.
hm_status hm_decompress(hm_cursor method, hm_cursor compressed, uint64_t declared_size, hm_bytes *output,
                        hm_error *error);

#endif
