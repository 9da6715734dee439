// Reads Leica's PTX: scans one after another, each a grid of points under a header of ten lines.
#include <inttypes.h>
#include <math.h>

#include "base/number.h"
#include "formats/clouds/records.h"
#include "formats/io/cursor.h"

// The lines of a scan's header. The scanner's three axes are not used, as the matrix has them too.
enum {
    COLUMNS_LINE,
    ROWS_LINE,
    SCANNER_POSITION_LINE,
    SCANNER_AXES_LINE,
    MATRIX_LINE = SCANNER_AXES_LINE + 3,
    HEADER_LINES = MATRIX_LINE + 4
};

// With this limit on columns and rows, their product fits in 64 bits.
static const double max_grid_size = 1e9;

// A header gives the scanner's position twice. A larger difference, in metres, earns a warning.
static const double position_tolerance = 0.01;

// The first numbers of each line.
typedef struct ptx_header {
    double lines[HEADER_LINES][3];
} ptx_header;

typedef struct ptx_reader {
    uint64_t points, done; // Of the current scan.
} ptx_reader;

// Passes over any of these characters, and returns how many there were.
static size_t skip_any_of(hm_cursor *text, const char *characters) {
    size_t count = 0;
    while (count < text->left && text->at[count] != '\0' && strchr(characters, text->at[count])) {
        count++;
    }
    hm_skip(text, count);
    return count;
}

// Passes over the next word and the blanks after it. Returns false unless the word is made of these characters and the
// text goes on.
static bool skip_word_of(hm_cursor *text, const char *characters) {
    skip_any_of(text, " \t\n\v\f\r");
    const size_t length = skip_any_of(text, characters);
    skip_any_of(text, " \t");
    return length > 0 && text->left > 0;
}

static bool is_line_ending(char letter) {
    return letter == '\n' || letter == '\r';
}

// PTX has no signature. It begins with two lines of one whole number each, and then a line of several numbers.
static bool recognises(const char *start, size_t size) {
    hm_cursor text = hm_cursor_over(start, size);
    for (int line = COLUMNS_LINE; line <= ROWS_LINE; line++) {
        if (!skip_word_of(&text, "0123456789") || !is_line_ending(*text.at)) {
            return false;
        }
    }
    return skip_word_of(&text, "0123456789+-.,eE") && !is_line_ending(*text.at);
}

// Reads the first `count` numbers of the next line. At the end of the file, it succeeds with `found` false.
static hm_status read_numbers(hm_input *input, double *values, int count, bool *found, hm_error *error) {
    char *line = NULL;
    HM_TRY(hm_input_data_line(input, &line, error));
    *found = line != NULL;
    if (!line) {
        return HM_OK;
    }

    for (int i = 0; i < count; i++) {
        const char *word = strtok_r(line, " \t", &line);
        if (!word || !hm_parse_number(word, &values[i])) {
            return hm_fail_input(error, "line %" PRIu64 " should begin with %d number%s", hm_input_line_number(input),
                                 count, count == 1 ? "" : "s");
        }
    }
    return HM_OK;
}

static bool is_grid_size(double value) {
    return value >= 0 && value <= max_grid_size && value == floor(value);
}

// At the end of the file, it succeeds with `found` false.
static hm_status read_header(hm_input *input, ptx_header *header, bool *found, hm_error *error) {
    for (int line = 0; line < HEADER_LINES; line++) {
        const bool is_size_line = line == COLUMNS_LINE || line == ROWS_LINE;
        HM_TRY(read_numbers(input, header->lines[line], is_size_line ? 1 : 3, found, error));
        if (!*found && line == 0) {
            return HM_OK;
        }
        if (!*found) {
            return hm_fail_input(error, "it ends inside the header of a scan; copy or export it again");
        }
        if (is_size_line && !is_grid_size(header->lines[line][0])) {
            return hm_fail_input(error, "line %" PRIu64 " should be a scan's number of %s", hm_input_line_number(input),
                                 line == ROWS_LINE ? "rows" : "columns");
        }
    }
    return HM_OK;
}

// PTX multiplies points as row vectors, so its matrix is the transpose of ours and ends with the translation.
static hm_status pose_from_header(const ptx_header *header, hm_pose *pose, hm_error *error) {
    double matrix[3 * 4];
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 4; column++) {
            matrix[4 * row + column] = header->lines[MATRIX_LINE + column][row];
        }
    }
    return hm_pose_from_matrix(matrix, pose, error);
}

static hm_status locate_scanner(const hm_cloud_source *source, const ptx_header *header, hm_cloud_scan *scan,
                                hm_error *error) {
    HM_TRY_AT(pose_from_header(header, &scan->pose, error), error, "the header that ends on line %" PRIu64,
              hm_input_line_number(source->input));
    const double *scanner_position = header->lines[SCANNER_POSITION_LINE];
    const double discrepancy = hm_distance(scanner_position, scan->pose.position);

    if (!hm_pose_is_identity(&scan->pose)) {
        scan->origin = HM_ORIGIN_KNOWN;
        if (discrepancy > position_tolerance && hm_is_valid_point(scanner_position)) {
            hm_warn(&source->options->warnings,
                    "%s: scan %" PRIu64 " gives the scanner's position %.2f m from its matrix's; the matrix is used, "
                    "and `poses` overrides both",
                    source->path, source->scans + 1, discrepancy);
        }
    } else if (discrepancy > 0) {
        // The matrix is the identity but the scanner is elsewhere, so the points are registered already.
        scan->origin = HM_ORIGIN_KNOWN;
        scan->points_in_hall = true;
        memcpy(scan->pose.position, scanner_position, sizeof scan->pose.position);
    } else {
        scan->origin = HM_ORIGIN_ASSUMED;
    }
    return HM_OK;
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    ptx_header header = {0};
    HM_TRY(read_header(source->input, &header, &scan->found, error));
    if (!scan->found) {
        return HM_OK;
    }

    ptx_reader *ptx = source->state;
    ptx->points = (uint64_t)header.lines[COLUMNS_LINE][0] * (uint64_t)header.lines[ROWS_LINE][0];
    ptx->done = 0;
    return locate_scanner(source, &header, scan, error);
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    ptx_reader *ptx = source->state;
    while (batch->count < HM_BATCH_POINTS && ptx->done < ptx->points) {
        bool found = false;
        HM_TRY(read_numbers(source->input, &source->doubles.items[3 * batch->count], 3, &found, error));
        if (!found) {
            return hm_fail_cut_short(ptx->done, ptx->points, error);
        }
        batch->count++;
        ptx->done++;
    }
    return HM_OK;
}

const hm_cloud_format hm_ptx_format = {
    .state_size = sizeof(ptx_reader),
    .access = HM_SEQUENTIAL_SCANS,
    .recognises = recognises,
    .next_scan = next_scan,
    .read = read_points,
};
