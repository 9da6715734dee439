// Each header has one length whatever the count, so that it can be written again at the end.
#include "formats/clouds/cloud_writer.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/number.h"

enum {
    HEADER_ROOM = 512,
    RECORD_ROOM = 128,
    FLUSH_BYTES = 1 << 20,
    LAS_HEADER_BYTES = 227,
    LAS_RECORD_BYTES = 20,
    FLOAT_REACH = 2048,
    COUNT_DIGITS = 20
};
static const double las_step = 1e-4;

static void put(char *header, size_t offset, uint64_t value, size_t size) {
    memcpy(header + offset, &value, size);
}

// LAS 1.2 with point format 0, which every program reads.
static size_t las_header(const hm_cloud_writer *writer, char *header) {
    memset(header, 0, LAS_HEADER_BYTES);
    stpcpy(header, "LASF");
    stpcpy(header + 58, "hallmap");
    put(header, 24, 0x0201, 2);
    put(header, 94, LAS_HEADER_BYTES, 2);
    put(header, 96, LAS_HEADER_BYTES, 4);
    put(header, 105, LAS_RECORD_BYTES, 2);
    put(header, 107, writer->count, 4);
    put(header, 111, writer->count, 4);
    double numbers[12] = {las_step, las_step, las_step};
    for (size_t axis = 0; axis < 3 && writer->count > 0; axis++) {
        const double offset = numbers[3 + axis] = writer->offset[axis];
        numbers[6 + 2 * axis] = round((writer->bounds.max[axis] - offset) / las_step) * las_step + offset;
        numbers[7 + 2 * axis] = round((writer->bounds.min[axis] - offset) / las_step) * las_step + offset;
    }
    memcpy(header + 131, numbers, sizeof numbers);
    return LAS_HEADER_BYTES;
}

// A comment takes up what the count does not.
static hm_span header_of(const hm_cloud_writer *writer, char header[HEADER_ROOM]) {
    const int spare = COUNT_DIGITS - snprintf(NULL, 0, "%" PRIu64, writer->count), size = writer->uses_doubles ? 8 : 4;
    const char *type = writer->uses_doubles ? "double" : "float";
    int length = 0;
    if (writer->format == HM_WRITE_PLY) {
        length = snprintf(header, HEADER_ROOM,
                          "ply\nformat binary_little_endian 1.0\ncomment hallmap%*s\nelement vertex %" PRIu64
                          "\nproperty %s x\n"
                          "property %s y\nproperty %s z\nend_header\n",
                          spare, "", writer->count, type, type, type);
    } else if (writer->format == HM_WRITE_PCD) {
        length =
            snprintf(header, HEADER_ROOM,
                     "# .PCD v0.7%*s\nVERSION 0.7\nFIELDS x y z\nSIZE %d %d %d\nTYPE F F F\nCOUNT 1 1 1\nWIDTH %" PRIu64
                     "\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS %" PRIu64 "\nDATA binary\n",
                     2 * spare, "", size, size, size, writer->count, writer->count);
    }
    return (hm_span){header, writer->format == HM_WRITE_LAS ? las_header(writer, header) : (size_t)length};
}

hm_status hm_cloud_writer_open(const char *path, bool uses_doubles, hm_cloud_writer *writer, hm_error *error) {
    static const char *const extensions[] = {"ply", "pcd", "las"};
    *writer = (hm_cloud_writer){.output.file = -1, .uses_doubles = uses_doubles, .bounds = hm_box_empty()};
    while (writer->format < HM_WRITE_XYZ && !hm_has_extension(path, extensions[writer->format])) {
        writer->format++;
    }
    if (!hm_array_reserve(&writer->pending, FLUSH_BYTES + RECORD_ROOM)) {
        return hm_fail_memory(error);
    }
    writer->pending.count = header_of(writer, writer->pending.items).size;
    return hm_output_open(path, &writer->output, error);
}

static hm_status encode_las(hm_cloud_writer *writer, const double point[3], char *record, hm_error *error) {
    memset(record, 0, LAS_RECORD_BYTES);
    record[14] = 0x09; // the first of one return
    for (size_t axis = 0; axis < 3; axis++) {
        writer->offset[axis] = writer->count == 0 ? round(point[axis] / 1000) * 1000 : writer->offset[axis];
        const double steps = round((point[axis] - writer->offset[axis]) / las_step);
        if (!(fabs(steps) <= INT32_MAX) || writer->count == UINT32_MAX) {
            return hm_fail(error, HM_ERROR_LIMIT,
                           "%s: LAS holds 4 billion points within 200 km of each other; write PLY",
                           writer->output.target.text);
        }
        put(record, 4 * axis, (uint64_t)(int64_t)steps, 4);
    }
    writer->pending.count += LAS_RECORD_BYTES;
    return HM_OK;
}

static hm_status encode(hm_cloud_writer *writer, const double point[3], hm_error *error) {
    char *record = writer->pending.items + writer->pending.count;
    if (writer->format == HM_WRITE_LAS) {
        return encode_las(writer, point, record, error);
    }
    if (writer->format == HM_WRITE_XYZ) {
        writer->pending.count += (size_t)snprintf(record, RECORD_ROOM, "%s %s %s\n", hm_format_number(point[0]).text,
                                                  hm_format_number(point[1]).text, hm_format_number(point[2]).text);
        return HM_OK;
    }
    for (int axis = 0; axis < 3; axis++) {
        writer->wants_doubles = !writer->uses_doubles && fabs(point[axis]) >= FLOAT_REACH;
        if (writer->wants_doubles) {
            return hm_fail(error, HM_ERROR_LIMIT, "%s: float32 cannot hold its coordinates",
                           writer->output.target.text);
        }
        const char *end = writer->uses_doubles ? mempcpy(record, &point[axis], sizeof(double))
                                               : mempcpy(record, &(float){(float)point[axis]}, sizeof(float));
        writer->pending.count = (size_t)(end - writer->pending.items);
        record = writer->pending.items + writer->pending.count;
    }
    return HM_OK;
}

static hm_status flush(hm_cloud_writer *writer, hm_error *error) {
    const hm_span pending = {writer->pending.items, writer->pending.count};
    writer->pending.count = 0;
    return hm_output_write(&writer->output, &pending, 1, error);
}

hm_status hm_cloud_writer_add(hm_cloud_writer *writer, const double point[3], hm_error *error) {
    HM_TRY(encode(writer, point, error));
    writer->count++;
    hm_box_add(&writer->bounds, point);
    return writer->pending.count >= FLUSH_BYTES ? flush(writer, error) : HM_OK;
}

hm_status hm_cloud_writer_close(hm_cloud_writer *writer, hm_status status, hm_error *error) {
    char header[HEADER_ROOM];
    status = status == HM_OK ? flush(writer, error) : status;
    status = status == HM_OK ? hm_output_rewrite(&writer->output, header_of(writer, header), error) : status;
    hm_array_free(&writer->pending);
    return hm_output_close(&writer->output, status, error);
}
