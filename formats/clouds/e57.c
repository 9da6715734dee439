// Reads the points of an E57 file (ASTM E2807).
//
// The file's XML section describes the scans. Each scan's points lie in a binary section of packets, in which each
// field of the point records is a bytestream that runs on from packet to packet.
#include <assert.h>
#include <inttypes.h>
#include <math.h>

#include "formats/clouds/e57_pages.h"
#include "formats/clouds/e57_scan.h"
#include "formats/clouds/records.h"
#include "formats/io/cursor.h"

enum { SUPPORTED_MAJOR_VERSION = 1, COMPRESSED_VECTOR_SECTION = 1 };
enum { INDEX_PACKET = 0, DATA_PACKET = 1, IGNORED_PACKET = 2 };

enum {
    // Zeros after a bytestream's end, so that the decoder can load nine bytes from any position in it.
    PADDING_BYTES = 16,
    // A batch that is decoded soon after its packets are read is still in the processor's cache.
    PREFERRED_BATCH_POINTS = 1 << 14
};

// The standard's binary headers, which are little-endian and have no padding.
typedef struct file_header {
    char signature[8];
    uint32_t major_version, minor_version;
    uint64_t file_physical_length, xml_physical_offset, xml_logical_length, page_size;
} file_header;

typedef struct section_header {
    uint8_t section_id, reserved[7];
    uint64_t section_logical_length, data_physical_offset, index_physical_offset;
} section_header;

typedef struct packet_header {
    uint8_t packet_type, packet_flags;
    uint16_t packet_logical_length_minus_1;
} packet_header;

_Static_assert(sizeof(file_header) == 48 && sizeof(section_header) == 32 && sizeof(packet_header) == 4,
               "the structs match the file's bytes");

// The part of a field's bytestream that has been read from packets.
typedef struct bytestream {
    hm_bytes bytes;
    uint64_t next_bit; // The first that has not been decoded.
} bytestream;

typedef struct e57_reader {
    hm_e57_pages pages;
    hm_xml *root;
    const hm_xml *next_element; // The XML of the next scan, or null after the last.

    // The current scan.
    hm_e57_scan scan;
    bool has_begun_section;
    uint64_t section_end; // A logical offset.
    uint64_t done;        // In points.
    bytestream streams[HM_E57_FIELDS];
} e57_reader;

static bool recognises(const char *start, size_t size) {
    return hm_starts_with(start, size, "ASTM-E57");
}

static hm_status take_header(e57_reader *e57, void *header, size_t size, hm_error *error) {
    const char *bytes = NULL;
    HM_TRY(hm_e57_take(&e57->pages, size, &bytes, error));
    memcpy(header, bytes, size);
    return HM_OK;
}

static hm_status read_xml_section(hm_input *input, e57_reader *e57, hm_error *error) {
    file_header header;
    e57->pages.input = input;
    HM_TRY(hm_input_seek(input, 0, error));
    HM_TRY(take_header(e57, &header, sizeof header, error));
    if (header.major_version != SUPPORTED_MAJOR_VERSION || header.page_size != HM_E57_PAGE_BYTES) {
        return hm_fail_input(error, "it is of an E57 version or page size that is not known");
    }
    if (header.file_physical_length > hm_input_size(input) || header.xml_logical_length > header.file_physical_length) {
        return hm_fail_input(error, "it has %" PRIu64 " of its %" PRIu64 " bytes; copy or export it again",
                             hm_input_size(input), header.file_physical_length);
    }

    const char *xml = NULL;
    e57->pages.position = hm_e57_logical(header.xml_physical_offset);
    HM_TRY(hm_e57_take(&e57->pages, header.xml_logical_length, &xml, error));
    HM_TRY(hm_xml_parse(xml, strnlen(xml, header.xml_logical_length), false, &e57->root, error));
    e57->next_element = hm_xml_first_child(hm_xml_child(e57->root, "data3D"));
    return HM_OK;
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    e57_reader *e57 = source->state;
    if (!e57->root) {
        HM_TRY(read_xml_section(source->input, e57, error));
    }

    const hm_xml *element = e57->next_element;
    if (!element) {
        return HM_OK;
    }

    scan->found = true;
    e57->next_element = element->next;
    e57->has_begun_section = false;
    e57->done = 0;
    HM_TRY_AT(hm_e57_describe(element, &e57->scan, scan, error), error, "scan %" PRIu64, source->scans + 1);
    return HM_OK;
}

