// Encodes points in four formats. Each header has one length whatever the count, so it can be rewritten at the end.
#include "formats/clouds/cloud_writer.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/number.h"
#include "formats/clouds/las_layout.h"

enum {
    MAX_HEADER_BYTES = 512,
    MAX_RECORD_BYTES = 128, // The longest record is a line of three hm_number_texts.
    FLUSH_BYTES = 1 << 20,
    MAX_COUNT_DIGITS = 20,          // Those of UINT64_MAX.
    LAS_FIRST_OF_ONE_RETURN = 0x09, // The return number is in bits 0 to 2, and the number of returns in bits 3 to 5.
};

// From this many metres on, rounding to float32 can move a coordinate by more than a tenth of a millimetre.
static const double max_float_coordinate = 2048;

// In metres. With this scale, an int32 reaches over 200 km from the offset, which is a whole number of kilometres.
static const double las_scale = 1e-4, las_offset_unit = 1000;

static void put_uint(char *bytes, size_t offset, uint64_t value, size_t size) {
    memcpy(bytes + offset, &value, size);
}

// The integer that LAS stores for a coordinate.
static double las_integer(const hm_cloud_writer *writer, size_t axis, double coordinate) {
    return round((coordinate - writer->las_offset[axis]) / las_scale);
}

// A coordinate as a reader of the LAS file will get it.
static double las_rounded(const hm_cloud_writer *writer, size_t axis, double coordinate) {
    return las_integer(writer, axis, coordinate) * las_scale + writer->las_offset[axis];
}

// LAS 1.2 with point format 0, which every program reads.
static size_t encode_las_header(const hm_cloud_writer *writer, char header[MAX_HEADER_BYTES]) {
    memset(header, 0, HM_LAS_1_2_HEADER_BYTES);
    stpcpy(header, HM_LAS_SIGNATURE);
    header[HM_LAS_VERSION_MAJOR] = 1;
    header[HM_LAS_VERSION_MINOR] = 2;
    stpcpy(header + HM_LAS_GENERATING_SOFTWARE, "hallmap");
    put_uint(header, HM_LAS_HEADER_SIZE, HM_LAS_1_2_HEADER_BYTES, sizeof(uint16_t));
    put_uint(header, HM_LAS_OFFSET_TO_POINT_DATA, HM_LAS_1_2_HEADER_BYTES, sizeof(uint32_t));
    put_uint(header, HM_LAS_RECORD_LENGTH, HM_LAS_FORMAT_0_RECORD_BYTES, sizeof(uint16_t));
    put_uint(header, HM_LAS_LEGACY_POINT_COUNT, writer->count, sizeof(uint32_t));
    put_uint(header, HM_LAS_LEGACY_POINTS_BY_RETURN, writer->count, sizeof(uint32_t));

    const double scales[3] = {las_scale, las_scale, las_scale};
    memcpy(header + HM_LAS_SCALE_FACTORS, scales, sizeof scales);
    if (writer->count > 0) {
        double extents[3][2];
        for (size_t axis = 0; axis < 3; axis++) {
            extents[axis][0] = las_rounded(writer, axis, writer->bounds.max[axis]);
            extents[axis][1] = las_rounded(writer, axis, writer->bounds.min[axis]);
        }
        memcpy(header + HM_LAS_OFFSETS, writer->las_offset, sizeof writer->las_offset);
        memcpy(header + HM_LAS_EXTENTS, extents, sizeof extents);
    }
    return HM_LAS_1_2_HEADER_BYTES;
}

// The blanks that a comment must take up for each time that a text header has the count.
static int count_padding(uint64_t count) {
    return MAX_COUNT_DIGITS - snprintf(NULL, 0, "%" PRIu64, count);
}

static size_t encode_ply_header(const hm_cloud_writer *writer, char header[MAX_HEADER_BYTES]) {
    const char *type = writer->uses_doubles ? "double" : "float";
    return (size_t)snprintf(header, MAX_HEADER_BYTES,
                            "ply\n"
                            "format binary_little_endian 1.0\n"
                            "comment hallmap%*s\n"
                            "element vertex %" PRIu64 "\n"
                            "property %s x\n"
                            "property %s y\n"
                            "property %s z\n"
                            "end_header\n",
                            count_padding(writer->count), "", writer->count, type, type, type);
}

static size_t encode_pcd_header(const hm_cloud_writer *writer, char header[MAX_HEADER_BYTES]) {
    const size_t size = writer->uses_doubles ? sizeof(double) : sizeof(float);
    return (size_t)snprintf(header, MAX_HEADER_BYTES,
                            "# .PCD v0.7%*s\n"
                            "VERSION 0.7\n"
                            "FIELDS x y z\n"
                            "SIZE %zu %zu %zu\n"
                            "TYPE F F F\n"
                            "COUNT 1 1 1\n"
                            "WIDTH %" PRIu64 "\n"
                            "HEIGHT 1\n"
                            "VIEWPOINT 0 0 0 1 0 0 0\n"
                            "POINTS %" PRIu64 "\n"
                            "DATA binary\n",
                            2 * count_padding(writer->count), "", size, size, size, writer->count, writer->count);
}

