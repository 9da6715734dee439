// The points of an E57 file. Each field is a stream of bits that runs on from packet to packet.
#include <inttypes.h>
#include <math.h>

#include "formats/clouds/cloud_format.h"
#include "formats/clouds/e57_pages.h"
#include "formats/clouds/e57_scan.h"
#include "formats/io/cursor.h"

// A batch that is decoded soon after its packets are read is still in the cache.
enum {
    FILE_HEADER_BYTES = 48,
    SECTION_HEADER_BYTES = 32,
    DATA_PACKET = 1,
    LAST_PACKET_KIND = 2,
    PADDING = 16,
    ENOUGH_POINTS = 1 << 14
};

typedef struct bit_stream {
    hm_bytes bytes;
    uint64_t bit; // the next to be read
} bit_stream;

typedef struct e57_state {
    hm_e57_pages pages;
    hm_xml *root;
    const hm_xml *next; // scan
    hm_e57_scan scan;
    bool is_begun;
    uint64_t done, section_end;
    bit_stream streams[HM_E57_FIELDS];
} e57_state;

static bool recognises(const char *start, size_t size) {
    return hm_starts_with(start, size, "ASTM-E57");
}

static hm_status read_xml(hm_cloud_source *source, e57_state *e57, hm_error *error) {
    const char *bytes = NULL;
    e57->pages.input = source->input;
    HM_TRY(hm_input_seek(source->input, 0, error));
    HM_TRY(hm_e57_take(&e57->pages, FILE_HEADER_BYTES, &bytes, error));
    hm_cursor header = hm_cursor_over(bytes + 8, FILE_HEADER_BYTES - 8);
    const uint64_t version = hm_take_whole(&header, 8) & UINT32_MAX, length = hm_take_whole(&header, 8);
    const uint64_t xml_start = hm_take_whole(&header, 8), xml_length = hm_take_whole(&header, 8);
    if (version != 1 || hm_take_whole(&header, 8) != HM_E57_PAGE_BYTES) {
        return hm_fail_input(error, "it is of an E57 version or page size that is not known");
    }
    if (length > hm_input_size(source->input) || xml_length > length) {
        return hm_fail_input(error, "it has %" PRIu64 " of its %" PRIu64 " bytes; copy or export it again",
                             hm_input_size(source->input), length);
    }
    e57->pages.position = hm_e57_logical(xml_start);
    HM_TRY(hm_e57_take(&e57->pages, xml_length, &bytes, error));
    HM_TRY(hm_xml_parse(bytes, strnlen(bytes, xml_length), false, &e57->root, error));
    const hm_xml *scans = hm_xml_child(e57->root, "data3D");
    e57->next = scans ? scans->child : NULL;
    return HM_OK;
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    e57_state *e57 = source->state;
    if (!e57->root) {
        HM_TRY(read_xml(source, e57, error));
    }
    const hm_xml *element = e57->next;
    scan->found = element != NULL;
    if (element) {
        e57->next = element->next;
        e57->is_begun = false;
        e57->done = 0;
        HM_TRY_AT(hm_e57_describe(element, &e57->scan, scan, error), error, "scan %" PRIu64, source->scans + 1);
    }
    return HM_OK;
}

static hm_status begin_section(e57_state *e57, hm_error *error) {
    const char *bytes = NULL;
    const uint64_t start = e57->pages.position = hm_e57_logical(e57->scan.section);
    HM_TRY(hm_e57_take(&e57->pages, SECTION_HEADER_BYTES, &bytes, error));
    hm_cursor header = hm_cursor_over(bytes + 8, SECTION_HEADER_BYTES - 8);
    const uint64_t length = hm_take_whole(&header, 8);
    // Fields of zero bits take no room, so a count that the section cannot hold at a bit a point is refused here.
    if (bytes[0] != 1 || length > hm_input_size(e57->pages.input) || e57->scan.points / 8 > length) {
        return hm_fail_input(error, "its data does not hold the %" PRIu64 " points that it declares", e57->scan.points);
    }
    e57->section_end = start + length;
    e57->pages.position = hm_e57_logical(hm_take_whole(&header, 8));
    for (int i = 0; i < HM_E57_FIELDS; i++) {
        e57->streams[i].bytes.count = e57->streams[i].bit = 0;
    }
    e57->is_begun = true;
    return HM_OK;
}

static hm_status append_streams(e57_state *e57, hm_cursor packet, hm_error *error) {
    const uint64_t count = hm_take_whole(&packet, 2);
    hm_cursor lengths = hm_take(&packet, 2 * count);
    for (uint32_t stream = 0; stream < count; stream++) {
        const hm_cursor part = hm_take(&packet, hm_take_whole(&lengths, 2));
        for (int i = 0; i < HM_E57_FIELDS; i++) {
            hm_bytes *bytes = &e57->streams[i].bytes;
            if (e57->scan.fields[i].is_present && e57->scan.fields[i].stream == stream) {
                if (!hm_array_reserve(bytes, bytes->count + part.left + PADDING)) {
                    return hm_fail_memory(error);
                }
                memset((char *)mempcpy(bytes->items + bytes->count, part.at, part.left), 0, PADDING);
                bytes->count += part.left;
            }
        }
    }
    return packet.overran || count != e57->scan.streams
               ? hm_fail_input(error, "a packet of its data does not fit its fields")
               : HM_OK;
}

