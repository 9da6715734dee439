// The points of a PCD file: ascii, binary and binary_compressed.
#include "formats/clouds/pcd.h"

#include <inttypes.h>
#include <lzf.h>
#include <stdio.h>

#include "base/number.h"
#include "formats/clouds/cloud_format.h"
#include "formats/clouds/pcd_header.h"
#include "formats/io/output.h"

// Three bytes of LZF stand for at most 264.
enum { MOST_LZF_EXPANSION = 88 };

typedef struct pcd_state {
    hm_pcd_header header;
    uint64_t done;
} pcd_state;

static hm_status expand(hm_cloud_source *source, const uint32_t sizes[2], hm_bytes *packed, hm_error *error) {
    HM_TRY(hm_input_read_array(source->input, sizes[0], packed, error));
    if (packed->count < sizes[0]) {
        return hm_fail_input(error, "it ends inside its compressed points; copy or export it again");
    }
    if (!hm_array_resize(&source->bytes, sizes[1])) {
        return hm_fail_memory(error);
    }
    if (lzf_decompress(packed->items, sizes[0], source->bytes.items, sizes[1]) != sizes[1]) {
        return hm_fail_input(error, "its compressed points are damaged; copy or export it again");
    }
    return HM_OK;
}

// Leaves the whole cloud, field after field, in the source's bytes.
static hm_status decompress(hm_cloud_source *source, const hm_pcd_header *header, hm_error *error) {
    uint32_t sizes[2] = {0, 0}; // packed, then expanded
    size_t got = 0;
    HM_TRY(hm_input_read(source->input, sizes, sizeof sizes, &got, error));
    if (got < sizeof sizes) {
        return hm_fail_cut_short(0, header->points, error);
    }
    if (sizes[1] % header->step || sizes[1] / header->step != header->points ||
        sizes[1] > (uint64_t)sizes[0] * MOST_LZF_EXPANSION) {
        return hm_fail_input(error, "the sizes of its compressed data do not fit its %" PRIu64 " points",
                             header->points);
    }
    hm_bytes packed = {0};
    const hm_status status = expand(source, sizes, &packed, error);
    hm_array_free(&packed);
    return status;
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    hm_pcd_header *header = &((pcd_state *)source->state)->header;
    HM_TRY(hm_pcd_read_header(source->input, header, error));
    // Every writer puts the identity where it has no pose.
    scan->origin = hm_pose_is_identity(&header->viewpoint) ? HM_ORIGIN_ASSUMED : HM_ORIGIN_KNOWN;
    scan->pose = header->viewpoint;
    return HM_OK;
}

static hm_status parse_text_row(const hm_pcd_header *header, char *line, uint64_t number, double point[3],
                                hm_error *error) {
    uint32_t column = 0;
    char *rest = NULL;
    for (char *word = strtok_r(line, " \t", &rest); word; word = strtok_r(NULL, " \t", &rest), column++) {
        for (int axis = 0; axis < 3; axis++) {
            if (header->axes[axis].column == column && !hm_parse_number(word, &point[axis])) {
                return hm_fail_input(error, "line %" PRIu64 ": \"%.40s\" is not a number", number, word);
            }
        }
    }
    if (column != header->columns) {
        return hm_fail_input(error, "line %" PRIu64 " has %u values, but the header declares %u", number, column,
                             header->columns);
    }
    return HM_OK;
}

static hm_status read_text(hm_cloud_source *source, const pcd_state *state, size_t count, hm_error *error) {
    char *line = NULL;
    for (size_t i = 0; i < count; i++) {
        HM_TRY(hm_input_filled_line(source->input, &line, error));
        if (!line) {
            return hm_fail_cut_short(state->done + i, state->header.points, error);
        }
        HM_TRY(parse_text_row(&state->header, line, hm_input_line_number(source->input), &source->doubles.items[3 * i],
                              error));
    }
    if (count == 0) {
        HM_TRY(hm_input_filled_line(source->input, &line, error));
    }
    if (count == 0 && line) {
        return hm_fail_input(error, "line %" PRIu64 " is beyond the %" PRIu64 " POINTS that the header declares",
                             hm_input_line_number(source->input), state->header.points);
    }
    return HM_OK;
}

static hm_status read_compressed(hm_cloud_source *source, const pcd_state *state, size_t count, hm_error *error) {
    if (state->done == 0 && count > 0) {
        HM_TRY(decompress(source, &state->header, error));
    }
    for (size_t i = 0; i < 3 * count; i++) {
        const hm_pcd_axis *field = &state->header.axes[i % 3];
        source->doubles.items[i] =
            hm_scalar_read(field->type, source->bytes.items + field->offset * state->header.points +
                                            (state->done + i / 3) * field->field_size);
    }
    return HM_OK;
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    pcd_state *state = source->state;
    const hm_pcd_header *header = &state->header;
    if (header->encoding == HM_PCD_BINARY) {
        const hm_pcd_axis *axes = header->axes;
        const hm_record_layout layout = {
            header->step, {axes[0].type, axes[1].type, axes[2].type}, {axes[0].offset, axes[1].offset, axes[2].offset}};
        return hm_batch_read_records(source, &layout, header->points, &state->done, batch, error);
    }
    batch->count = header->points - state->done < HM_BATCH_POINTS ? header->points - state->done : HM_BATCH_POINTS;
    HM_TRY((header->encoding == HM_PCD_ASCII ? read_text : read_compressed)(source, state, batch->count, error));
    state->done += batch->count;
    return HM_OK;
}

const hm_cloud_format hm_pcd_format = {sizeof(pcd_state), HM_ONE_SCAN, hm_pcd_recognises, next_scan, read_points, NULL};

hm_status hm_pcd_write(const char *path, const float *xyz, size_t width, size_t height, const hm_pose *pose,
                       hm_error *error) {
    double wxyz[4];
    hm_pose_quaternion(pose, wxyz);
    hm_number_text view[7];
    for (int i = 0; i < 7; i++) {
        view[i] = hm_format_number(i < 3 ? pose->position[i] : wxyz[i - 3]);
    }
    char header[512];
    const int length =
        snprintf(header, sizeof header,
                 "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH %zu\n"
                 "HEIGHT %zu\nVIEWPOINT %s %s %s %s %s %s %s\nPOINTS %zu\nDATA binary\n",
                 width, height, view[0].text, view[1].text, view[2].text, view[3].text, view[4].text, view[5].text,
                 view[6].text, width * height);
    const hm_span parts[] = {{header, (size_t)length}, {xyz, width * height * 3 * sizeof *xyz}};
    return hm_write_file(path, parts, HM_COUNT_OF(parts), error);
}
