// Drives the streaming decompressors of zstd, LZ4 and bzip2 with one loop.
#include "formats/io/decompress.h"

#include <bzlib.h>
#include <lz4frame.h>
#include <zstd.h>

enum {
    // Each round makes room for twice the output so far, a guess at what the rest expands to, and a little more.
    GUESSED_EXPANSION = 4,
    MIN_OUTPUT_BYTES = 4096,
    MAX_QUOTED_METHOD_BYTES = 20
};

// Consumes what it can of `compressed`. `size` comes as the capacity of `output` and leaves as the number of bytes
// written. Returns false for damaged data.
typedef bool decode_step(void *decoder, hm_cursor *compressed, void *output, size_t *size);

static bool step_zstd(void *decoder, hm_cursor *compressed, void *output, size_t *size) {
    ZSTD_inBuffer in = {compressed->at, compressed->left, 0};
    ZSTD_outBuffer out = {output, *size, 0};
    const size_t result = ZSTD_decompressStream(decoder, &out, &in);

    hm_skip(compressed, in.pos);
    *size = out.pos;
    return !ZSTD_isError(result);
}

static bool step_lz4(void *decoder, hm_cursor *compressed, void *output, size_t *size) {
    size_t consumed = compressed->left;
    const size_t result = LZ4F_decompress(decoder, output, size, compressed->at, &consumed, NULL);

    hm_skip(compressed, consumed);
    return !LZ4F_isError(result);
}

static bool step_bz2(void *decoder, hm_cursor *compressed, void *output, size_t *size) {
    bz_stream *stream = decoder;
    stream->next_in = (char *)compressed->at;
    stream->avail_in = (unsigned)compressed->left;
    stream->next_out = output;
    stream->avail_out = (unsigned)*size;
    const int result = BZ2_bzDecompress(stream);

    // Whatever follows the end of the stream is ignored.
    hm_skip(compressed, result == BZ_STREAM_END ? compressed->left : compressed->left - stream->avail_in);
    *size -= stream->avail_out;
    return result == BZ_OK || result == BZ_STREAM_END;
}

static bool step_copy(void *decoder, hm_cursor *compressed, void *output, size_t *size) {
    (void)decoder;
    if (*size > compressed->left) {
        *size = compressed->left;
    }
    memcpy(output, hm_take(compressed, *size).at, *size);
    return true;
}

static hm_status decode_all(decode_step *step, void *decoder, hm_cursor compressed, size_t declared_size,
                            hm_bytes *output, hm_error *error) {
    // Room for one byte more than is declared reveals data that is too long.
    const size_t max_capacity = declared_size + 1;

    output->count = 0;
    while (output->count < declared_size || compressed.left > 0) {
        const size_t guess = 2 * output->count + GUESSED_EXPANSION * compressed.left + MIN_OUTPUT_BYTES;
        const size_t capacity = guess < max_capacity ? guess : max_capacity;
        HM_TRY_ALLOC(hm_array_reserve(output, capacity), error);

        const size_t left_before = compressed.left;
        size_t written = capacity - output->count;
        const bool is_valid = step(decoder, &compressed, output->items + output->count, &written);
        const bool has_advanced = written > 0 || compressed.left < left_before;
        if (!is_valid || !has_advanced || output->count + written > declared_size) {
            return hm_fail_input(error, "a chunk of it is damaged; copy it again");
        }
        output->count += written;
    }
    return HM_OK;
}

static hm_status decompress_zstd(hm_cursor compressed, size_t declared_size, hm_bytes *output, hm_error *error) {
    ZSTD_DCtx *decoder = ZSTD_createDCtx();
    HM_TRY_ALLOC(decoder, error);

    const hm_status status = decode_all(step_zstd, decoder, compressed, declared_size, output, error);
    ZSTD_freeDCtx(decoder);
    return status;
}

static hm_status decompress_lz4(hm_cursor compressed, size_t declared_size, hm_bytes *output, hm_error *error) {
    LZ4F_dctx *decoder = NULL;
    LZ4F_createDecompressionContext(&decoder, LZ4F_VERSION);
    HM_TRY_ALLOC(decoder, error);

    const hm_status status = decode_all(step_lz4, decoder, compressed, declared_size, output, error);
    LZ4F_freeDecompressionContext(decoder);
    return status;
}

static hm_status decompress_bz2(hm_cursor compressed, size_t declared_size, hm_bytes *output, hm_error *error) {
    bz_stream stream = {0};
    if (BZ2_bzDecompressInit(&stream, 0, 0) != BZ_OK) {
        return hm_fail_memory(error);
    }

    const hm_status status = decode_all(step_bz2, &stream, compressed, declared_size, output, error);
    BZ2_bzDecompressEnd(&stream);
    return status;
}

hm_status hm_decompress(hm_cursor method, hm_cursor compressed, uint64_t declared_size, hm_bytes *output,
                        hm_error *error) {
    if (declared_size > HM_MAX_CHUNK_BYTES || compressed.left > HM_MAX_CHUNK_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT, "a chunk of it is damaged, or larger than the limit of %d bytes",
                       HM_MAX_CHUNK_BYTES);
    }

    if (method.left == 0 || hm_cursor_is(method, "none")) {
        return decode_all(step_copy, NULL, compressed, declared_size, output, error);
    }
    if (hm_cursor_is(method, "zstd")) {
        return decompress_zstd(compressed, declared_size, output, error);
    }
    if (hm_cursor_is(method, "lz4")) {
        return decompress_lz4(compressed, declared_size, output, error);
    }
    if (hm_cursor_is(method, "bz2")) {
        return decompress_bz2(compressed, declared_size, output, error);
    }

    const int quoted = method.left < MAX_QUOTED_METHOD_BYTES ? (int)method.left : MAX_QUOTED_METHOD_BYTES;
    return hm_fail_input(error, "it is compressed with \"%.*s\", which is not known", quoted, method.at);
}
