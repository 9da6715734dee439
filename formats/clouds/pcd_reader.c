// Reads the points of a PCD file in its three encodings: ascii, binary and binary_compressed.
#include <inttypes.h>
#include <lzf.h>

#include "base/number.h"
#include "formats/clouds/pcd_header.h"
#include "formats/clouds/records.h"

// Three bytes of LZF stand for at most 264.
enum { MAX_LZF_EXPANSION = 88 };

typedef struct pcd_reader {
    hm_pcd_header header;
    uint64_t done; // In points.
} pcd_reader;

// What binary_compressed data begins with, in bytes.
typedef struct lzf_sizes {
    uint32_t compressed, uncompressed;
} lzf_sizes;

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    pcd_reader *pcd = source->state;
    HM_TRY(hm_pcd_read_header(source->input, &pcd->header, error));

    // Every writer puts the identity where it has no pose.
    scan->pose = pcd->header.viewpoint;
    scan->origin = hm_pose_is_identity(&scan->pose) ? HM_ORIGIN_ASSUMED : HM_ORIGIN_KNOWN;
    return HM_OK;
}

static hm_status parse_ascii_point(const hm_pcd_header *header, char *line, uint64_t line_number, double point[3],
                                   hm_error *error) {
    uint32_t column = 0;
    char *rest = NULL;
    for (char *word = strtok_r(line, " \t", &rest); word; word = strtok_r(NULL, " \t", &rest)) {
        for (int axis = 0; axis < 3; axis++) {
            if (header->axes[axis].column == column && !hm_parse_number(word, &point[axis])) {
                return hm_fail_input(error, "line %" PRIu64 ": \"%.40s\" is not a number", line_number, word);
            }
        }
        column++;
    }

    if (column != header->columns) {
        return hm_fail_input(error, "line %" PRIu64 " has %u values, but the header declares %u", line_number, column,
                             header->columns);
    }
    return HM_OK;
}

static hm_status refuse_further_lines(hm_input *input, const hm_pcd_header *header, hm_error *error) {
    char *line = NULL;
    HM_TRY(hm_input_data_line(input, &line, error));
    if (line) {
        return hm_fail_input(error, "line %" PRIu64 " is beyond the %" PRIu64 " POINTS that the header declares",
                             hm_input_line_number(input), header->points);
    }
    return HM_OK;
}

static hm_status read_ascii(hm_cloud_source *source, const pcd_reader *pcd, size_t count, hm_error *error) {
    if (count == 0) {
        return refuse_further_lines(source->input, &pcd->header, error);
    }

    for (size_t i = 0; i < count; i++) {
        char *line = NULL;
        HM_TRY(hm_input_data_line(source->input, &line, error));
        if (!line) {
            return hm_fail_cut_short(pcd->done + i, pcd->header.points, error);
        }
        const uint64_t line_number = hm_input_line_number(source->input);
        HM_TRY(parse_ascii_point(&pcd->header, line, line_number, &source->doubles.items[3 * i], error));
    }
    return HM_OK;
}

static hm_status read_lzf(hm_cloud_source *source, lzf_sizes sizes, hm_bytes *compressed, hm_error *error) {
    HM_TRY(hm_input_read_array(source->input, sizes.compressed, compressed, error));
    if (compressed->count < sizes.compressed) {
        return hm_fail_input(error, "it ends inside its compressed points; copy or export it again");
    }

    HM_TRY_ALLOC(hm_array_resize(&source->bytes, sizes.uncompressed), error);
    const unsigned size = lzf_decompress(compressed->items, sizes.compressed, source->bytes.items, sizes.uncompressed);
    if (size != sizes.uncompressed) {
        return hm_fail_input(error, "its compressed points are damaged; copy or export it again");
    }
    return HM_OK;
}

// Leaves the whole cloud in the source's bytes.
static hm_status decompress_cloud(hm_cloud_source *source, const hm_pcd_header *header, hm_error *error) {
    lzf_sizes sizes = {0};
    size_t got = 0;
    HM_TRY(hm_input_read(source->input, &sizes, sizeof sizes, &got, error));
    if (got < sizeof sizes) {
        return hm_fail_cut_short(0, header->points, error);
    }
    if (sizes.uncompressed % header->step != 0 || sizes.uncompressed / header->step != header->points ||
        sizes.uncompressed > (uint64_t)sizes.compressed * MAX_LZF_EXPANSION) {
        return hm_fail_input(error, "the sizes of its compressed data do not fit its %" PRIu64 " points",
                             header->points);
    }

    hm_bytes compressed = {0};
    const hm_status status = read_lzf(source, sizes, &compressed, error);
    hm_array_free(&compressed);
    return status;
}

static hm_status read_compressed(hm_cloud_source *source, const pcd_reader *pcd, size_t count, hm_error *error) {
    if (count == 0) {
        return HM_OK;
    }
    if (pcd->done == 0) {
        HM_TRY(decompress_cloud(source, &pcd->header, error));
    }

    // This encoding stores the first field of all points, then the second field of all points, and so on.
    for (size_t axis = 0; axis < 3; axis++) {
        const hm_pcd_axis field = pcd->header.axes[axis];
        const char *values = source->bytes.items + field.offset * pcd->header.points + pcd->done * field.field_size;
        for (size_t i = 0; i < count; i++) {
            source->doubles.items[3 * i + axis] = hm_scalar_read(field.type, values + i * field.field_size);
        }
    }
    return HM_OK;
}

static hm_status read_binary(hm_cloud_source *source, pcd_reader *pcd, hm_cloud_batch *batch, hm_error *error) {
    hm_record_layout layout = {.step = pcd->header.step};
    for (int axis = 0; axis < 3; axis++) {
        layout.types[axis] = pcd->header.axes[axis].type;
        layout.offsets[axis] = pcd->header.axes[axis].offset;
    }
    return hm_batch_read_records(source, &layout, pcd->header.points, &pcd->done, batch, error);
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    pcd_reader *pcd = source->state;
    if (pcd->header.encoding == HM_PCD_BINARY) {
        return read_binary(source, pcd, batch, error);
    }

    const uint64_t left = pcd->header.points - pcd->done;
    batch->count = left < HM_BATCH_POINTS ? left : HM_BATCH_POINTS;
    if (pcd->header.encoding == HM_PCD_ASCII) {
        HM_TRY(read_ascii(source, pcd, batch->count, error));
    } else {
        HM_TRY(read_compressed(source, pcd, batch->count, error));
    }
    pcd->done += batch->count;
    return HM_OK;
}

const hm_cloud_format hm_pcd_format = {
    .state_size = sizeof(pcd_reader),
    .access = HM_ONE_SCAN,
    .recognises = hm_pcd_recognises,
    .next_scan = next_scan,
    .read = read_points,
};