// Index packets and empty ones are passed over.
static hm_status read_packet(e57_state *e57, hm_error *error) {
    const char *bytes = NULL;
    HM_TRY(hm_e57_take(&e57->pages, 4, &bytes, error));
    const unsigned kind = (unsigned char)bytes[0];
    const size_t length = 1 + hm_take_whole(&(hm_cursor){bytes + 2, 2, false}, 2);
    if (kind > LAST_PACKET_KIND || length < 4) {
        return hm_fail_input(error, "a packet of its data is damaged");
    }
    HM_TRY(hm_e57_take(&e57->pages, length - 4, &bytes, error));
    return kind == DATA_PACKET ? append_streams(e57, hm_cursor_over(bytes, length - 4), error) : HM_OK;
}

static uint64_t points_at_hand(const e57_state *e57) {
    uint64_t least = e57->scan.points - e57->done;
    for (int i = 0; i < HM_E57_FIELDS; i++) {
        const uint32_t bits = e57->scan.fields[i].bits;
        const uint64_t held = bits > 0 ? (8 * e57->streams[i].bytes.count - e57->streams[i].bit) / bits : least;
        least = held < least ? held : least;
    }
    return least;
}

static double decode(const hm_e57_field *field, const char *bytes, uint64_t bit) {
    if (field->is_float) {
        return field->bits == 32 ? hm_scalar_read((hm_scalar_type){'F', 4, false}, bytes + bit / 8)
                                 : hm_scalar_read((hm_scalar_type){'F', 8, false}, bytes + bit / 8);
    }
    uint64_t raw = 0;
    if (field->bits > 0) {
        memcpy(&raw, bytes + bit / 8, sizeof raw);
        raw >>= bit % 8;
        raw |= field->bits > 56 ? (uint64_t)(unsigned char)bytes[bit / 8 + 8] << (63 - bit % 8) << 1 : 0;
        raw &= UINT64_MAX >> (64 - field->bits);
    }
    return (double)(int64_t)(raw + (uint64_t)field->minimum) * field->scale + field->offset;
}

static void decode_field(e57_state *e57, size_t index, size_t count, double *restrict xyz) {
    const hm_e57_field field = e57->scan.fields[index];
    bit_stream *stream = &e57->streams[index];
    const char *bytes = stream->bytes.items;
    const uint64_t first = stream->bit;
    for (size_t i = 0; i < count && index < 3; i++) {
        xyz[3 * i + index] = decode(&field, bytes, first + i * field.bits);
    }
    for (size_t i = 0; i < count && index == 3 && field.is_present; i++) {
        if (decode(&field, bytes, first + i * field.bits) != 0) {
            xyz[3 * i] = NAN;
        }
    }
    stream->bit += count * field.bits;
    // What is left moves to the front only when that is cheap, or a stream that ran far ahead would be moved again and
    // again.
    const size_t used = stream->bit / 8;
    if (used > 0 && 2 * used >= stream->bytes.count) {
        stream->bytes.count -= used;
        stream->bit %= 8;
        memmove(stream->bytes.items, stream->bytes.items + used, stream->bytes.count + PADDING);
    }
}

static hm_status read_batch(e57_state *e57, double *xyz, size_t *count, hm_error *error) {
    if (!e57->is_begun) {
        HM_TRY(begin_section(e57, error));
    }
    const uint64_t wanted = e57->scan.points - e57->done < ENOUGH_POINTS ? e57->scan.points - e57->done : ENOUGH_POINTS;
    while (points_at_hand(e57) < wanted) {
        if (e57->pages.position >= e57->section_end) {
            return hm_fail_cut_short(e57->done + points_at_hand(e57), e57->scan.points, error);
        }
        HM_TRY(read_packet(e57, error));
    }
    *count = points_at_hand(e57) < HM_BATCH_POINTS ? points_at_hand(e57) : HM_BATCH_POINTS;
    for (size_t i = 0; i < HM_E57_FIELDS; i++) {
        decode_field(e57, i, *count, xyz);
    }
    for (double *point = xyz; point < xyz + 3 * *count && e57->scan.is_spherical; point += 3) {
        const double level = point[0] * cos(point[2]), azimuth = point[1];
        point[2] = point[0] * sin(point[2]);
        point[0] = level * cos(azimuth);
        point[1] = level * sin(azimuth);
    }
    e57->done += *count;
    return HM_OK;
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    e57_state *e57 = source->state;
    if (e57->done < e57->scan.points) {
        HM_TRY_AT(read_batch(e57, source->doubles.items, &batch->count, error), error, "scan %" PRIu64, source->scans);
    }
    return HM_OK;
}

static void close_state(void *state) {
    e57_state *e57 = state;
    hm_array_free(&e57->pages.held);
    hm_xml_destroy(e57->root);
    for (int i = 0; i < HM_E57_FIELDS; i++) {
        hm_array_free(&e57->streams[i].bytes);
    }
}

const hm_cloud_format hm_e57_format = {sizeof(e57_state), HM_SCANS_AT_WILL, recognises,
                                       next_scan,         read_points,      close_state};
