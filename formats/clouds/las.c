// Reads LAS 1.0 to 1.4, and LAZ through an external program that decompresses it.
#include <math.h>

#include "formats/clouds/las_layout.h"
#include "formats/clouds/records.h"
#include "formats/io/cursor.h"

enum {
    LAZ_FORMAT_BIT = 0x80, // LASzip sets this in the point format.
    // The point formats that LAS 1.4 added keep the "withheld" flag in another bit of the classification byte.
    FIRST_EXTENDED_FORMAT = 6,
    LEGACY_WITHHELD_BIT = 0x80,
    EXTENDED_WITHHELD_BIT = 0x04
};

// The sizes of the records of point formats 0 to 10, without extra bytes.
static const size_t min_record_bytes[] = {HM_LAS_FORMAT_0_RECORD_BYTES, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67};

typedef struct las_reader {
    unsigned point_format;
    hm_record_layout layout;
    double scale[3], offset[3]; // A coordinate is its stored integer times the scale, plus the offset.
    uint64_t points, done;
} las_reader;

static bool recognises(const char *start, size_t size) {
    return hm_starts_with(start, size, HM_LAS_SIGNATURE);
}

static uint64_t header_field(const char *header, size_t offset, size_t size) {
    hm_cursor field = hm_cursor_over(header + offset, size);
    return hm_take_uint(&field, size);
}

static bool has_extended_header(const char *header) {
    return header[HM_LAS_VERSION_MINOR] >= 4;
}

static uint64_t count_points(const char *header) {
    // Some writers of version 1.4 fill in only the legacy count.
    if (has_extended_header(header)) {
        const uint64_t count = header_field(header, HM_LAS_POINT_COUNT, sizeof(uint64_t));
        if (count > 0) {
            return count;
        }
    }
    return header_field(header, HM_LAS_LEGACY_POINT_COUNT, sizeof(uint32_t));
}

static hm_status read_scales_and_offsets(const char *header, las_reader *las, hm_error *error) {
    memcpy(las->scale, header + HM_LAS_SCALE_FACTORS, sizeof las->scale);
    memcpy(las->offset, header + HM_LAS_OFFSETS, sizeof las->offset);

    const bool has_zero_scale = las->scale[0] == 0 || las->scale[1] == 0 || las->scale[2] == 0;
    if (!hm_is_finite(las->scale) || !hm_is_finite(las->offset) || has_zero_scale) {
        return hm_fail_input(error, "the scales or offsets in its header are zero or not finite");
    }
    return HM_OK;
}

// Leaves the input at the first point record.
static hm_status read_header(hm_input *input, las_reader *las, hm_error *error) {
    size_t size = 0;
    const char *header = hm_input_peek(input, &size);
    if (size < HM_LAS_1_2_HEADER_BYTES || !recognises(header, size) ||
        (has_extended_header(header) && size < HM_LAS_1_4_HEADER_BYTES)) {
        return hm_fail_input(error, "it ends inside its LAS header; copy or export it again");
    }

    const hm_scalar_type int32 = {.kind = HM_SCALAR_SIGNED, .size = sizeof(int32_t)};
    const uint64_t data_offset = header_field(header, HM_LAS_OFFSET_TO_POINT_DATA, sizeof(uint32_t));
    las->point_format = (unsigned)header_field(header, HM_LAS_POINT_FORMAT, sizeof(uint8_t));
    las->layout = (hm_record_layout){.step = header_field(header, HM_LAS_RECORD_LENGTH, sizeof(uint16_t)),
                                     .types = {int32, int32, int32},
                                     .offsets = {0, int32.size, 2 * int32.size}};
    las->points = count_points(header);
    if (header[HM_LAS_VERSION_MAJOR] != 1 || las->point_format >= HM_COUNT_OF(min_record_bytes) ||
        las->layout.step < min_record_bytes[las->point_format] || data_offset < HM_LAS_1_2_HEADER_BYTES) {
        return hm_fail_input(
            error,
            "its header is damaged, or of a kind that is not known: LAS %d.%d, point format %u, records of %zu bytes",
            header[HM_LAS_VERSION_MAJOR], header[HM_LAS_VERSION_MINOR], las->point_format, las->layout.step);
    }

    HM_TRY(read_scales_and_offsets(header, las, error));
    return hm_input_skip(input, data_offset, error);
}

// Replaces the source's input by the output of the first decompressor that can be run.
static hm_status open_laz(hm_cloud_source *source, hm_error *error) {
    static const char *const programs[] = {"laszip", "laszip64", "laszip-cli", "las2las", "las2las64"};
    for (size_t i = 0; i < HM_COUNT_OF(programs); i++) {
        const char *const arguments[] = {programs[i], "-stdin", "-olas", "-stdout", NULL};
        hm_input *decompressed = NULL;
        if (hm_input_filter(arguments, source->path, &decompressed, NULL) != HM_OK) {
            continue;
        }

        hm_input_close(source->input);
        source->input = decompressed;
        HM_TRY_AT(read_header(decompressed, source->state, error), error, "what %s unpacks from it", programs[i]);
        return HM_OK;
    }

    return hm_fail_input(
        error,
        "it is compressed LAZ; put laszip on the PATH, or convert it first, as with `pdal translate in.laz out.las`");
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    (void)scan;
    size_t size = 0;
    const char *header = hm_input_peek(source->input, &size);
    if (size > HM_LAS_POINT_FORMAT && (header[HM_LAS_POINT_FORMAT] & LAZ_FORMAT_BIT)) {
        return open_laz(source, error);
    }
    return read_header(source->input, source->state, error);
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    las_reader *las = source->state;
    HM_TRY(hm_batch_read_records(source, &las->layout, las->points, &las->done, batch, error));

    const int withheld_bit = las->point_format < FIRST_EXTENDED_FORMAT ? LEGACY_WITHHELD_BIT : EXTENDED_WITHHELD_BIT;
    for (size_t i = 0; i < batch->count; i++) {
        const char *record = source->bytes.items + i * las->layout.step;
        const bool is_withheld = record[HM_LAS_RECORD_CLASSIFICATION] & withheld_bit;
        double *point = &source->doubles.items[3 * i];
        for (size_t axis = 0; axis < 3; axis++) {
            point[axis] = is_withheld ? NAN : point[axis] * las->scale[axis] + las->offset[axis];
        }
    }
    return HM_OK;
}

const hm_cloud_format hm_las_format = {
    .state_size = sizeof(las_reader),
    .access = HM_ONE_SCAN,
    .recognises = recognises,
    .next_scan = next_scan,
    .read = read_points,
};