// Returns the header's size.
static size_t encode_header(const hm_cloud_writer *writer, char header[MAX_HEADER_BYTES]) {
    switch (writer->format) {
    case HM_WRITE_PLY:
        return encode_ply_header(writer, header);
    case HM_WRITE_PCD:
        return encode_pcd_header(writer, header);
    case HM_WRITE_LAS:
        return encode_las_header(writer, header);
    default:
        return 0; // XYZ text has none.
    }
}

static hm_written_format format_of(const char *path) {
    if (hm_has_extension(path, "ply")) {
        return HM_WRITE_PLY;
    }
    if (hm_has_extension(path, "pcd")) {
        return HM_WRITE_PCD;
    }
    return hm_has_extension(path, "las") ? HM_WRITE_LAS : HM_WRITE_XYZ;
}

hm_status hm_cloud_writer_open(const char *path, bool uses_doubles, hm_cloud_writer *writer, hm_error *error) {
    *writer = (hm_cloud_writer){
        .output.file = -1, .format = format_of(path), .uses_doubles = uses_doubles, .bounds = hm_box_empty()};
    HM_TRY_ALLOC(hm_array_reserve(&writer->pending, FLUSH_BYTES + MAX_RECORD_BYTES), error);

    writer->pending.count = encode_header(writer, writer->pending.items);
    return hm_output_open(path, &writer->output, error);
}

static hm_status append_las_record(hm_cloud_writer *writer, const double point[3], hm_error *error) {
    if (writer->count == 0) {
        for (size_t axis = 0; axis < 3; axis++) {
            writer->las_offset[axis] = round(point[axis] / las_offset_unit) * las_offset_unit;
        }
    }

    char *record = writer->pending.items + writer->pending.count;
    memset(record, 0, HM_LAS_FORMAT_0_RECORD_BYTES);
    record[HM_LAS_RECORD_RETURNS] = LAS_FIRST_OF_ONE_RETURN;
    for (size_t axis = 0; axis < 3; axis++) {
        const double stored = las_integer(writer, axis, point[axis]);
        if (!(fabs(stored) <= INT32_MAX) || writer->count == UINT32_MAX) {
            return hm_fail(error, HM_ERROR_LIMIT,
                           "%s: LAS holds 4 billion points within 200 km of each other; write PLY",
                           writer->output.target.text);
        }
        put_uint(record, axis * sizeof(int32_t), (uint64_t)(int64_t)stored, sizeof(int32_t));
    }

    writer->pending.count += HM_LAS_FORMAT_0_RECORD_BYTES;
    return HM_OK;
}

static void append_text_record(hm_cloud_writer *writer, const double point[3]) {
    char *record = writer->pending.items + writer->pending.count;
    writer->pending.count += (size_t)snprintf(record, MAX_RECORD_BYTES, "%s %s %s\n", hm_format_number(point[0]).text,
                                              hm_format_number(point[1]).text, hm_format_number(point[2]).text);
}

static void append_bytes(hm_cloud_writer *writer, const void *bytes, size_t size) {
    memcpy(writer->pending.items + writer->pending.count, bytes, size);
    writer->pending.count += size;
}

static hm_status append_float_record(hm_cloud_writer *writer, const double point[3], hm_error *error) {
    writer->wants_doubles = fabs(point[0]) >= max_float_coordinate || fabs(point[1]) >= max_float_coordinate ||
                            fabs(point[2]) >= max_float_coordinate;
    if (writer->wants_doubles) {
        return hm_fail(error, HM_ERROR_LIMIT, "%s: float32 cannot hold its coordinates", writer->output.target.text);
    }

    const float record[3] = {(float)point[0], (float)point[1], (float)point[2]};
    append_bytes(writer, record, sizeof record);
    return HM_OK;
}

static hm_status flush(hm_cloud_writer *writer, hm_error *error) {
    const hm_span pending = {writer->pending.items, writer->pending.count};
    writer->pending.count = 0;
    return hm_output_write(&writer->output, &pending, 1, error);
}

hm_status hm_cloud_writer_add(hm_cloud_writer *writer, const double point[3], hm_error *error) {
    assert(writer->pending.count + MAX_RECORD_BYTES <= writer->pending.capacity);
    if (writer->format == HM_WRITE_LAS) {
        HM_TRY(append_las_record(writer, point, error));
    } else if (writer->format == HM_WRITE_XYZ) {
        append_text_record(writer, point);
    } else if (writer->uses_doubles) {
        append_bytes(writer, point, sizeof(double[3]));
    } else {
        HM_TRY(append_float_record(writer, point, error));
    }

    writer->count++;
    hm_box_add(&writer->bounds, point);
    if (writer->pending.count >= FLUSH_BYTES) {
        HM_TRY(flush(writer, error));
    }
    return HM_OK;
}

// Writes the last points, and then the header with their final count.
static hm_status complete_file(hm_cloud_writer *writer, hm_error *error) {
    HM_TRY(flush(writer, error));

    char header[MAX_HEADER_BYTES];
    const size_t size = encode_header(writer, header);
    return hm_output_rewrite(&writer->output, (hm_span){header, size}, error);
}

hm_status hm_cloud_writer_close(hm_cloud_writer *writer, hm_status status, hm_error *error) {
    if (status == HM_OK) {
        status = complete_file(writer, error);
    }
    hm_array_free(&writer->pending);
    return hm_output_close(&writer->output, status, error);
}
