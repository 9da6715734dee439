// The vertices of a PLY file: ascii or binary in either byte order, after any other elements.
#include <ctype.h>
#include <inttypes.h>
#include <strings.h>

#include "base/number.h"
#include "formats/clouds/cloud_format.h"

enum { MOST_PROPERTIES = 4096 };

typedef struct property {
    hm_scalar_type type;
    hm_scalar_type length_type; // of size 0 unless it is a list
    int axis;                   // or -1
} property;

typedef struct element {
    uint64_t count;
    size_t first, end; // of its properties
    bool is_vertex;
} element;

typedef struct ply_state {
    bool has_format, is_text, is_big_endian;
    HM_ARRAY(element) elements;
    HM_ARRAY(property) properties;
    const element *vertices;
    hm_record_layout layout; // its step is 0 unless the vertices are binary and of one size
    uint64_t done;
} ply_state;

static bool recognises(const char *start, size_t size) {
    return size > 3 && strncasecmp(start, "ply", 3) == 0 && isspace((unsigned char)start[3]) &&
           memmem(start, size, "format", 6);
}

static bool find_type(const ply_state *ply, const char *name, hm_scalar_type *type) {
    static const struct {
        const char *names[2];
        char kind;
        uint32_t size;
    } types[] = {{{"char", "int8"}, 'I', 1},     {{"uchar", "uint8"}, 'U', 1},    {{"short", "int16"}, 'I', 2},
                 {{"ushort", "uint16"}, 'U', 2}, {{"int", "int32"}, 'I', 4},      {{"uint", "uint32"}, 'U', 4},
                 {{"float", "float32"}, 'F', 4}, {{"double", "float64"}, 'F', 8}, {{"long", "int64"}, 'I', 8},
                 {{"ulong", "uint64"}, 'U', 8}};
    for (size_t i = 0; i < 2 * HM_COUNT_OF(types); i++) {
        if (strcmp(name, types[i / 2].names[i % 2]) == 0) {
            *type = (hm_scalar_type){types[i / 2].kind, types[i / 2].size, ply->is_big_endian};
            return true;
        }
    }
    return false;
}

static hm_status add_property(ply_state *ply, const char *const words[5], hm_error *error) {
    const bool is_list = strcmp(words[1], "list") == 0;
    property added = {.axis = -1};
    if (ply->elements.count == 0 || ply->properties.count == MOST_PROPERTIES ||
        !find_type(ply, words[is_list ? 3 : 1], &added.type) ||
        (is_list && !find_type(ply, words[2], &added.length_type))) {
        return hm_fail_input(error, "the property has no element, or a type that PLY does not know");
    }
    const int axis = tolower((unsigned char)words[2][0]) - 'x';
    added.axis = !is_list && axis >= 0 && axis < 3 && !words[2][1] ? axis : -1;
    ply->elements.items[ply->elements.count - 1].end++;
    return hm_array_push(&ply->properties, added) ? HM_OK : hm_fail_memory(error);
}

static hm_status read_header_line(ply_state *ply, const char *const words[5], hm_error *error) {
    if (strcmp(words[0], "format") == 0) {
        ply->is_text = strcmp(words[1], "ascii") == 0;
        ply->is_big_endian = strcmp(words[1], "binary_big_endian") == 0;
        ply->has_format = ply->is_text || ply->is_big_endian || strcmp(words[1], "binary_little_endian") == 0;
    } else if (strcmp(words[0], "element") == 0) {
        element added = {0, ply->properties.count, ply->properties.count, strcasecmp(words[1], "vertex") == 0};
        if (!hm_parse_whole(words[2], &added.count) || ply->elements.count == MOST_PROPERTIES) {
            return hm_fail_input(error, "the element's count is not a whole number");
        }
        return hm_array_push(&ply->elements, added) ? HM_OK : hm_fail_memory(error);
    } else if (strcmp(words[0], "property") == 0) {
        return add_property(ply, words, error);
    } else if (strcasestr(words[0], "element") || strcasestr(words[0], "property")) {
        // Writers add lines of their own, but passing over a damaged one of these would shift every value.
        return hm_fail_input(error, "\"%.40s\" is not a PLY keyword", words[0]);
    }
    return HM_OK;
}