// Moves to the first packet of the current scan.
static hm_status begin_section(e57_reader *e57, hm_error *error) {
    const uint64_t start = hm_e57_logical(e57->scan.section_offset);
    section_header header;
    e57->pages.position = start;
    HM_TRY(take_header(e57, &header, sizeof header, error));

    // Fields of zero bits take no room, so a count that the section cannot hold at one bit a point is refused here.
    const uint64_t length = header.section_logical_length;
    if (header.section_id != COMPRESSED_VECTOR_SECTION || length > hm_input_size(e57->pages.input) ||
        e57->scan.points / 8 > length) {
        return hm_fail_input(error, "its data does not hold the %" PRIu64 " points that it declares", e57->scan.points);
    }

    e57->section_end = start + length;
    e57->pages.position = hm_e57_logical(header.data_physical_offset);
    for (int i = 0; i < HM_E57_FIELDS; i++) {
        e57->streams[i].bytes.count = 0;
        e57->streams[i].next_bit = 0;
    }
    e57->has_begun_section = true;
    return HM_OK;
}

static hm_status append_to_stream(bytestream *stream, hm_cursor buffer, hm_error *error) {
    hm_bytes *bytes = &stream->bytes;
    HM_TRY_ALLOC(hm_array_reserve(bytes, bytes->count + buffer.left + PADDING_BYTES), error);

    memcpy(bytes->items + bytes->count, buffer.at, buffer.left);
    bytes->count += buffer.left;
    memset(bytes->items + bytes->count, 0, PADDING_BYTES);
    return HM_OK;
}

// After its header, a data packet has the number of bytestreams, the length of each one's buffer, and the buffers.
static hm_status read_data_packet(e57_reader *e57, hm_cursor packet, hm_error *error) {
    const uint64_t stream_count = hm_take_uint(&packet, sizeof(uint16_t));
    hm_cursor lengths = hm_take(&packet, stream_count * sizeof(uint16_t));
    for (uint32_t stream = 0; stream < stream_count; stream++) {
        const hm_cursor buffer = hm_take(&packet, hm_take_uint(&lengths, sizeof(uint16_t)));
        for (int i = 0; i < HM_E57_FIELDS; i++) {
            if (e57->scan.fields[i].is_present && e57->scan.fields[i].stream == stream) {
                HM_TRY(append_to_stream(&e57->streams[i], buffer, error));
            }
        }
    }

    if (packet.overran || stream_count != e57->scan.stream_count) {
        return hm_fail_input(error, "a packet of its data does not fit its fields");
    }
    return HM_OK;
}

static hm_status read_packet(e57_reader *e57, hm_error *error) {
    packet_header header;
    HM_TRY(take_header(e57, &header, sizeof header, error));
    const size_t length = (size_t)header.packet_logical_length_minus_1 + 1;
    const bool is_skipped = header.packet_type == INDEX_PACKET || header.packet_type == IGNORED_PACKET;
    if ((header.packet_type != DATA_PACKET && !is_skipped) || length < sizeof header) {
        return hm_fail_input(error, "a packet of its data is damaged");
    }

    const char *body = NULL;
    HM_TRY(hm_e57_take(&e57->pages, length - sizeof header, &body, error));
    if (is_skipped) {
        return HM_OK;
    }
    return read_data_packet(e57, hm_cursor_over(body, length - sizeof header), error);
}

// The number of the scan's remaining points for which every field has been read.
static uint64_t buffered_points(const e57_reader *e57) {
    uint64_t points = e57->scan.points - e57->done;
    for (int i = 0; i < HM_E57_FIELDS; i++) {
        const uint32_t bits = e57->scan.fields[i].bits;
        if (bits > 0) {
            const uint64_t values = (8 * e57->streams[i].bytes.count - e57->streams[i].next_bit) / bits;
            points = values < points ? values : points;
        }
    }
    return points;
}

// The integer of 0 to 64 bits that begins at this bit of a bytestream. Its lowest bit comes first.
static inline uint64_t unpack_bits(const char *bytes, uint64_t bit, uint32_t count) {
    if (count == 0) {
        return 0;
    }

    uint64_t value = 0;
    memcpy(&value, bytes + bit / 8, sizeof value);
    value >>= bit % 8;
    if (count > 56) {
        // The value may reach into a ninth byte. It is shifted in two steps, since a shift by 64 is undefined.
        const uint64_t ninth_byte = (unsigned char)bytes[bit / 8 + 8];
        value |= ninth_byte << (63 - bit % 8) << 1;
    }
    return value & (UINT64_MAX >> (64 - count));
}

