// Writes an organised cloud with its viewpoint as a binary PCD file.
#include "formats/clouds/pcd.h"

#include <stdio.h>

#include "base/number.h"
#include "formats/io/output.h"

enum { MAX_HEADER_BYTES = 512 };

hm_status hm_pcd_write(const char *path, const float *xyz, size_t width, size_t height, const hm_pose *pose,
                       hm_error *error) {
    const size_t count = width * height;
    const double *position = pose->position;
    double wxyz[4];
    hm_pose_quaternion(pose, wxyz);

    char header[MAX_HEADER_BYTES];
    const int length =
        snprintf(header, sizeof header,
                 "# .PCD v0.7\n"
                 "VERSION 0.7\n"
                 "FIELDS x y z\n"
                 "SIZE 4 4 4\n"
                 "TYPE F F F\n"
                 "COUNT 1 1 1\n"
                 "WIDTH %zu\n"
                 "HEIGHT %zu\n"
                 "VIEWPOINT %s %s %s %s %s %s %s\n"
                 "POINTS %zu\n"
                 "DATA binary\n",
                 width, height, hm_format_number(position[0]).text, hm_format_number(position[1]).text,
                 hm_format_number(position[2]).text, hm_format_number(wxyz[0]).text, hm_format_number(wxyz[1]).text,
                 hm_format_number(wxyz[2]).text, hm_format_number(wxyz[3]).text, count);

    const hm_span parts[] = {{header, (size_t)length}, {xyz, count * sizeof(float[3])}};
    return hm_write_file(path, parts, HM_COUNT_OF(parts), error);
}
