// Leica's PTX: scans one after another, each a grid of points under a header of ten lines.
#include <ctype.h>
#include <inttypes.h>
#include <math.h>

#include "base/number.h"
#include "formats/clouds/cloud_format.h"

typedef struct ptx_state {
    uint64_t points, done;
} ptx_state;

// Two lines of one whole number each, and then one of several numbers.
static bool recognises(const char *start, size_t size) {
    size_t at = 0;
    for (int line = 0; line < 3; line++) {
        while (at < size && isspace((unsigned char)start[at])) {
            at++;
        }
        const size_t first = at;
        while (at < size &&
               (isdigit((unsigned char)start[at]) || (line == 2 && start[at] && strchr("+-.,eE", start[at])))) {
            at++;
        }
        const size_t end = at;
        while (at < size && isblank((unsigned char)start[at])) {
            at++;
        }
        if (end == first || at == size || (start[at] == '\n' || start[at] == '\r') != (line < 2)) {
            return false;
        }
    }
    return true;
}

// The first `count` numbers of the next line. `found` is false at the end of the file.
static hm_status read_numbers(hm_input *input, double *values, int count, bool *found, hm_error *error) {
    char *line = NULL;
    HM_TRY(hm_input_filled_line(input, &line, error));
    *found = line != NULL;
    for (int i = 0; i < count && *found; i++) {
        const char *word = strtok_r(line, " \t", &line);
        if (!word || !hm_parse_number(word, &values[i])) {
            return hm_fail_input(error, "line %" PRIu64 " should begin with %d number%s", hm_input_line_number(input),
                                 count, count == 1 ? "" : "s");
        }
    }
    return HM_OK;
}

// Points multiply the matrix as rows, so its last line is the translation. Where it is the identity but the scanner is
// elsewhere, the points are registered already.
static hm_status find_pose(const hm_cloud_source *source, double lines[10][3], hm_cloud_scan *scan, hm_error *error) {
    double rows[12];
    for (int i = 0; i < 12; i++) {
        rows[i] = lines[6 + i % 4][i / 4];
    }
    HM_TRY_AT(hm_pose_from_matrix(rows, &scan->pose, error), error, "the header that ends on line %" PRIu64,
              hm_input_line_number(source->input));
    const double apart = hm_distance(lines[2], scan->pose.position);
    const bool is_identity = hm_pose_is_identity(&scan->pose);
    scan->origin = is_identity && !(apart > 0) ? HM_ORIGIN_ASSUMED : HM_ORIGIN_KNOWN;
    scan->points_in_hall = is_identity && apart > 0;
    if (scan->points_in_hall) {
        memcpy(scan->pose.position, lines[2], sizeof scan->pose.position);
    } else if (apart > 0.01 && hm_is_valid_point(lines[2])) {
        hm_warn(&source->options->warnings,
                "%s: scan %" PRIu64 " gives the scanner's position %.2f m from its matrix's; the matrix is used, "
                "and `poses` overrides both",
                source->path, source->scans + 1, apart);
    }
    return HM_OK;
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    double lines[10][3] = {{0}};
    for (int i = 0; i < 10; i++) {
        HM_TRY(read_numbers(source->input, lines[i], i < 2 ? 1 : 3, &scan->found, error));
        if (!scan->found) {
            return i == 0 ? HM_OK
                          : hm_fail_input(error, "it ends inside the header of a scan; copy or export it again");
        }
        if (i < 2 && !(lines[i][0] >= 0 && lines[i][0] <= 1e9 && lines[i][0] == floor(lines[i][0]))) {
            return hm_fail_input(error, "line %" PRIu64 " should be a scan's number of %s",
                                 hm_input_line_number(source->input), i ? "rows" : "columns");
        }
    }
    *(ptx_state *)source->state = (ptx_state){(uint64_t)lines[0][0] * (uint64_t)lines[1][0], 0};
    return find_pose(source, lines, scan, error);
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    ptx_state *ptx = source->state;
    for (; batch->count < HM_BATCH_POINTS && ptx->done < ptx->points; ptx->done++) {
        bool found = false;
        HM_TRY(read_numbers(source->input, &source->doubles.items[3 * batch->count++], 3, &found, error));
        if (!found) {
            return hm_fail_cut_short(ptx->done, ptx->points, error);
        }
    }
    return HM_OK;
}

const hm_cloud_format hm_ptx_format = {sizeof(ptx_state), HM_SCANS_IN_SEQUENCE, recognises,
                                       next_scan,         read_points,          NULL};