static inline double decode_value(const hm_e57_field *field, const char *bytes, uint64_t bit) {
    if (!field->is_float) {
        const uint64_t stored = unpack_bits(bytes, bit, field->bits);
        return (double)(int64_t)(stored + (uint64_t)field->minimum) * field->scale + field->offset;
    }

    // With a constant type, each call becomes a single load.
    if (field->bits == 32) {
        return hm_scalar_read((hm_scalar_type){.kind = HM_SCALAR_FLOAT, .size = sizeof(float)}, bytes + bit / 8);
    }
    return hm_scalar_read((hm_scalar_type){.kind = HM_SCALAR_FLOAT, .size = sizeof(double)}, bytes + bit / 8);
}

static void consume_bits(bytestream *stream, uint64_t bits) {
    stream->next_bit += bits;
    assert(stream->next_bit <= 8 * stream->bytes.count);

    // What is left moves to the front only when that is cheap, or a stream that ran far ahead would be moved again and
    // again.
    const size_t used = stream->next_bit / 8;
    if (used > 0 && 2 * used >= stream->bytes.count) {
        stream->bytes.count -= used;
        stream->next_bit %= 8;
        memmove(stream->bytes.items, stream->bytes.items + used, stream->bytes.count + PADDING_BYTES);
    }
}

static void decode_coordinate(e57_reader *e57, size_t axis, size_t count, double *restrict xyz) {
    const hm_e57_field field = e57->scan.fields[axis];
    bytestream *stream = &e57->streams[axis];
    const char *bytes = stream->bytes.items;
    const uint64_t first_bit = stream->next_bit;

    for (size_t i = 0; i < count; i++) {
        xyz[3 * i + axis] = decode_value(&field, bytes, first_bit + i * field.bits);
    }
    consume_bits(stream, count * field.bits);
}

static void mark_invalid_points(e57_reader *e57, size_t count, double *restrict xyz) {
    const hm_e57_field field = e57->scan.fields[HM_E57_INVALID_STATE];
    bytestream *stream = &e57->streams[HM_E57_INVALID_STATE];
    const char *bytes = stream->bytes.items;
    const uint64_t first_bit = stream->next_bit;

    for (size_t i = 0; i < count; i++) {
        if (decode_value(&field, bytes, first_bit + i * field.bits) != 0) {
            xyz[3 * i] = NAN;
        }
    }
    consume_bits(stream, count * field.bits);
}

static void spherical_to_cartesian(double *xyz, size_t count) {
    for (double *point = xyz; point < xyz + 3 * count; point += 3) {
        const double range = point[0], azimuth = point[1], elevation = point[2];
        const double horizontal_range = range * cos(elevation);
        point[0] = horizontal_range * cos(azimuth);
        point[1] = horizontal_range * sin(azimuth);
        point[2] = range * sin(elevation);
    }
}

// Reads packets until they hold a batch of the preferred size, or the rest of the scan.
static hm_status buffer_batch(e57_reader *e57, hm_error *error) {
    if (!e57->has_begun_section) {
        HM_TRY(begin_section(e57, error));
    }

    const uint64_t left = e57->scan.points - e57->done;
    const uint64_t wanted = left < PREFERRED_BATCH_POINTS ? left : PREFERRED_BATCH_POINTS;
    while (buffered_points(e57) < wanted) {
        if (e57->pages.position >= e57->section_end) {
            return hm_fail_cut_short(e57->done + buffered_points(e57), e57->scan.points, error);
        }
        HM_TRY(read_packet(e57, error));
    }
    return HM_OK;
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    e57_reader *e57 = source->state;
    if (e57->done >= e57->scan.points) {
        return HM_OK;
    }

    HM_TRY_AT(buffer_batch(e57, error), error, "scan %" PRIu64, source->scans);
    const uint64_t buffered = buffered_points(e57);
    const size_t count = buffered < HM_BATCH_POINTS ? buffered : HM_BATCH_POINTS;

    double *xyz = source->doubles.items;
    for (size_t axis = 0; axis < 3; axis++) {
        decode_coordinate(e57, axis, count, xyz);
    }
    if (e57->scan.fields[HM_E57_INVALID_STATE].is_present) {
        mark_invalid_points(e57, count, xyz);
    }
    if (e57->scan.is_spherical) {
        spherical_to_cartesian(xyz, count);
    }

    batch->count = count;
    e57->done += count;
    return HM_OK;
}

static void close_reader(void *state) {
    e57_reader *e57 = state;
    hm_array_free(&e57->pages.cache);
    hm_xml_destroy(e57->root);
    for (int i = 0; i < HM_E57_FIELDS; i++) {
        hm_array_free(&e57->streams[i].bytes);
    }
}

const hm_cloud_format hm_e57_format = {
    .state_size = sizeof(e57_reader),
    .access = HM_SKIPPABLE_SCANS,
    .recognises = recognises,
    .next_scan = next_scan,
    .read = read_points,
    .close = close_reader,
};
