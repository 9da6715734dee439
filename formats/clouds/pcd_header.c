// Reads the lines of a PCD header, in any order and case, and works out where x, y and z lie.
#include "formats/clouds/pcd_header.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <strings.h>

#include "base/names.h"
#include "base/number.h"

enum { MOST_FIELDS = 1024, MOST_RECORD_BYTES = 1 << 20 };

typedef enum keyword {
    VERSION,
    FIELDS,
    COLUMNS,
    SIZE,
    TYPE,
    COUNT,
    WIDTH,
    HEIGHT,
    VIEWPOINT,
    POINTS,
    DATA,
    KEYWORDS
} keyword;
static const char *const keywords[KEYWORDS] = {"VERSION", "FIELDS", "COLUMNS",   "SIZE",   "TYPE", "COUNT",
                                               "WIDTH",   "HEIGHT", "VIEWPOINT", "POINTS", "DATA"};

typedef struct declared {
    int lengths[KEYWORDS]; // the number of values on each line; 0 where there is no such line
    int axis_fields[3];
    double sizes[MOST_FIELDS], counts[MOST_FIELDS];
    char kinds[MOST_FIELDS];
    double width, height, points;
} declared;

static bool starts_with_word(const char *text, size_t size, const char *word) {
    return size > strlen(word) && strncasecmp(text, word, strlen(word)) == 0 &&
           isblank((unsigned char)text[strlen(word)]);
}

bool hm_pcd_recognises(const char *start, size_t size) {
    for (size_t at = 0; at < size; at++) {
        if (size - at > 6 && strncasecmp(start + at, "# .PCD", 6) == 0) {
            return true;
        }
        while (start[at] == '#' && at + 1 < size && start[at + 1] != '\n' && start[at + 1] != '\r') {
            const char *end = memchr(start + at, '\n', size - at);
            at = end ? (size_t)(end - start) : size - 1;
        }
        if (!isspace((unsigned char)start[at])) {
            return starts_with_word(start + at, size - at, "VERSION") ||
                   starts_with_word(start + at, size - at, "FIELDS");
        }
    }
    return false;
}

static hm_status read_whole_numbers(char **words, int count, int most, double *values, hm_error *error) {
    if (count > most) {
        return hm_fail_input(error, "it has %d values, and takes %d", count, most);
    }
    for (int i = 0; i < count; i++) {
        if (!hm_parse_number(words[i], &values[i]) || !(values[i] >= 0 && values[i] <= HM_MAX_WHOLE) ||
            values[i] != floor(values[i])) {
            return hm_fail_input(error, "\"%.40s\" is not a whole number", words[i]);
        }
    }
    return HM_OK;
}

static hm_status read_viewpoint(char **words, int count, hm_pose *pose, hm_error *error) {
    double values[7];
    for (int i = 0; i < 7; i++) {
        if (count != 7 || !hm_parse_number(words[i], &values[i])) {
            return hm_fail_input(error, "it takes seven numbers: x y z qw qx qy qz");
        }
    }
    return hm_pose_from_quaternion(values, values + 3, pose, error);
}

static hm_status read_encoding(const char *word, hm_pcd_encoding *encoding, hm_error *error) {
    static const char *const names[] = {"ascii", "binary", "binary_compressed"};
    for (size_t i = 0; i < HM_COUNT_OF(names); i++) {
        if (strcasecmp(word, names[i]) == 0) {
            *encoding = (hm_pcd_encoding)i;
            return HM_OK;
        }
    }
    return hm_fail_input(error, "\"%.40s\" is not ascii, binary or binary_compressed", word);
}

static hm_status read_values(keyword key, char **words, int count, declared *seen, hm_pcd_header *header,
                             hm_error *error) {
    switch (key) {
    case FIELDS:
        for (int i = count - 1; i >= 0; i--) {
            const int axis = tolower((unsigned char)words[i][0]) - 'x';
            if (axis >= 0 && axis < 3 && !words[i][1]) {
                seen->axis_fields[axis] = i;
            }
        }
        return HM_OK;
    case TYPE:
        for (int i = 0; i < count; i++) {
            seen->kinds[i] = (char)(words[i][1] ? '?' : toupper((unsigned char)words[i][0]));
        }
        return HM_OK;
    case SIZE:
    case COUNT:
        return read_whole_numbers(words, count, MOST_FIELDS, key == SIZE ? seen->sizes : seen->counts, error);
    case WIDTH:
    case HEIGHT:
        return read_whole_numbers(words, count, 1, key == WIDTH ? &seen->width : &seen->height, error);
    case POINTS:
        return read_whole_numbers(words, count, 1, &seen->points, error);
    case VIEWPOINT:
        return read_viewpoint(words, count, &header->viewpoint, error);
    case DATA:
        return read_encoding(words[0], &header->encoding, error);
    default:
        return HM_OK;
    }
}

