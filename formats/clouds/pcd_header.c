// Reads the entries of a PCD header, in any order and case, and works out where x, y and z lie.
#include "formats/clouds/pcd_header.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <strings.h>

#include "base/names.h"
#include "base/number.h"
#include "formats/clouds/records.h"

enum { MAX_FIELDS = 1024, VIEWPOINT_VALUES = 7 };

// COLUMNS is what old versions call FIELDS.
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

// The header's entries as they are written, before they are checked against each other.
typedef struct header_entries {
    int value_counts[KEYWORDS]; // The number of values after each keyword, or 0 if it has no line.
    int axis_fields[3];         // The indices of the fields x, y and z, or -1.
    double sizes[MAX_FIELDS], counts[MAX_FIELDS];
    int kinds[MAX_FIELDS];
    double width, height, points;
} header_entries;

static bool has_entry(const header_entries *entries, keyword key) {
    return entries->value_counts[key] > 0;
}

// Whether the text begins with the prefix, in any case, and goes on after it.
static bool continues_after(const char *text, size_t size, const char *prefix) {
    return size > strlen(prefix) && strncasecmp(text, prefix, strlen(prefix)) == 0;
}

static bool starts_with_keyword(const char *text, size_t size, keyword key) {
    return continues_after(text, size, keywords[key]) && isblank((unsigned char)text[strlen(keywords[key])]);
}

// The index of the line feed that ends a comment, or of the last byte if there is none.
static size_t end_of_comment(const char *start, size_t size, size_t at) {
    const char *end = memchr(start + at, '\n', size - at);
    return end ? (size_t)(end - start) : size - 1;
}

// A PCD file has the comment that PCL writes, or else VERSION or FIELDS as its first word after any comments.
bool hm_pcd_recognises(const char *start, size_t size) {
    for (size_t at = 0; at < size; at++) {
        if (continues_after(start + at, size - at, "# .PCD")) {
            return true;
        }
        if (start[at] == '#' && at + 1 < size && start[at + 1] != '\n' && start[at + 1] != '\r') {
            at = end_of_comment(start, size, at);
        }
        if (!isspace((unsigned char)start[at])) {
            return starts_with_keyword(start + at, size - at, VERSION) ||
                   starts_with_keyword(start + at, size - at, FIELDS);
        }
    }
    return false;
}

