// Collects coloured points in memory, and writes them as binary PLY with double coordinates.
#include "formats/clouds/coloured_ply.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    POINT_BYTES = sizeof(double[3]),
    COLOUR_BYTES = 3,
    VALUE_BYTES = 4,
    RECORD_BYTES = POINT_BYTES + COLOUR_BYTES + VALUE_BYTES,
    MAX_HEADER_BYTES = 512
};

void hm_coloured_ply_add(hm_coloured_ply *ply, const double point[3], const uint8_t colour[3], const void *value) {
    if (ply->exhausted || !hm_array_reserve(&ply->records, ply->records.count + RECORD_BYTES)) {
        ply->exhausted = true;
        return;
    }

    char *record = ply->records.items + ply->records.count;
    memcpy(record, point, POINT_BYTES);
    memcpy(record + POINT_BYTES, colour, COLOUR_BYTES);
    memcpy(record + POINT_BYTES + COLOUR_BYTES, value, VALUE_BYTES);
    ply->records.count += RECORD_BYTES;
}

static hm_status write_records(const hm_coloured_ply *ply, const char *path, hm_error *error) {
    if (ply->exhausted) {
        return hm_fail_memory(error);
    }

    char header[MAX_HEADER_BYTES];
    snprintf(header, sizeof header,
             "ply\n"
             "format binary_little_endian 1.0\n"
             "comment hallmap: %s\n"
             "element vertex %zu\n"
             "property double x\n"
             "property double y\n"
             "property double z\n"
             "property uchar red\n"
             "property uchar green\n"
             "property uchar blue\n"
             "property %s\n"
             "end_header\n",
             ply->legend, ply->records.count / RECORD_BYTES, ply->property);
    const hm_span parts[] = {{header, strlen(header)}, {ply->records.items, ply->records.count}};
    return hm_write_file(path, parts, HM_COUNT_OF(parts), error);
}

hm_status hm_coloured_ply_write(hm_coloured_ply *ply, const char *path, hm_error *error) {
    const hm_status status = write_records(ply, path, error);
    hm_array_free(&ply->records);
    return status;
}

void hm_heat_colour(double value, uint8_t colour[3]) {
    static const double palette[3][3] = {{0, 34, 78}, {124, 123, 120}, {254, 232, 56}};
    // Just short of the last entry, so that there is always one above to interpolate towards.
    static const double max_position = 1.9999;

    const double position = fmin(fmax(2 * value, 0), max_position);
    const int below = (int)position;
    const double *from = palette[below], *to = palette[below + 1];
    for (int channel = 0; channel < 3; channel++) {
        colour[channel] = (uint8_t)lround(from[channel] + (position - below) * (to[channel] - from[channel]));
    }
}
