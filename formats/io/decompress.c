// One loop around three streaming decompressors.
#include "formats/io/decompress.h"

#include <bzlib.h>
#include <lz4frame.h>
#include <zstd.h>

// Takes what it can of `packed`, and says in `size` how much of the room it has filled. False on damage.
typedef bool unpack_step(void *decoder, hm_cursor *packed, void *room, size_t *size);

static bool step_zstd(void *decoder, hm_cursor *packed, void *room, size_t *size) {
    ZSTD_inBuffer in = {packed->at, packed->left, 0};
    ZSTD_outBuffer out = {room, *size, 0};
    const bool sound = !ZSTD_isError(ZSTD_decompressStream(decoder, &out, &in));
    hm_take(packed, in.pos);
    *size = out.pos;
    return sound;
}

static bool step_lz4(void *decoder, hm_cursor *packed, void *room, size_t *size) {
    size_t taken = packed->left;
    const bool sound = !LZ4F_isError(LZ4F_decompress(decoder, room, size, packed->at, &taken, NULL));
    hm_take(packed, taken);
    return sound;
}

static bool step_bz2(void *decoder, hm_cursor *packed, void *room, size_t *size) {
    bz_stream *stream = decoder;
    stream->next_in = (char *)packed->at;
    stream->avail_in = (unsigned)packed->left;
    stream->next_out = room;
    stream->avail_out = (unsigned)*size;
    const int result = BZ2_bzDecompress(stream);
    hm_take(packed, result == BZ_STREAM_END ? packed->left : packed->left - stream->avail_in);
    *size -= stream->avail_out;
    return result == BZ_OK || result == BZ_STREAM_END;
}

static bool step_copy(void *decoder, hm_cursor *packed, void *room, size_t *size) {
    (void)decoder;
    *size = *size < packed->left ? *size : packed->left;
    memcpy(room, hm_take(packed, *size).at, *size);
    return true;
}

static hm_status run(unpack_step *step, void *decoder, hm_cursor packed, size_t declared, hm_bytes *unpacked,
                     hm_error *error) {
    bool goes_on = true;
    for (unpacked->count = 0; goes_on && (unpacked->count < declared || packed.left > 0);) {
        // One byte more than is declared shows data that is too long.
        const size_t generous = 2 * unpacked->count + 4 * packed.left + 4096,
                     room = generous < declared + 1 ? generous : declared + 1;
        if (!decoder || !hm_array_reserve(unpacked, room)) {
            return hm_fail_memory(error);
        }
        const size_t before = packed.left;
        size_t size = room - unpacked->count;
        goes_on =
            step(decoder, &packed, unpacked->items + unpacked->count, &size) && (size > 0 || packed.left < before);
        unpacked->count += goes_on ? size : 0;
        goes_on = goes_on && unpacked->count <= declared;
    }
    return goes_on ? HM_OK : hm_fail_input(error, "a chunk of it is damaged; copy it again");
}

hm_status hm_unpack(hm_cursor method, hm_cursor packed, uint64_t declared_size, hm_bytes *unpacked, hm_error *error) {
    if (declared_size > HM_MAX_CHUNK_BYTES || packed.left > HM_MAX_CHUNK_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT, "a chunk of it is damaged, or larger than the limit of %d bytes",
                       HM_MAX_CHUNK_BYTES);
    }
    hm_status status = HM_OK;
    if (method.left == 0 || hm_cursor_is(method, "none")) {
        status = run(step_copy, &packed, packed, declared_size, unpacked, error);
    } else if (hm_cursor_is(method, "zstd")) {
        ZSTD_DCtx *decoder = ZSTD_createDCtx();
        status = run(step_zstd, decoder, packed, declared_size, unpacked, error);
        ZSTD_freeDCtx(decoder);
    } else if (hm_cursor_is(method, "lz4")) {
        LZ4F_dctx *decoder = NULL;
        LZ4F_createDecompressionContext(&decoder, LZ4F_VERSION);
        status = run(step_lz4, decoder, packed, declared_size, unpacked, error);
        LZ4F_freeDecompressionContext(decoder);
    } else if (hm_cursor_is(method, "bz2")) {
        bz_stream stream = {0};
        status = run(step_bz2, BZ2_bzDecompressInit(&stream, 0, 0) == BZ_OK ? &stream : NULL, packed, declared_size,
                     unpacked, error);
        BZ2_bzDecompressEnd(&stream);
    } else {
        status = hm_fail_input(error, "it is compressed with \"%.*s\", which is not known",
                               method.left < 20 ? (int)method.left : 20, method.at);
    }
    return status;
}
