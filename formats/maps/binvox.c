// Parses binvox: a few lines of header, and then runs of like voxels. y runs fastest, then z, then x.
#include "formats/maps/binvox.h"

#include <math.h>
#include <string.h>

#include "base/number.h"
#include "formats/io/cursor.h"
#include "formats/io/input.h"

enum { MAX_EDGE_VOXELS = 16384 };

typedef struct binvox_header {
    double dim[3];       // The voxels along each axis.
    double translate[3]; // The cube's lowest corner.
    double scale;        // The length of the cube's edge.
} binvox_header;

typedef struct binvox_run {
    uint8_t value, count;
} binvox_run;

// Returns false if the line has this keyword but not its numbers. A line with another keyword is ignored.
static bool parse_entry(const char *line, const char *keyword, double *values, size_t count) {
    const char *text = hm_after_prefix(line, keyword);
    if (!text) {
        return true;
    }
    return hm_parse_list(text, " ", values, count);
}

static bool is_valid_cube(const double dim[3]) {
    return dim[0] >= 1 && dim[0] <= MAX_EDGE_VOXELS && dim[0] == floor(dim[0]) && dim[1] == dim[0] && dim[2] == dim[0];
}

static hm_status fail_header(hm_error *error) {
    return hm_fail_input(error, "its binvox header is damaged, or its grid is no cube of at most %d voxels",
                         MAX_EDGE_VOXELS);
}

static hm_status read_header(hm_input *input, binvox_header *header, hm_error *error) {
    *header = (binvox_header){.scale = 1};
    char *line = NULL;
    do {
        HM_TRY(hm_input_data_line(input, &line, error));
        if (!line || !parse_entry(line, "dim ", header->dim, 3) ||
            !parse_entry(line, "translate ", header->translate, 3) || !parse_entry(line, "scale ", &header->scale, 1)) {
            return fail_header(error);
        }
    } while (strcmp(line, "data") != 0);

    if (!is_valid_cube(header->dim)) {
        return fail_header(error);
    }
    return HM_OK;
}

// Passes on a run that begins at this voxel of the file, in one piece for each row along y that it touches.
static hm_status emit_run(const hm_binvox_reader *reader, int64_t edge, int64_t start, binvox_run run,
                          hm_error *error) {
    const int64_t end = start + run.count;
    while (start < end) {
        const int64_t x = start / edge / edge, y = start % edge, z = start / edge % edge;
        const int64_t length = end - start < edge - y ? end - start : edge - y;
        HM_TRY(reader->run(reader->user, (const int64_t[3]){x, y, z}, length, run.value != 0, error));
        start += length;
    }
    return HM_OK;
}

static hm_status read_voxels(hm_input *input, const hm_binvox_reader *reader, hm_error *error) {
    binvox_header header;
    HM_TRY(read_header(input, &header, error));
    HM_TRY(reader->begin(reader->user, header.scale / header.dim[0], header.translate, error));

    const int64_t edge = (int64_t)header.dim[0], total = edge * edge * edge;
    int64_t done = 0;
    while (done < total) {
        binvox_run run;
        HM_TRY(hm_input_read_all(input, &run, sizeof run, error));
        if (run.count > total - done) {
            return hm_fail_input(error, "it has more voxels than its header declares");
        }
        HM_TRY(emit_run(reader, edge, done, run, error));
        done += run.count;
    }
    return HM_OK;
}

hm_status hm_binvox_read(const char *path, const hm_binvox_reader *reader, hm_error *error) {
    hm_input *input = NULL;
    HM_TRY_AT(hm_input_open(path, &input, error), error, "%s", path);

    const hm_status status = read_voxels(input, reader, error);
    hm_input_close(input);
    return hm_placed(status, error, "%s", path);
}
