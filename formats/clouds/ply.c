// Reads the vertices of a PLY file: ascii, or binary in either byte order, and after any other elements.
#include <ctype.h>
#include <inttypes.h>
#include <strings.h>

#include "base/number.h"
#include "formats/clouds/ply_header.h"
#include "formats/clouds/records.h"

typedef struct ply_reader {
    hm_ply_header header;
    const hm_ply_element *vertices;
    bool has_fixed_records; // The vertices are binary and have no lists, so `layout` describes them.
    hm_record_layout layout;
    uint64_t done; // In vertices.
} ply_reader;

// Where the values of one item come from.
typedef struct value_source {
    hm_input *input;
    bool is_ascii;
    char *rest_of_line; // For ascii, the words that have not been read.
} value_source;

static bool recognises(const char *start, size_t size) {
    static const char magic[] = "ply", format_keyword[] = "format";
    const size_t length = strlen(magic);
    return size > length && strncasecmp(start, magic, length) == 0 && isspace((unsigned char)start[length]) &&
           memmem(start, size, format_keyword, strlen(format_keyword));
}

static hm_status read_value(value_source *from, hm_scalar_type type, double *value, hm_error *error) {
    if (from->is_ascii) {
        const char *word = strtok_r(from->rest_of_line, " \t", &from->rest_of_line);
        if (!word || !hm_parse_number(word, value)) {
            return hm_fail_input(error, "line %" PRIu64 " has too few values, or one that is not a number",
                                 hm_input_line_number(from->input));
        }
        return HM_OK;
    }

    char bytes[sizeof(double)];
    HM_TRY(hm_input_read_all(from->input, bytes, type.size, error));
    *value = hm_scalar_read(type, bytes);
    return HM_OK;
}

static hm_status skip_list(value_source *from, const hm_ply_property *list, hm_error *error) {
    double length = 0;
    HM_TRY(read_value(from, list->length_type, &length, error));
    if (!(length >= 0 && length <= UINT32_MAX)) {
        return hm_fail_input(error, "a list in it has the length %g", length);
    }

    for (uint32_t i = 0; i < (uint32_t)length; i++) {
        double ignored = 0;
        HM_TRY(read_value(from, list->type, &ignored, error));
    }
    return HM_OK;
}

// Reads one item of an element value by value, and keeps those named x, y and z.
static hm_status read_item(hm_input *input, const ply_reader *ply, const hm_ply_element *element, double point[3],
                           hm_error *error) {
    value_source from = {.input = input, .is_ascii = ply->header.encoding == HM_PLY_ASCII};
    if (from.is_ascii) {
        HM_TRY(hm_input_data_line(input, &from.rest_of_line, error));
        if (!from.rest_of_line) {
            return hm_fail_cut_short(ply->done, ply->vertices->count, error);
        }
    }

    for (size_t i = element->first_property; i < element->end_property; i++) {
        const hm_ply_property *property = &ply->header.properties.items[i];
        if (property->is_list) {
            HM_TRY(skip_list(&from, property, error));
        } else {
            double ignored = 0;
            HM_TRY(read_value(&from, property->type, property->axis >= 0 ? &point[property->axis] : &ignored, error));
        }
    }
    return HM_OK;
}

static const hm_ply_element *find_vertices(const hm_ply_header *header) {
    for (size_t i = 0; i < header->elements.count; i++) {
        if (header->elements.items[i].is_vertex) {
            return &header->elements.items[i];
        }
    }
    return NULL;
}

static hm_status lay_out_vertices(ply_reader *ply, hm_error *error) {
    ply->has_fixed_records = ply->header.encoding != HM_PLY_ASCII;
    ply->layout = (hm_record_layout){0};
    for (size_t i = ply->vertices->first_property; i < ply->vertices->end_property; i++) {
        const hm_ply_property *property = &ply->header.properties.items[i];
        if (property->is_list) {
            ply->has_fixed_records = false;
        } else if (property->axis >= 0) {
            ply->layout.types[property->axis] = property->type;
            ply->layout.offsets[property->axis] = (uint32_t)ply->layout.step;
        }
        ply->layout.step += property->type.size;
    }

    for (int axis = 0; axis < 3; axis++) {
        if (ply->layout.types[axis].size == 0) {
            return hm_fail_input(error, "its vertices have no property %c", "xyz"[axis]);
        }
    }
    return HM_OK;
}

static hm_status skip_element(hm_input *input, const ply_reader *ply, const hm_ply_element *element, hm_error *error) {
    // Items without properties take no room, however many are declared.
    if (element->first_property == element->end_property) {
        return HM_OK;
    }

    for (uint64_t i = 0; i < element->count; i++) {
        double ignored[3];
        HM_TRY(read_item(input, ply, element, ignored, error));
    }
    return HM_OK;
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    (void)scan;
    ply_reader *ply = source->state;
    HM_TRY(hm_ply_read_header(source->input, &ply->header, error));
    ply->vertices = find_vertices(&ply->header);
    if (!ply->vertices) {
        return hm_fail_input(error, "it has no element \"vertex\"");
    }
    HM_TRY(lay_out_vertices(ply, error));

    for (const hm_ply_element *element = ply->header.elements.items; element < ply->vertices; element++) {
        HM_TRY(skip_element(source->input, ply, element, error));
    }
    return HM_OK;
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    ply_reader *ply = source->state;
    if (ply->has_fixed_records) {
        return hm_batch_read_records(source, &ply->layout, ply->vertices->count, &ply->done, batch, error);
    }

    while (batch->count < HM_BATCH_POINTS && ply->done < ply->vertices->count) {
        HM_TRY(read_item(source->input, ply, ply->vertices, &source->doubles.items[3 * batch->count], error));
        batch->count++;
        ply->done++;
    }
    return HM_OK;
}

static void close_reader(void *state) {
    ply_reader *ply = state;
    hm_ply_header_free(&ply->header);
}

const hm_cloud_format hm_ply_format = {
    .state_size = sizeof(ply_reader),
    .access = HM_ONE_SCAN,
    .recognises = recognises,
    .next_scan = next_scan,
    .read = read_points,
    .close = close_reader,
};
