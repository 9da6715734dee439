// Compresses a table into the zlib streams of HDF5's deflate filter, one for each chunk, and back.
//
// ISA-L on all threads is many times as fast as the filter in the HDF5 library.
#ifndef HM_FORMATS_STORAGE_CHUNKS_H
#define HM_FORMATS_STORAGE_CHUNKS_H

#include "base/array.h"
#include "base/pool.h"

// The borrowed rows of a table.
typedef struct hm_rows {
    const void *first;
    const uint32_t *indices; // Row i of the table is row indices[i] from `first`. If this is null, it is row i.
    size_t row_bytes;
} hm_rows;

typedef struct hm_chunks {
    size_t table_bytes, chunk_bytes; // Both before compression.
    HM_ARRAY(hm_bytes) streams;      // Each holds a whole chunk, so the table's end is padded with zeros.
} hm_chunks;

// Gives the chunks an empty stream for each `chunk_bytes` of the table. Returns false if memory runs out. The caller
// frees the chunks even then.
bool hm_chunks_init(hm_chunks *chunks, size_t table_bytes, size_t chunk_bytes);

// Frees the streams.
void hm_chunks_free(hm_chunks *chunks);

// Fills the streams from a table. A chunk must hold a whole number of rows. Returns false if memory runs out.
bool hm_chunks_deflate(hm_pool *pool, hm_chunks *chunks, const hm_rows *table);

// Fills the `table_bytes` at `table` from the streams. Returns false if memory runs out or a stream is damaged, and the
// table is then partly written.
bool hm_chunks_inflate(hm_pool *pool, const hm_chunks *chunks, void *table);

#endif
