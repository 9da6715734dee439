// Binary, with doubles.
#include "formats/clouds/painted_ply.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { RECORD_BYTES = sizeof(double[3]) + 3 + 4 };

void hm_painted_ply_add(hm_painted_ply *ply, const double point[3], const uint8_t colour[3], const void *value) {
    ply->exhausted = ply->exhausted || !hm_array_reserve(&ply->records, ply->records.count + RECORD_BYTES);
    if (!ply->exhausted) {
        memcpy(mempcpy(mempcpy(ply->records.items + ply->records.count, point, sizeof(double[3])), colour, 3), value,
               4);
        ply->records.count += RECORD_BYTES;
    }
}

hm_status hm_painted_ply_write(hm_painted_ply *ply, const char *path, hm_error *error) {
    char header[512];
    snprintf(header, sizeof header,
             "ply\nformat binary_little_endian 1.0\ncomment hallmap: %s\nelement vertex %zu\n"
             "property double x\nproperty double y\nproperty double z\nproperty uchar red\nproperty uchar green\n"
             "property uchar blue\nproperty %s\nend_header\n",
             ply->legend, ply->records.count / RECORD_BYTES, ply->property);
    const hm_status status =
        ply->exhausted
            ? hm_fail_memory(error)
            : hm_write_file(path, (const hm_span[]){{header, strlen(header)}, {ply->records.items, ply->records.count}},
                            2, error);
    hm_array_free(&ply->records);
    return status;
}

void hm_heat_colour(double heat, uint8_t colour[3]) {
    static const double stops[3][3] = {{0, 34, 78}, {124, 123, 120}, {254, 232, 56}};
    const double place = fmin(fmax(2 * heat, 0), 1.9999);
    const int below = (int)place;
    for (int i = 0; i < 3; i++) {
        colour[i] = (uint8_t)lround(stops[below][i] + (place - below) * (stops[below + 1][i] - stops[below][i]));
    }
}