static hm_status read_line(char *line, declared *seen, hm_pcd_header *header, hm_error *error) {
    char *rest = NULL, *name = strtok_r(line, " \t", &rest), *words[MOST_FIELDS + 1];
    if (!name || *name == '#') {
        return HM_OK;
    }
    for (char *letter = name; *letter; letter++) {
        *letter = (char)toupper((unsigned char)*letter);
    }
    const int found = hm_find_name(name, keywords, KEYWORDS);
    if (found < 0) {
        return hm_fail_input(error, "\"%.40s\" does not belong in a PCD header", name);
    }
    int count = 0;
    while (count <= MOST_FIELDS && (words[count] = strtok_r(NULL, " \t", &rest))) {
        count++;
    }
    if (count == 0 || count > MOST_FIELDS) {
        return hm_fail_input(error, "%s needs from 1 to %d values", name, MOST_FIELDS);
    }
    const keyword key = found == COLUMNS ? FIELDS : (keyword)found;
    seen->lengths[key] = count;
    const hm_status status = read_values(key, words, count, seen, header, error);
    return hm_placed(status, error, "%s", name);
}

// Old versions leave out SIZE, TYPE and COUNT, and mean single floats.
static hm_status lay_out_fields(const declared *seen, hm_pcd_header *header, hm_error *error) {
    for (keyword key = SIZE; key <= COUNT; key++) {
        if (seen->lengths[key] && seen->lengths[key] != seen->lengths[FIELDS]) {
            return hm_fail_input(error, "%s has %d values for %d FIELDS", keywords[key], seen->lengths[key],
                                 seen->lengths[FIELDS]);
        }
    }
    for (int field = 0; field < seen->lengths[FIELDS]; field++) {
        const double size = seen->lengths[SIZE] ? seen->sizes[field] : 4,
                     count = seen->lengths[COUNT] ? seen->counts[field] : 1;
        if (size < 1 || size > MOST_RECORD_BYTES || header->step + size * count > MOST_RECORD_BYTES) {
            return hm_fail_input(error, "field %d has SIZE %.0f and COUNT %.0f; a point takes 1 to %d bytes", field + 1,
                                 size, count, MOST_RECORD_BYTES);
        }
        const hm_pcd_axis placed = {{(char)(seen->lengths[TYPE] ? seen->kinds[field] : 'F'), (uint32_t)size, false},
                                    header->step,
                                    (uint32_t)(size * count),
                                    header->columns};
        for (int axis = 0; axis < 3; axis++) {
            header->axes[axis] = seen->axis_fields[axis] == field ? placed : header->axes[axis];
        }
        header->step += placed.field_size;
        header->columns += (uint32_t)count;
    }
    for (int axis = 0; axis < 3; axis++) {
        if (header->axes[axis].field_size == 0) {
            return hm_fail_input(error, "its FIELDS have no %c", "xyz"[axis]);
        }
        if (!hm_scalar_type_exists(header->axes[axis].type)) {
            return hm_fail_input(error, "the TYPE and SIZE of %c name no kind of number", "xyz"[axis]);
        }
    }
    return HM_OK;
}

static hm_status count_points(const declared *seen, hm_pcd_header *header, hm_error *error) {
    const double grid = seen->width * (seen->lengths[HEIGHT] ? seen->height : 1);
    if (!seen->lengths[POINTS] && (!seen->lengths[WIDTH] || grid > HM_MAX_WHOLE)) {
        return hm_fail_input(error, "its header has neither POINTS nor a usable WIDTH and HEIGHT");
    }
    if (seen->lengths[POINTS] && grid > 0 && grid != seen->points) {
        return hm_fail_input(error, "its header declares %.0f POINTS, but WIDTH x HEIGHT is %.0f", seen->points, grid);
    }
    header->points = (uint64_t)(seen->lengths[POINTS] ? seen->points : grid);
    return HM_OK;
}

hm_status hm_pcd_read_header(hm_input *input, hm_pcd_header *header, hm_error *error) {
    declared seen = {.axis_fields = {-1, -1, -1}};
    *header = (hm_pcd_header){.viewpoint = hm_pose_identity()};
    while (!seen.lengths[DATA]) {
        char *line = NULL;
        HM_TRY(hm_input_line(input, &line, error));
        if (!line) {
            return hm_fail_input(error, "its PCD header ends before the DATA line; the file is cut short");
        }
        HM_TRY_AT(read_line(line, &seen, header, error), error, "line %" PRIu64, hm_input_line_number(input));
    }
    HM_TRY(lay_out_fields(&seen, header, error));
    return count_points(&seen, header, error);
}
