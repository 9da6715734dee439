// A table as the zlib streams of HDF5's deflate filter, one for each chunk. ISA-L on all threads is many times as fast
// as the library's own way.
#ifndef HM_FORMATS_STORAGE_CHUNKS_H
#define HM_FORMATS_STORAGE_CHUNKS_H

#include "base/array.h"
#include "base/pool.h"

// Rows that lie one after another, or that are picked from a pool by their indices.
typedef struct hm_rows {
    const void *first;
    const uint32_t *indices; // may be null
    size_t row_bytes;
} hm_rows;

// A stream holds a whole chunk, so the last is padded with zeros.
typedef struct hm_chunks {
    size_t table_bytes, chunk_bytes;
    HM_ARRAY(hm_bytes) streams;
} hm_chunks;

// With empty streams. It is false where memory runs out, and the chunks are freed even then.
bool hm_chunks_lay(hm_chunks *chunks, size_t table_bytes, size_t chunk_bytes);
void hm_chunks_free(hm_chunks *chunks);

// False where memory runs out, or a stream is damaged.
bool hm_chunks_deflate(hm_pool *pool, hm_chunks *chunks, const hm_rows *table);
bool hm_chunks_inflate(hm_pool *pool, hm_chunks *chunks, void *table);

#endif
