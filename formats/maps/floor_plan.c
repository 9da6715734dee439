// Converts between cells and the files of ROS's map_server, with that program's thresholds and shades.
#include "formats/maps/floor_plan.h"

#include <assert.h>
#include <stdio.h>
#include <strings.h>
#include <yaml.h>

#include "base/json.h"
#include "base/number.h"
#include "formats/io/image.h"
#include "formats/io/output.h"

enum { MAX_YAML_BYTES = 1 << 14, MAX_PGM_HEADER_BYTES = 64 };

// In the mode "raw", a pixel is the occupancy in per cent.
static const double raw_full_occupancy = 100;

// What the YAML file says about its image.
typedef struct image_metadata {
    hm_path path;
    double occupied_above, free_below; // Thresholds on the occupancy, which runs from 0 to 1.
    bool is_negated;                   // White is occupied, and not black.
    bool is_raw;
} image_metadata;

// Empty for a node that is null or no scalar.
static const char *text_of(const yaml_node_t *node) {
    return node && node->type == YAML_SCALAR_NODE ? (const char *)node->data.scalar.value : "";
}

// The value of a top-level key, in any case, or null.
static const yaml_node_t *find_value(yaml_document_t *document, const char *key) {
    const yaml_node_t *root = yaml_document_get_root_node(document);
    if (!root || root->type != YAML_MAPPING_NODE) {
        return NULL;
    }

    for (const yaml_node_pair_t *pair = root->data.mapping.pairs.start; pair < root->data.mapping.pairs.top; pair++) {
        if (strcasecmp(text_of(yaml_document_get_node(document, pair->key)), key) == 0) {
            return yaml_document_get_node(document, pair->value);
        }
    }
    return NULL;
}

static hm_status parse_number(const yaml_node_t *node, const char *key, double *value, hm_error *error) {
    if (!hm_parse_list(text_of(node), ";", value, 1)) {
        return hm_fail_input(error, "its \"%s\" is missing or not a number", key);
    }
    return HM_OK;
}

static hm_status read_number(yaml_document_t *document, const char *key, double *value, hm_error *error) {
    return parse_number(find_value(document, key), key, value, error);
}

static bool is_triple(const yaml_node_t *node) {
    return node && node->type == YAML_SEQUENCE_NODE &&
           node->data.sequence.items.top - node->data.sequence.items.start == 3;
}

static bool is_true(const char *text) {
    return strcmp(text, "1") == 0 || strcasecmp(text, "true") == 0 || strcasecmp(text, "yes") == 0;
}

static hm_status read_document(const char *path, yaml_document_t *document, hm_floor_plan *plan,
                               image_metadata *metadata, hm_error *error) {
    const yaml_node_t *origin = find_value(document, "origin");
    const char *image_name = text_of(find_value(document, "image"));
    if (!is_triple(origin) || !*image_name) {
        return hm_fail_input(error,
                             "a ROS occupancy map needs \"image\", and \"origin\" as [x, y, yaw] with decimal points");
    }

    for (int i = 0; i < 3; i++) {
        const yaml_node_t *item = yaml_document_get_node(document, origin->data.sequence.items.start[i]);
        HM_TRY(parse_number(item, "origin", &plan->origin[i], error));
    }
    HM_TRY(read_number(document, "resolution", &plan->resolution, error));

    HM_TRY(read_number(document, "occupied_thresh", &metadata->occupied_above, error));
    HM_TRY(read_number(document, "free_thresh", &metadata->free_below, error));
    metadata->is_negated = is_true(text_of(find_value(document, "negate")));
    metadata->is_raw = strcasecmp(text_of(find_value(document, "mode")), "raw") == 0;
    return hm_path_beside(path, image_name, &metadata->path, error);
}

// The caller deletes the document, which is set only on success.
static hm_status parse_yaml(const hm_bytes *text, yaml_document_t *document, hm_error *error) {
    yaml_parser_t parser;
    HM_TRY_ALLOC(yaml_parser_initialize(&parser), error);
    yaml_parser_set_input_string(&parser, (const unsigned char *)text->items, text->count);

    hm_status status = HM_OK;
    if (!yaml_parser_load(&parser, document)) {
        status = hm_fail_input(error, "line %zu is not valid YAML: %s", parser.problem_mark.line + 1,
                               parser.problem ? parser.problem : "no memory");
    }
    yaml_parser_delete(&parser);
    return status;
}

static hm_status read_yaml(const char *path, hm_floor_plan *plan, image_metadata *metadata, hm_error *error) {
    hm_bytes text = {0};
    yaml_document_t document;
    hm_status status = hm_read_text_file(path, MAX_YAML_BYTES, &text, error);
    if (status == HM_OK) {
        status = parse_yaml(&text, &document, error);
    }
    hm_array_free(&text);
    HM_TRY(status);

    status = read_document(path, &document, plan, metadata, error);
    yaml_document_delete(&document);
    return status;
}

static double occupancy_of(double pixel, unsigned white, const image_metadata *metadata) {
    if (metadata->is_raw) {
        return pixel / raw_full_occupancy;
    }
    return metadata->is_negated ? pixel / white : 1 - pixel / white;
}

