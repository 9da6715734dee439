// LAS 1.0 to 1.4, and LAZ through a program that unpacks it.
#include <math.h>

#include "formats/clouds/cloud_format.h"
#include "formats/io/cursor.h"

enum { OLD_HEADER_BYTES = 227, HEADER_BYTES = 375, WITHHELD_OLD = 0x80, WITHHELD = 0x04 };

typedef struct las_state {
    hm_record_layout layout;
    double scale[3], offset[3];
    uint64_t points, done;
    unsigned format;
} las_state;

static bool recognises(const char *start, size_t size) {
    return hm_starts_with(start, size, "LASF");
}

static uint64_t field(const char *header, size_t offset, size_t size) {
    return hm_take_whole(&(hm_cursor){header + offset, size, false}, size);
}

static hm_status read_header(hm_input *input, las_state *las, hm_error *error) {
    static const size_t shortest_records[] = {20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67};
    size_t size = 0;
    const char *header = hm_input_peek(input, &size);
    if (size < OLD_HEADER_BYTES || !recognises(header, size) || (header[25] >= 4 && size < HEADER_BYTES)) {
        return hm_fail_input(error, "it ends inside its LAS header; copy or export it again");
    }
    const uint64_t data_start = field(header, 96, 4);
    las->format = (unsigned)field(header, 104, 1);
    las->layout =
        (hm_record_layout){field(header, 105, 2), {{'I', 4, false}, {'I', 4, false}, {'I', 4, false}}, {0, 4, 8}};
    // Some writers of 1.4 fill in only the old count.
    las->points = header[25] >= 4 && field(header, 247, 8) > 0 ? field(header, 247, 8) : field(header, 107, 4);
    hm_cursor numbers = hm_cursor_over(header + 131, 48);
    for (int i = 0; i < 6; i++) {
        (i < 3 ? las->scale : las->offset)[i % 3] = hm_take_double(&numbers);
    }
    if (header[24] != 1 || las->format >= HM_COUNT_OF(shortest_records) ||
        las->layout.step < shortest_records[las->format] || data_start < OLD_HEADER_BYTES) {
        return hm_fail_input(
            error,
            "its header is damaged, or of a kind that is not known: LAS %d.%d, point format %u, records of %zu bytes",
            header[24], header[25], las->format, las->layout.step);
    }
    if (!hm_is_finite(las->scale) || !hm_is_finite(las->offset) || las->scale[0] == 0 || las->scale[1] == 0 ||
        las->scale[2] == 0) {
        return hm_fail_input(error, "the scales or offsets in its header are zero or not finite");
    }
    return hm_input_skip(input, data_start, error);
}

static hm_status unpack_laz(hm_cloud_source *source, hm_error *error) {
    static const char *const tools[] = {"laszip", "laszip64", "laszip-cli", "las2las", "las2las64"};
    for (size_t i = 0; i < HM_COUNT_OF(tools); i++) {
        hm_input *unpacked = NULL;
        if (hm_input_filter((const char *const[]){tools[i], "-stdin", "-olas", "-stdout", NULL}, source->path,
                            &unpacked, NULL) == HM_OK) {
            hm_input_close(source->input);
            source->input = unpacked;
            HM_TRY_AT(read_header(unpacked, source->state, error), error, "what %s unpacks from it", tools[i]);
            return HM_OK;
        }
    }
    return hm_fail_input(
        error,
        "it is compressed LAZ; put laszip on the PATH, or convert it first, as with `pdal translate in.laz out.las`");
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    (void)scan;
    size_t size = 0;
    const char *header = hm_input_peek(source->input, &size);
    return size > 104 && header[104] & 0x80 ? unpack_laz(source, error)
                                            : read_header(source->input, source->state, error);
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    las_state *las = source->state;
    HM_TRY(hm_batch_read_records(source, &las->layout, las->points, &las->done, batch, error));
    for (size_t i = 0; i < batch->count; i++) {
        const bool is_withheld =
            source->bytes.items[i * las->layout.step + 15] & (las->format < 6 ? WITHHELD_OLD : WITHHELD);
        for (size_t axis = 0; axis < 3; axis++) {
            double *value = &source->doubles.items[3 * i + axis];
            *value = is_withheld ? NAN : *value * las->scale[axis] + las->offset[axis];
        }
    }
    return HM_OK;
}

const hm_cloud_format hm_las_format = {sizeof(las_state), HM_ONE_SCAN, recognises, next_scan, read_points, NULL};
