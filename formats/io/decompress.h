// The compressions that recordings use.
#ifndef HM_FORMATS_IO_DECOMPRESS_H
#define HM_FORMATS_IO_DECOMPRESS_H

#include "base/array.h"
#include "base/error.h"
#include "formats/io/cursor.h"

enum { HM_MAX_CHUNK_BYTES = 1 << 30 };

// `method` is "zstd", "lz4", "bz2", "none" or empty. The result must have the declared size, and grows only as the data
// really unpacks.
hm_status hm_unpack(hm_cursor method, hm_cursor packed, uint64_t declared_size, hm_bytes *unpacked, hm_error *error);

#endif