// An occupancy above 1, which a raw image can have, is unknown.
static hm_plan_cell classify(double occupancy, const image_metadata *metadata) {
    if (occupancy < metadata->free_below) {
        return HM_PLAN_FREE;
    }
    return occupancy > metadata->occupied_above && occupancy <= 1 ? HM_PLAN_OCCUPIED : HM_PLAN_UNKNOWN;
}

// The index of a cell's pixel. An image's rows run from the top, and a plan's from the bottom.
static size_t pixel_index(const hm_floor_plan *plan, size_t cell) {
    const size_t row = cell / plan->width, column = cell % plan->width;
    return (plan->height - 1 - row) * plan->width + column;
}

static hm_status classify_pixels(const hm_image *image, const image_metadata *metadata, hm_floor_plan *plan,
                                 hm_error *error) {
    plan->width = image->width;
    plan->height = image->height;
    HM_TRY_ALLOC(hm_array_resize(&plan->cells, image->pixels.count), error);

    for (size_t cell = 0; cell < plan->cells.count; cell++) {
        const double occupancy = occupancy_of(image->pixels.items[pixel_index(plan, cell)], image->white, metadata);
        plan->cells.items[cell] = (uint8_t)classify(occupancy, metadata);
    }
    return HM_OK;
}

static hm_status read_cells(const image_metadata *metadata, hm_floor_plan *plan, hm_error *error) {
    hm_input *input = NULL;
    HM_TRY(hm_input_open(metadata->path.text, &input, error));

    hm_image image = {0};
    hm_status status = hm_image_read(input, &image, error);
    if (status == HM_OK) {
        status = classify_pixels(&image, metadata, plan, error);
    }
    hm_input_close(input);
    hm_array_free(&image.pixels);
    return status;
}

hm_status hm_floor_plan_read(const char *path, hm_floor_plan *plan, hm_error *error) {
    image_metadata metadata = {0};
    HM_TRY_AT(read_yaml(path, plan, &metadata, error), error, "%s", path);
    HM_TRY_AT(read_cells(&metadata, plan, error), error, "%s: its image %s", path, metadata.path.text);
    return HM_OK;
}

static hm_status write_pgm(const char *path, const hm_floor_plan *plan, hm_error *error) {
    // map_server's own shades, which the thresholds in format_yaml tell apart.
    static const uint8_t shades[] = {[HM_PLAN_UNKNOWN] = 205, [HM_PLAN_FREE] = 254, [HM_PLAN_OCCUPIED] = 0};
    assert(plan->cells.count == plan->width * plan->height);

    uint8_t *pixels = malloc(plan->cells.count + 1); // malloc may give null for no bytes.
    HM_TRY_ALLOC(pixels, error);
    for (size_t cell = 0; cell < plan->cells.count; cell++) {
        pixels[pixel_index(plan, cell)] = shades[plan->cells.items[cell]];
    }

    char header[MAX_PGM_HEADER_BYTES];
    const int length = snprintf(header, sizeof header, "P5\n%zu %zu\n255\n", plan->width, plan->height);
    const hm_span parts[] = {{header, (size_t)length}, {pixels, plan->cells.count}};
    const hm_status status = hm_write_file(path, parts, HM_COUNT_OF(parts), error);
    free(pixels);
    return status;
}

// The text is little longer than a file's name, so an hm_path serves as its buffer.
static hm_status format_yaml(const hm_floor_plan *plan, const char *image_name, hm_path *yaml, hm_error *error) {
    // A JSON string is also a quoted YAML string.
    cJSON *name = cJSON_CreateString(image_name);
    char *quoted_name = hm_json_print(name);
    cJSON_Delete(name);
    HM_TRY_ALLOC(quoted_name, error);

    const hm_status status =
        hm_path_format(yaml, error,
                       "image: %s\n"
                       "mode: trinary\n"
                       "resolution: %s\n"
                       "origin: [%s, %s, %s]\n"
                       "negate: 0\n"
                       "occupied_thresh: 0.65\n"
                       "free_thresh: 0.196\n",
                       quoted_name, hm_format_number(plan->resolution).text, hm_format_number(plan->origin[0]).text,
                       hm_format_number(plan->origin[1]).text, hm_format_number(plan->origin[2]).text);
    free(quoted_name);
    return status;
}

hm_status hm_floor_plan_write(const char *path, const hm_floor_plan *plan, hm_error *error) {
    const char *dot = strrchr(path, '.');
    const size_t stem_length = dot ? (size_t)(dot - path) : strlen(path);
    hm_path image_path, yaml;
    HM_TRY(hm_path_format(&image_path, error, "%.*s.pgm", (int)stem_length, path));
    HM_TRY(format_yaml(plan, hm_file_name(image_path.text), &yaml, error));

    HM_TRY(write_pgm(image_path.text, plan, error));
    return hm_write_file(path, &(hm_span){yaml.text, strlen(yaml.text)}, 1, error);
}