static hm_status read_whole_numbers(char **words, int count, int max_count, double *values, hm_error *error) {
    if (count > max_count) {
        return hm_fail_input(error, "it has %d values, and takes %d", count, max_count);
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
    double values[VIEWPOINT_VALUES];
    for (int i = 0; i < VIEWPOINT_VALUES; i++) {
        if (count != VIEWPOINT_VALUES || !hm_parse_number(words[i], &values[i])) {
            return hm_fail_input(error, "it takes seven numbers: x y z qw qx qy qz");
        }
    }
    return hm_pose_from_quaternion(values, values + 3, pose, error);
}

static hm_status read_encoding(const char *word, hm_pcd_encoding *encoding, hm_error *error) {
    static const char *const names[] = {
        [HM_PCD_ASCII] = "ascii", [HM_PCD_BINARY] = "binary", [HM_PCD_COMPRESSED] = "binary_compressed"};
    for (size_t i = 0; i < HM_COUNT_OF(names); i++) {
        if (strcasecmp(word, names[i]) == 0) {
            *encoding = (hm_pcd_encoding)i;
            return HM_OK;
        }
    }
    return hm_fail_input(error, "\"%.40s\" is not ascii, binary or binary_compressed", word);
}

// Going backwards makes the first of two fields with one name win.
static void read_field_names(char **words, int count, header_entries *entries) {
    for (int field = count - 1; field >= 0; field--) {
        const int axis = hm_axis_named(words[field]);
        if (axis >= 0) {
            entries->axis_fields[axis] = field;
        }
    }
}

// A type that is not known is an error only for x, y and z, and is found later.
static void read_field_types(char **words, int count, header_entries *entries) {
    for (int field = 0; field < count; field++) {
        const bool is_one_letter = words[field][1] == '\0';
        entries->kinds[field] = is_one_letter ? toupper((unsigned char)words[field][0]) : '?';
    }
}

static hm_status read_values(keyword key, char **words, int count, header_entries *entries, hm_pcd_header *header,
                             hm_error *error) {
    switch (key) {
    case FIELDS:
        read_field_names(words, count, entries);
        return HM_OK;
    case TYPE:
        read_field_types(words, count, entries);
        return HM_OK;
    case SIZE:
        return read_whole_numbers(words, count, MAX_FIELDS, entries->sizes, error);
    case COUNT:
        return read_whole_numbers(words, count, MAX_FIELDS, entries->counts, error);
    case WIDTH:
        return read_whole_numbers(words, count, 1, &entries->width, error);
    case HEIGHT:
        return read_whole_numbers(words, count, 1, &entries->height, error);
    case POINTS:
        return read_whole_numbers(words, count, 1, &entries->points, error);
    case VIEWPOINT:
        return read_viewpoint(words, count, &header->viewpoint, error);
    case DATA:
        return read_encoding(words[0], &header->encoding, error);
    default:
        return HM_OK; // VERSION makes no difference.
    }
}

static hm_status read_line(char *line, header_entries *entries, hm_pcd_header *header, hm_error *error) {
    char *rest = NULL;
    char *name = strtok_r(line, " \t", &rest);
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

    char *words[MAX_FIELDS + 1];
    int count = 0;
    for (char *word = strtok_r(NULL, " \t", &rest); word && count <= MAX_FIELDS; word = strtok_r(NULL, " \t", &rest)) {
        words[count++] = word;
    }
    if (count == 0 || count > MAX_FIELDS) {
        return hm_fail_input(error, "%s needs from 1 to %d values", name, MAX_FIELDS);
    }

    const keyword key = found == COLUMNS ? FIELDS : (keyword)found;
    entries->value_counts[key] = count;
    HM_TRY_AT(read_values(key, words, count, entries, header, error), error, "%s", name);
    return HM_OK;
}

static hm_status check_one_value_per_field(const header_entries *entries, hm_error *error) {
    static const keyword field_keys[] = {SIZE, TYPE, COUNT};
    const int fields = entries->value_counts[FIELDS];
    for (size_t i = 0; i < HM_COUNT_OF(field_keys); i++) {
        const keyword key = field_keys[i];
        if (has_entry(entries, key) && entries->value_counts[key] != fields) {
            return hm_fail_input(error, "%s has %d values for %d FIELDS", keywords[key], entries->value_counts[key],
                                 fields);
        }
    }
    return HM_OK;
}

// Adds a field to the header's record size and columns, and notes its place if it is x, y or z.
static hm_status append_field(const header_entries *entries, int field, hm_pcd_header *header, hm_error *error) {
    // Old versions leave out SIZE, TYPE and COUNT, and mean one float32 for each field.
    const double size = has_entry(entries, SIZE) ? entries->sizes[field] : sizeof(float);
    const double count = has_entry(entries, COUNT) ? entries->counts[field] : 1;
    const int kind = has_entry(entries, TYPE) ? entries->kinds[field] : HM_SCALAR_FLOAT;
    if (size < 1 || size > HM_MAX_RECORD_BYTES || header->step + size * count > HM_MAX_RECORD_BYTES) {
        return hm_fail_input(error, "field %d has SIZE %.0f and COUNT %.0f; a point takes 1 to %d bytes", field + 1,
                             size, count, HM_MAX_RECORD_BYTES);
    }

    const uint32_t field_size = (uint32_t)(size * count);
    for (int axis = 0; axis < 3; axis++) {
        if (entries->axis_fields[axis] == field) {
            header->axes[axis] = (hm_pcd_axis){.type = {.kind = kind, .size = (uint32_t)size},
                                               .offset = header->step,
                                               .field_size = field_size,
                                               .column = header->columns};
        }
    }
    header->step += field_size;
    header->columns += (uint32_t)count;
    return HM_OK;
}

static hm_status lay_out_fields(const header_entries *entries, hm_pcd_header *header, hm_error *error) {
    HM_TRY(check_one_value_per_field(entries, error));
    for (int field = 0; field < entries->value_counts[FIELDS]; field++) {
        HM_TRY(append_field(entries, field, header, error));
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

static hm_status count_points(const header_entries *entries, hm_pcd_header *header, hm_error *error) {
    const double grid_points = entries->width * (has_entry(entries, HEIGHT) ? entries->height : 1);
    if (has_entry(entries, POINTS)) {
        if (grid_points > 0 && grid_points != entries->points) {
            return hm_fail_input(error, "its header declares %.0f POINTS, but WIDTH x HEIGHT is %.0f", entries->points,
                                 grid_points);
        }
        header->points = (uint64_t)entries->points;
        return HM_OK;
    }

    if (!has_entry(entries, WIDTH) || grid_points > HM_MAX_WHOLE) {
        return hm_fail_input(error, "its header has neither POINTS nor a usable WIDTH and HEIGHT");
    }
    header->points = (uint64_t)grid_points;
    return HM_OK;
}

hm_status hm_pcd_read_header(hm_input *input, hm_pcd_header *header, hm_error *error) {
    header_entries entries = {.axis_fields = {-1, -1, -1}};
    *header = (hm_pcd_header){.viewpoint = hm_pose_identity()};
    while (!has_entry(&entries, DATA)) {
        char *line = NULL;
        HM_TRY(hm_input_line(input, &line, error));
        if (!line) {
            return hm_fail_input(error, "its PCD header ends before the DATA line; the file is cut short");
        }
        HM_TRY_AT(read_line(line, &entries, header, error), error, "line %" PRIu64, hm_input_line_number(input));
    }

    HM_TRY(lay_out_fields(&entries, header, error));
    return count_points(&entries, header, error);
}
