// The YAML through libyaml, and the thresholds of ROS's map server.
#include "formats/maps/floor_plan.h"

#include <stdio.h>
#include <strings.h>
#include <yaml.h>

#include "base/json.h"
#include "base/number.h"
#include "formats/io/image.h"
#include "formats/io/output.h"

enum { MOST_YAML_BYTES = 1 << 14 };

typedef struct description {
    hm_path image;
    double occupied_above, free_below;
    bool negates, is_raw;
} description;

static const char *text_of(const yaml_node_t *node) {
    return node && node->type == YAML_SCALAR_NODE ? (const char *)node->data.scalar.value : "";
}

static const yaml_node_t *member(yaml_document_t *document, const char *name) {
    const yaml_node_t *root = yaml_document_get_root_node(document);
    if (!root || root->type != YAML_MAPPING_NODE) {
        return NULL;
    }
    for (const yaml_node_pair_t *pair = root->data.mapping.pairs.start; pair < root->data.mapping.pairs.top; pair++) {
        if (strcasecmp(text_of(yaml_document_get_node(document, pair->key)), name) == 0) {
            return yaml_document_get_node(document, pair->value);
        }
    }
    return NULL;
}

static hm_status read_number(const yaml_node_t *node, const char *name, double *value, hm_error *error) {
    return hm_parse_list(text_of(node), ";", value, 1)
               ? HM_OK
               : hm_fail_input(error, "its \"%s\" is missing or not a number", name);
}

static hm_status read_members(const char *path, yaml_document_t *document, hm_floor_plan *plan, description *about,
                              hm_error *error) {
    const yaml_node_t *origin = member(document, "origin");
    if (!origin || origin->type != YAML_SEQUENCE_NODE ||
        origin->data.sequence.items.top - origin->data.sequence.items.start != 3 ||
        !*text_of(member(document, "image"))) {
        return hm_fail_input(error,
                             "a ROS occupancy map needs \"image\", and \"origin\" as [x, y, yaw] with decimal points");
    }
    for (int i = 0; i < 3; i++) {
        HM_TRY(read_number(yaml_document_get_node(document, origin->data.sequence.items.start[i]), "origin",
                           &plan->origin[i], error));
    }
    HM_TRY(read_number(member(document, "resolution"), "resolution", &plan->resolution, error));
    HM_TRY(read_number(member(document, "occupied_thresh"), "occupied_thresh", &about->occupied_above, error));
    HM_TRY(read_number(member(document, "free_thresh"), "free_thresh", &about->free_below, error));
    const char *negate = text_of(member(document, "negate"));
    about->negates = strcmp(negate, "1") == 0 || strcasecmp(negate, "true") == 0 || strcasecmp(negate, "yes") == 0;
    about->is_raw = strcasecmp(text_of(member(document, "mode")), "raw") == 0;
    return hm_path_beside(path, text_of(member(document, "image")), &about->image, error);
}

static hm_status read_yaml(const char *path, hm_floor_plan *plan, description *about, hm_error *error) {
    hm_bytes text = {0};
    yaml_parser_t parser;
    yaml_document_t document;
    if (!yaml_parser_initialize(&parser)) {
        return hm_fail_memory(error);
    }
    hm_status status = hm_read_text_file(path, MOST_YAML_BYTES, &text, error);
    if (status == HM_OK) {
        yaml_parser_set_input_string(&parser, (const unsigned char *)text.items, text.count);
        if (yaml_parser_load(&parser, &document)) {
            status = read_members(path, &document, plan, about, error);
            yaml_document_delete(&document);
        } else {
            status = hm_fail_input(error, "line %zu is not valid YAML: %s", parser.problem_mark.line + 1,
                                   parser.problem ? parser.problem : "no memory");
        }
    }
    yaml_parser_delete(&parser);
    hm_array_free(&text);
    return status;
}

static hm_status judge_pixels(const hm_image *image, const description *about, hm_floor_plan *plan, hm_error *error) {
    plan->width = image->width;
    plan->height = image->height;
    if (!hm_array_resize(&plan->cells, image->pixels.count)) {
        return hm_fail_memory(error);
    }
    for (size_t i = 0; i < plan->cells.count; i++) {
        const size_t row = image->height - 1 - i / image->width;
        const double value = image->pixels.items[row * image->width + i % image->width];
        const double shade = about->negates ? value / image->white : 1 - value / image->white,
                     chance = about->is_raw ? value / 100 : shade;
        plan->cells.items[i] = chance > about->occupied_above && chance <= 1 ? HM_PLAN_OCCUPIED : HM_PLAN_UNKNOWN;
        plan->cells.items[i] = chance < about->free_below ? HM_PLAN_FREE : plan->cells.items[i];
    }
    return HM_OK;
}

hm_status hm_floor_plan_read(const char *path, hm_floor_plan *plan, hm_error *error) {
    description about = {0};
    HM_TRY_AT(read_yaml(path, plan, &about, error), error, "%s", path);
    hm_input *input = NULL;
    hm_image image = {0};
    hm_status status = hm_input_open(about.image.text, &input, error);
    status = status == HM_OK ? hm_image_read(input, &image, error) : status;
    status = status == HM_OK ? judge_pixels(&image, &about, plan, error) : status;
    hm_input_close(input);
    hm_array_free(&image.pixels);
    return hm_placed(status, error, "%s: its image %s", path, about.image.text);
}

static hm_status write_image(const char *path, const hm_floor_plan *plan, hm_error *error) {
    static const uint8_t shades[] = {[HM_PLAN_UNKNOWN] = 205, [HM_PLAN_FREE] = 254, [HM_PLAN_OCCUPIED] = 0};
    uint8_t *pixels = malloc(plan->cells.count + 1);
    if (!pixels) {
        return hm_fail_memory(error);
    }
    for (size_t i = 0; i < plan->cells.count; i++) {
        pixels[(plan->height - 1 - i / plan->width) * plan->width + i % plan->width] = shades[plan->cells.items[i]];
    }
    char header[64];
    const int length = snprintf(header, sizeof header, "P5\n%zu %zu\n255\n", plan->width, plan->height);
    const hm_status status =
        hm_write_file(path, (const hm_span[]){{header, (size_t)length}, {pixels, plan->cells.count}}, 2, error);
    free(pixels);
    return status;
}

hm_status hm_floor_plan_write(const char *path, const hm_floor_plan *plan, hm_error *error) {
    hm_path image, text;
    const char *point = strrchr(path, '.'), *slash = strrchr(path, '/');
    HM_TRY(hm_path_format(&image, error, "%.*s.pgm", (int)(point ? (size_t)(point - path) : strlen(path)), path));
    // A JSON string is a quoted YAML one.
    cJSON *name = cJSON_CreateString(image.text + (slash ? slash + 1 - path : 0));
    char *quoted = hm_json_print(name);
    const hm_status status =
        quoted ? hm_path_format(&text, error,
                                "image: %s\nmode: trinary\nresolution: %s\norigin: [%s, %s, %s]\nnegate: 0\n"
                                "occupied_thresh: 0.65\nfree_thresh: 0.196\n",
                                quoted, hm_format_number(plan->resolution).text, hm_format_number(plan->origin[0]).text,
                                hm_format_number(plan->origin[1]).text, hm_format_number(plan->origin[2]).text)
               : hm_fail_memory(error);
    cJSON_Delete(name);
    free(quoted);
    HM_TRY(status);
    HM_TRY(write_image(image.text, plan, error));
    return hm_write_file(path, &(hm_span){text.text, strlen(text.text)}, 1, error);
}
