// A few chunks for each task.
#include "formats/storage/chunks.h"

#include <isa-l/igzip_lib.h>
#include <stdatomic.h>
#include <string.h>

enum { CHUNKS_PER_TASK = 4, SLACK_BYTES = 1024 };

typedef struct coding {
    hm_chunks *chunks;
    const hm_rows *source; // null when it inflates
    uint8_t *target;
    atomic_bool has_failed;
} coding;

typedef struct coder {
    struct isal_zstream deflater;
    struct inflate_state inflater;
    uint8_t level[ISAL_DEF_LVL1_DEFAULT], chunk[]; // and after it, twice the room for its stream
} coder;

bool hm_chunks_lay(hm_chunks *chunks, size_t table_bytes, size_t chunk_bytes) {
    const size_t count = (table_bytes + chunk_bytes - 1) / chunk_bytes;
    hm_bytes *streams = calloc(count + 1, sizeof *streams);
    *chunks = (hm_chunks){table_bytes, chunk_bytes, {streams, streams ? count : 0, count}};
    return streams;
}

void hm_chunks_free(hm_chunks *chunks) {
    for (size_t i = 0; i < chunks->streams.count; i++) {
        hm_array_free(&chunks->streams.items[i]);
    }
    hm_array_free(&chunks->streams);
}

static bool deflate_chunk(coder *tools, size_t size, hm_bytes *stream) {
    struct isal_zstream *state = &tools->deflater;
    isal_deflate_stateless_init(state);
    state->next_in = tools->chunk, state->avail_in = (uint32_t)size, state->end_of_stream = 1;
    state->next_out = tools->chunk + size, state->avail_out = (uint32_t)(2 * size + SLACK_BYTES);
    state->level = 1, state->level_buf = tools->level, state->level_buf_size = sizeof tools->level;
    state->gzip_flag = IGZIP_ZLIB;
    if (isal_deflate_stateless(state) != COMP_OK || !hm_array_resize(stream, state->total_out)) {
        return false;
    }
    memcpy(stream->items, tools->chunk + size, stream->count);
    return true;
}

static bool inflate_chunk(coder *tools, uint8_t *chunk, size_t size, const hm_bytes *stream) {
    struct inflate_state *state = &tools->inflater;
    isal_inflate_init(state);
    state->next_in = (uint8_t *)stream->items, state->avail_in = (uint32_t)stream->count;
    state->next_out = chunk, state->avail_out = (uint32_t)size;
    state->crc_flag = ISAL_ZLIB;
    return isal_inflate(state) == ISAL_DECOMP_OK && state->block_state == ISAL_BLOCK_FINISH && state->avail_out == 0;
}

static void gather(const hm_rows *rows, size_t begin, size_t size, uint8_t *chunk) {
    for (size_t done = 0, run = rows->indices ? rows->row_bytes : size; done < size; done += run) {
        const size_t offset = rows->indices ? rows->indices[(begin + done) / run] * run : begin;
        memcpy(chunk + done, (const uint8_t *)rows->first + offset, run);
    }
}

static bool code_chunk(const coding *job, size_t index, coder *tools) {
    const size_t size = job->chunks->chunk_bytes, begin = index * size, left = job->chunks->table_bytes - begin;
    hm_bytes *stream = &job->chunks->streams.items[index];
    if (job->source) {
        gather(job->source, begin, left < size ? left : size, tools->chunk);
        memset(tools->chunk + (left < size ? left : size), 0, left < size ? size - left : 0);
        return deflate_chunk(tools, size, stream);
    }
    const bool is_whole = inflate_chunk(tools, left < size ? tools->chunk : job->target + begin, size, stream);
    memcpy(job->target + begin, tools->chunk, is_whole && left < size ? left : 0);
    return is_whole;
}

static void code(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    coding *job = user;
    coder *tools = calloc(1, sizeof *tools + 3 * job->chunks->chunk_bytes + SLACK_BYTES);
    for (size_t i = begin; i < end; i++) {
        if (!tools || !code_chunk(job, i, tools)) {
            job->has_failed = true;
        }
    }
    free(tools);
}

bool hm_chunks_deflate(hm_pool *pool, hm_chunks *chunks, const hm_rows *table) {
    coding job = {chunks, table, NULL, false};
    hm_parallel_for(pool, chunks->streams.count, CHUNKS_PER_TASK, code, &job);
    return !job.has_failed;
}

bool hm_chunks_inflate(hm_pool *pool, hm_chunks *chunks, void *table) {
    coding job = {chunks, NULL, table, false};
    hm_parallel_for(pool, chunks->streams.count, CHUNKS_PER_TASK, code, &job);
    return !job.has_failed;
}