static hm_status read_header(hm_input *input, ply_state *ply, hm_error *error) {
    for (;;) {
        char *line = NULL, *rest = NULL;
        HM_TRY(hm_input_line(input, &line, error));
        if (!line) {
            return hm_fail_input(error, "its PLY header has no end_header; the file is cut short");
        }
        const char *words[5];
        for (int i = 0; i < 5; i++) {
            const char *word = strtok_r(i == 0 ? line : NULL, " \t", &rest);
            words[i] = word ? word : "";
        }
        if (strcmp(words[0], "end_header") == 0) {
            return ply->has_format
                       ? HM_OK
                       : hm_fail_input(error, "its format is not ascii, binary_little_endian or binary_big_endian");
        }
        HM_TRY_AT(read_header_line(ply, words, error), error, "line %" PRIu64, hm_input_line_number(input));
    }
}

// The next value of a row of text, or of the binary input where `row` is null.
static hm_status read_value(hm_input *input, char **row, hm_scalar_type type, double *value, hm_error *error) {
    if (row) {
        const char *word = strtok_r(*row, " \t", row);
        if (!word || !hm_parse_number(word, value)) {
            return hm_fail_input(error, "line %" PRIu64 " has too few values, or one that is not a number",
                                 hm_input_line_number(input));
        }
        return HM_OK;
    }
    char bytes[8];
    HM_TRY(hm_input_read_all(input, bytes, type.size, error));
    *value = hm_scalar_read(type, bytes);
    return HM_OK;
}

static hm_status read_item(hm_input *input, const ply_state *ply, const element *kind, double point[3],
                           hm_error *error) {
    char *text = NULL, **row = ply->is_text ? &text : NULL;
    if (row) {
        HM_TRY(hm_input_filled_line(input, row, error));
        if (!text) {
            return hm_fail_cut_short(ply->done, ply->vertices->count, error);
        }
    }
    for (const property *each = ply->properties.items + kind->first; each < ply->properties.items + kind->end; each++) {
        double length = 1, value = 0;
        if (each->length_type.size > 0) {
            HM_TRY(read_value(input, row, each->length_type, &length, error));
        }
        if (!(length >= 0 && length <= UINT32_MAX)) {
            return hm_fail_input(error, "a list in it has the length %g", length);
        }
        for (uint32_t i = 0; i < (uint32_t)length; i++) {
            HM_TRY(read_value(input, row, each->type, each->axis >= 0 ? &point[each->axis] : &value, error));
        }
    }
    return HM_OK;
}

static hm_status lay_out_vertices(ply_state *ply, hm_error *error) {
    bool is_fixed = !ply->is_text;
    for (size_t i = ply->vertices->first; i < ply->vertices->end; i++) {
        const property *each = &ply->properties.items[i];
        if (each->axis >= 0) {
            ply->layout.types[each->axis] = each->type;
            ply->layout.offsets[each->axis] = (uint32_t)ply->layout.step;
        }
        ply->layout.step += each->type.size;
        is_fixed = is_fixed && each->length_type.size == 0;
    }
    ply->layout.step = is_fixed ? ply->layout.step : 0;
    for (int axis = 0; axis < 3; axis++) {
        if (ply->layout.types[axis].size == 0) {
            return hm_fail_input(error, "its vertices have no property %c", "xyz"[axis]);
        }
    }
    return HM_OK;
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    (void)scan;
    ply_state *ply = source->state;
    HM_TRY(read_header(source->input, ply, error));
    for (size_t i = ply->elements.count; i-- > 0;) {
        ply->vertices = ply->elements.items[i].is_vertex ? &ply->elements.items[i] : ply->vertices;
    }
    if (!ply->vertices) {
        return hm_fail_input(error, "it has no element \"vertex\"");
    }
    HM_TRY(lay_out_vertices(ply, error));
    for (const element *before = ply->elements.items; before < ply->vertices; before++) {
        for (uint64_t i = 0; i < before->count && before->first < before->end; i++) {
            HM_TRY(read_item(source->input, ply, before, (double[3]){0}, error));
        }
    }
    return HM_OK;
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    ply_state *ply = source->state;
    if (ply->layout.step > 0) {
        return hm_batch_read_records(source, &ply->layout, ply->vertices->count, &ply->done, batch, error);
    }
    for (; batch->count < HM_BATCH_POINTS && ply->done < ply->vertices->count; ply->done++) {
        HM_TRY(read_item(source->input, ply, ply->vertices, &source->doubles.items[3 * batch->count++], error));
    }
    return HM_OK;
}

static void close_state(void *state) {
    hm_array_free(&((ply_state *)state)->elements);
    hm_array_free(&((ply_state *)state)->properties);
}

const hm_cloud_format hm_ply_format = {sizeof(ply_state), HM_ONE_SCAN, recognises, next_scan, read_points, close_state};
