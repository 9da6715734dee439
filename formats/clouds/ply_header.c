// Parses the lines of a PLY header.
#include "formats/clouds/ply_header.h"

#include <inttypes.h>
#include <strings.h>

#include "base/number.h"
#include "formats/clouds/records.h"

enum {
    MAX_ELEMENTS = 4096,
    MAX_PROPERTIES = 4096,
    LINE_WORDS = 5 // The longest declaration is "property list LENGTH_TYPE TYPE NAME".
};

// Each type has a name from C and one with its size.
static const struct {
    const char *c_name, *sized_name;
    int kind;
    uint32_t size;
} types[] = {
    {"char", "int8", HM_SCALAR_SIGNED, 1},    {"uchar", "uint8", HM_SCALAR_UNSIGNED, 1},
    {"short", "int16", HM_SCALAR_SIGNED, 2},  {"ushort", "uint16", HM_SCALAR_UNSIGNED, 2},
    {"int", "int32", HM_SCALAR_SIGNED, 4},    {"uint", "uint32", HM_SCALAR_UNSIGNED, 4},
    {"long", "int64", HM_SCALAR_SIGNED, 8},   {"ulong", "uint64", HM_SCALAR_UNSIGNED, 8},
    {"float", "float32", HM_SCALAR_FLOAT, 4}, {"double", "float64", HM_SCALAR_FLOAT, 8},
};

static bool find_type(const hm_ply_header *header, const char *name, hm_scalar_type *type) {
    for (size_t i = 0; i < HM_COUNT_OF(types); i++) {
        if (strcmp(name, types[i].c_name) == 0 || strcmp(name, types[i].sized_name) == 0) {
            *type = (hm_scalar_type){types[i].kind, types[i].size, header->encoding == HM_PLY_BIG_ENDIAN};
            return true;
        }
    }
    return false;
}

static hm_ply_encoding encoding_named(const char *name) {
    if (strcmp(name, "ascii") == 0) {
        return HM_PLY_ASCII;
    }
    if (strcmp(name, "binary_little_endian") == 0) {
        return HM_PLY_LITTLE_ENDIAN;
    }
    return strcmp(name, "binary_big_endian") == 0 ? HM_PLY_BIG_ENDIAN : HM_PLY_UNKNOWN_ENCODING;
}

// The words are "element NAME COUNT".
static hm_status add_element(hm_ply_header *header, const char *const words[LINE_WORDS], hm_error *error) {
    hm_ply_element element = {.is_vertex = strcasecmp(words[1], "vertex") == 0,
                              .first_property = header->properties.count,
                              .end_property = header->properties.count};
    if (!hm_parse_whole(words[2], &element.count) || header->elements.count == MAX_ELEMENTS) {
        return hm_fail_input(error, "the element's count is not a whole number");
    }

    HM_TRY_ALLOC(hm_array_push(&header->elements, element), error);
    return HM_OK;
}

// The words are "property TYPE NAME" or "property list LENGTH_TYPE TYPE NAME". Returns false for an unknown type.
static bool parse_property(const hm_ply_header *header, const char *const words[LINE_WORDS],
                           hm_ply_property *property) {
    if (strcmp(words[1], "list") == 0) {
        *property = (hm_ply_property){.is_list = true, .axis = -1};
        return find_type(header, words[2], &property->length_type) && find_type(header, words[3], &property->type);
    }

    *property = (hm_ply_property){.axis = hm_axis_named(words[2])};
    return find_type(header, words[1], &property->type);
}

static hm_status add_property(hm_ply_header *header, const char *const words[LINE_WORDS], hm_error *error) {
    hm_ply_property property;
    if (header->elements.count == 0 || header->properties.count == MAX_PROPERTIES ||
        !parse_property(header, words, &property)) {
        return hm_fail_input(error, "the property has no element, or a type that PLY does not know");
    }

    HM_TRY_ALLOC(hm_array_push(&header->properties, property), error);
    header->elements.items[header->elements.count - 1].end_property = header->properties.count;
    return HM_OK;
}

static hm_status read_declaration(hm_ply_header *header, const char *const words[LINE_WORDS], hm_error *error) {
    const char *keyword = words[0];
    if (strcmp(keyword, "format") == 0) {
        header->encoding = encoding_named(words[1]);
        return HM_OK;
    }
    if (strcmp(keyword, "element") == 0) {
        return add_element(header, words, error);
    }
    if (strcmp(keyword, "property") == 0) {
        return add_property(header, words, error);
    }

    // Writers add lines of their own, but passing over a damaged declaration would shift every value.
    if (strcasestr(keyword, "element") || strcasestr(keyword, "property")) {
        return hm_fail_input(error, "\"%.40s\" is not a PLY keyword", keyword);
    }
    return HM_OK;
}

// The words that a short line lacks are empty.
static void split_words(char *line, const char *words[LINE_WORDS]) {
    char *rest = line;
    for (int i = 0; i < LINE_WORDS; i++) {
        const char *word = strtok_r(rest, " \t", &rest);
        words[i] = word ? word : "";
    }
}

hm_status hm_ply_read_header(hm_input *input, hm_ply_header *header, hm_error *error) {
    for (;;) {
        char *line = NULL;
        HM_TRY(hm_input_line(input, &line, error));
        if (!line) {
            return hm_fail_input(error, "its PLY header has no end_header; the file is cut short");
        }

        const char *words[LINE_WORDS];
        split_words(line, words);
        if (strcmp(words[0], "end_header") == 0) {
            break;
        }
        HM_TRY_AT(read_declaration(header, words, error), error, "line %" PRIu64, hm_input_line_number(input));
    }

    if (header->encoding == HM_PLY_UNKNOWN_ENCODING) {
        return hm_fail_input(error, "its format is not ascii, binary_little_endian or binary_big_endian");
    }
    return HM_OK;
}

void hm_ply_header_free(hm_ply_header *header) {
    hm_array_free(&header->elements);
    hm_array_free(&header->properties);
}
