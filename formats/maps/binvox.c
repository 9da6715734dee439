// A few lines of header, and then pairs of a value and its count. y runs fastest, then z, then x.
#include "formats/maps/binvox.h"

#include <math.h>
#include <string.h>

#include "base/number.h"
#include "formats/io/input.h"

enum { LONGEST_EDGE = 16384 };

static hm_status read_header(hm_input *input, const hm_binvox_reader *reader, int64_t *edge, hm_error *error) {
    double size[3] = {0}, corner[3] = {0}, scale = 1;
    char *line = NULL;
    bool is_sound = true;
    do {
        HM_TRY(hm_input_filled_line(input, &line, error));
        is_sound = line && (strncmp(line, "dim ", 4) != 0 || hm_parse_list(line + 4, " ", size, 3)) &&
                   (strncmp(line, "translate ", 10) != 0 || hm_parse_list(line + 10, " ", corner, 3)) &&
                   (strncmp(line, "scale ", 6) != 0 || hm_parse_list(line + 6, " ", &scale, 1));
    } while (is_sound && strcmp(line, "data") != 0);
    if (!is_sound || size[0] < 1 || size[0] > LONGEST_EDGE || size[0] != floor(size[0]) || size[1] != size[0] ||
        size[2] != size[0]) {
        return hm_fail_input(error, "its binvox header is damaged, or its grid is no cube of at most %d voxels",
                             LONGEST_EDGE);
    }
    *edge = (int64_t)size[0];
    return reader->begin(reader->user, scale / size[0], corner, error);
}

static hm_status read_runs(hm_input *input, const hm_binvox_reader *reader, hm_error *error) {
    int64_t edge = 0;
    HM_TRY(read_header(input, reader, &edge, error));
    for (int64_t done = 0; done < edge * edge * edge;) {
        unsigned char pair[2];
        HM_TRY(hm_input_read_all(input, pair, sizeof pair, error));
        if (pair[1] > edge * edge * edge - done) {
            return hm_fail_input(error, "it has more voxels than its header declares");
        }
        for (int64_t left = pair[1]; left > 0;) {
            const int64_t length = left < edge - done % edge ? left : edge - done % edge;
            HM_TRY(reader->run(reader->user, (const int64_t[3]){done / edge / edge, done % edge, done / edge % edge},
                               length, pair[0] != 0, error));
            done += length;
            left -= length;
        }
    }
    return HM_OK;
}

hm_status hm_binvox_read(const char *path, const hm_binvox_reader *reader, hm_error *error) {
    hm_input *input = NULL;
    hm_status status = hm_input_open(path, &input, error);
    status = status == HM_OK ? read_runs(input, reader, error) : status;
    hm_input_close(input);
    return hm_placed(status, error, "%s", path);
}
