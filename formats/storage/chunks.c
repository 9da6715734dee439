// Deflates and inflates a table's chunks in parallel, a few for each task.
#include "formats/storage/chunks.h"

#include <assert.h>
#include <isa-l/igzip_lib.h>
#include <stdatomic.h>
#include <string.h>

enum { CHUNKS_PER_TASK = 4, STREAM_OVERHEAD_BYTES = 1024 };

typedef struct deflation {
    hm_chunks *chunks;
    const hm_rows *table;
    atomic_bool has_failed;
} deflation;

typedef struct inflation {
    const hm_chunks *chunks;
    uint8_t *table;
    atomic_bool has_failed;
} inflation;

// The memory that one task deflates with.
typedef struct deflater {
    struct isal_zstream state;
    uint8_t level_buffer[ISAL_DEF_LVL1_DEFAULT];
    uint8_t chunk[]; // A chunk, and after it the room for its stream.
} deflater;

// The memory that one task inflates with.
typedef struct inflater {
    struct inflate_state state;
    uint8_t chunk[]; // For the last chunk, whose padding has no room in the table.
} inflater;

bool hm_chunks_init(hm_chunks *chunks, size_t table_bytes, size_t chunk_bytes) {
    assert(chunk_bytes > 0);
    *chunks = (hm_chunks){.table_bytes = table_bytes, .chunk_bytes = chunk_bytes};

    // One more than is needed, since calloc may give null for none.
    const size_t count = (table_bytes + chunk_bytes - 1) / chunk_bytes;
    chunks->streams.items = calloc(count + 1, sizeof *chunks->streams.items);
    if (!chunks->streams.items) {
        return false;
    }
    chunks->streams.count = count;
    chunks->streams.capacity = count;
    return true;
}

void hm_chunks_free(hm_chunks *chunks) {
    for (size_t i = 0; i < chunks->streams.count; i++) {
        hm_array_free(&chunks->streams.items[i]);
    }
    hm_array_free(&chunks->streams);
}

// The bytes of the table in a chunk, which are fewer than `chunk_bytes` only in the last.
static size_t used_bytes(const hm_chunks *chunks, size_t index) {
    const size_t left = chunks->table_bytes - index * chunks->chunk_bytes;
    return left < chunks->chunk_bytes ? left : chunks->chunk_bytes;
}

// Data that cannot be compressed grows, but to less than this.
static size_t max_stream_bytes(size_t chunk_bytes) {
    return 2 * chunk_bytes + STREAM_OVERHEAD_BYTES;
}

// Copies `size` bytes of the table, from its byte `offset` on.
static void gather_rows(const hm_rows *table, size_t offset, size_t size, uint8_t *chunk) {
    const uint8_t *first = table->first;
    if (!table->indices) {
        memcpy(chunk, first + offset, size);
        return;
    }

    const size_t row_bytes = table->row_bytes;
    const uint32_t *indices = table->indices + offset / row_bytes;
    for (size_t row = 0; row < size / row_bytes; row++) {
        memcpy(chunk + row * row_bytes, first + indices[row] * row_bytes, row_bytes);
    }
}

static bool deflate_chunk(const deflation *work, size_t index, deflater *memory) {
    const size_t size = work->chunks->chunk_bytes, used = used_bytes(work->chunks, index);
    gather_rows(work->table, index * size, used, memory->chunk);
    memset(memory->chunk + used, 0, size - used);

    uint8_t *compressed = memory->chunk + size;
    struct isal_zstream *state = &memory->state;
    isal_deflate_stateless_init(state);
    state->next_in = memory->chunk;
    state->avail_in = (uint32_t)size;
    state->end_of_stream = 1;
    state->next_out = compressed;
    state->avail_out = (uint32_t)max_stream_bytes(size);
    state->level = 1;
    state->level_buf = memory->level_buffer;
    state->level_buf_size = sizeof memory->level_buffer;
    state->gzip_flag = IGZIP_ZLIB;

    hm_bytes *stream = &work->chunks->streams.items[index];
    if (isal_deflate_stateless(state) != COMP_OK || !hm_array_resize(stream, state->total_out)) {
        return false;
    }
    memcpy(stream->items, compressed, stream->count);
    return true;
}

static void deflate_chunks(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    deflation *work = user;
    const size_t size = work->chunks->chunk_bytes;
    deflater *memory = calloc(1, sizeof *memory + size + max_stream_bytes(size));
    for (size_t i = begin; i < end; i++) {
        if (!memory || !deflate_chunk(work, i, memory)) {
            work->has_failed = true;
        }
    }
    free(memory);
}

bool hm_chunks_deflate(hm_pool *pool, hm_chunks *chunks, const hm_rows *table) {
    assert(chunks->chunk_bytes % table->row_bytes == 0);
    deflation work = {.chunks = chunks, .table = table};
    hm_parallel_for(pool, chunks->streams.count, CHUNKS_PER_TASK, deflate_chunks, &work);
    return !work.has_failed;
}

// Returns false unless the stream holds exactly `size` bytes and its checksum is right.
static bool inflate_stream(struct inflate_state *state, const hm_bytes *stream, uint8_t *chunk, size_t size) {
    isal_inflate_init(state);
    state->next_in = (uint8_t *)stream->items;
    state->avail_in = (uint32_t)stream->count;
    state->next_out = chunk;
    state->avail_out = (uint32_t)size;
    state->crc_flag = ISAL_ZLIB;
    return isal_inflate(state) == ISAL_DECOMP_OK && state->block_state == ISAL_BLOCK_FINISH && state->avail_out == 0;
}

static bool inflate_chunk(const inflation *work, size_t index, inflater *memory) {
    const size_t size = work->chunks->chunk_bytes, used = used_bytes(work->chunks, index);
    const hm_bytes *stream = &work->chunks->streams.items[index];
    uint8_t *target = work->table + index * size;
    if (used == size) {
        return inflate_stream(&memory->state, stream, target, size);
    }

    if (!inflate_stream(&memory->state, stream, memory->chunk, size)) {
        return false;
    }
    memcpy(target, memory->chunk, used);
    return true;
}

static void inflate_chunks(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    inflation *work = user;
    inflater *memory = calloc(1, sizeof *memory + work->chunks->chunk_bytes);
    for (size_t i = begin; i < end; i++) {
        if (!memory || !inflate_chunk(work, i, memory)) {
            work->has_failed = true;
        }
    }
    free(memory);
}

bool hm_chunks_inflate(hm_pool *pool, const hm_chunks *chunks, void *table) {
    inflation work = {.chunks = chunks, .table = table};
    hm_parallel_for(pool, chunks->streams.count, CHUNKS_PER_TASK, inflate_chunks, &work);
    return !work.has_failed;
}
