// The plan view as a PNG: what stands between the floor and three metres over it, with a report's marks and a scale
// bar.
#include "formats/io/image.h"
#include "host/core/exchange/exchange.h"
#include "host/pipeline/viewer/report.h"

enum { LONGEST = 2000, MARGIN = 40, LAYERS = 4096 };

typedef struct canvas {
    const hm_map *map;
    hm_box bounds;
    double scale, floor; // pixels for a metre; a height
    int size[2];
    uint32_t layers[LAYERS];
    uint8_t (*pixels)[3];
} canvas;

static const uint8_t ink[3] = {29, 39, 51};

static void fill(const canvas *own, double x, double y, double radius, const uint8_t colour[3], bool only_darkens) {
    const double u = MARGIN + (x - own->bounds.min[0]) * own->scale,
                 v = own->size[1] - MARGIN - (y - own->bounds.min[1]) * own->scale;
    for (int row = (int)fmin(fmax(round(v - radius), 0), LONGEST * 2);
         row < fmin(fmax(round(v + radius), round(v - radius) + 1), own->size[1]); row++) {
        for (int column = (int)fmin(fmax(round(u - radius), 0), LONGEST * 2);
             column < fmin(fmax(round(u + radius), round(u - radius) + 1), own->size[0]); column++) {
            uint8_t *pixel = own->pixels[row * own->size[0] + column];
            memcpy(pixel, colour, !only_darkens || colour[0] < pixel[0] ? 3 : 0);
        }
    }
}

static void draw_line(const canvas *own, const double from[2], const double to[2], double radius,
                      const uint8_t colour[3]) {
    const int steps = (int)fmin(hypot(to[0] - from[0], to[1] - from[1]) * own->scale, 1e5) + 1;
    for (int i = 0; i <= steps; i++) {
        fill(own, from[0] + (to[0] - from[0]) * i / steps, from[1] + (to[1] - from[1]) * i / steps, radius, colour,
             false);
    }
}

static hm_status count_voxel(void *user, const double point[3], bool is_valid, hm_error *error) {
    (void)is_valid, (void)error;
    canvas *own = user;
    own->layers[(int)fmin((point[2] - own->bounds.min[2]) / own->map->resolution, LAYERS - 1)]++;
    return HM_OK;
}

static hm_status draw_voxel(void *user, const double point[3], bool is_valid, hm_error *error) {
    (void)is_valid, (void)error;
    const canvas *own = user;
    const double height = point[2] - own->floor,
                 shade = height < 2.5 * own->map->resolution ? 0 : 0.35 + 0.65 * height / 3;
    if (height < fmin(3, 0.75 * (own->bounds.max[2] - own->floor))) {
        fill(own, point[0], point[1], own->map->resolution * own->scale / 2,
             (const uint8_t[3]){(uint8_t)(240 - 150 * shade), (uint8_t)(242 - 137 * shade),
                                (uint8_t)(244 - 119 * shade)},
             true);
    }
    return HM_OK;
}

// The lowest layer with a fair share of the fullest one's voxels.
static double find_floor(const canvas *own) {
    uint32_t most = 0;
    int layer = 0;
    for (int i = 0; i < LAYERS; i++) {
        most = own->layers[i] > most ? own->layers[i] : most;
    }
    while (own->layers[layer] < 0.4 * most) {
        layer++;
    }
    return own->bounds.min[2] + layer * own->map->resolution;
}

static void draw_boxes(const canvas *own, const cJSON *list, const char *usual_kind) {
    static const struct {
        const char *name;
        uint8_t colour[3];
    } kinds[] = {
        {"exceeding", {213, 94, 0}}, {"missing", {0, 114, 178}}, {"unobserved", {204, 121, 167}}, {"", {230, 159, 0}}};
    for (const cJSON *item = list ? list->child : NULL; item; item = item->next) {
        const cJSON *said = hm_json_member(item, hm_json_member(item, "kind") ? "kind" : "status");
        const char *name = said ? said->valuestring : usual_kind;
        size_t kind = 0;
        while (*kinds[kind].name && strcmp(kinds[kind].name, name) != 0) {
            kind++;
        }
        double ends[2][3];
        const bool is_drawn =
            strcmp(name, "in_place") != 0 && hm_json_numbers(item, "min", ends[0], 3, NULL) == HM_OK &&
            hm_json_numbers(item, "max", ends[1], 3, NULL) == HM_OK && (kind != 2 || ends[0][2] < own->floor + 3);
        for (int i = 0; i < 4 && is_drawn; i++) {
            draw_line(own, (const double[2]){ends[i % 2][0], ends[i % 2][1]},
                      (const double[2]){ends[i / 2][0], ends[1 - i / 2][1]}, kind == 2 ? 1 : 2, kinds[kind].colour);
        }
    }
}

static void draw_marks(const canvas *own, const hm_report *report) {
    for (const hm_dots *dots = report->dots; dots < report->dots + HM_COUNT_OF(report->dots); dots++) {
        for (size_t i = 0; i < dots->list.count; i++) {
            const hm_speck *dot = &dots->list.items[i];
            fill(own, dots->origin[0] + dot->at[0], dots->origin[1] + dot->at[1], dots->size * own->scale / 2,
                 dot->colour, false);
        }
    }
    draw_boxes(own, hm_json_member(hm_json_member(report->comparison, "coverage"), "unobserved"), "unobserved");
    draw_boxes(own, hm_json_member(report->comparison, "clusters"), "");
    draw_boxes(own, hm_json_member(report->comparison, "deviations"), "");
    draw_boxes(own, hm_json_member(report->inspection, "objects"), "");
    draw_boxes(own, hm_json_member(report->inspection, "extras"), "exceeding");
    const cJSON *station = NULL;
    cJSON_ArrayForEach(station, hm_json_member(report->plan, "stations")) {
        hm_point_list path = {0};
        hm_json_places(station, "path", &path, NULL);
        for (size_t i = 0; i < path.count; i++) {
            draw_line(own, path.items[i ? i - 1 : 0].at, path.items[i].at, 1.5, ink);
            fill(own, path.items[i].at[0], path.items[i].at[1], i + 1 == path.count ? 9 : 0, ink, false);
        }
        hm_array_free(&path);
    }
}

// A bar of a power of ten metres, with its length in digits of three by five dots.
static void draw_scale(const canvas *own) {
    static const uint16_t one = 026227, zero = 075557, metre = 007755;
    const int zeros = (int)fmax(floor(log10(400 / own->scale)), 0);
    const double dot = 4 / own->scale, start[2] = {own->bounds.min[0], own->bounds.min[1] - 7 * dot},
                 end[2] = {start[0] + pow(10, zeros), start[1]};
    draw_line(own, start, end, 2, ink);
    for (int i = 0; i < 15 * (zeros + 2); i++) {
        const int glyph = i / 15, row = i % 15 / 3, column = 4 * glyph + 2 * (glyph > zeros) + 2 - i % 3;
        if ((glyph == 0 ? one : (const uint16_t[]){zero, metre}[glyph > zeros]) >> i % 15 & 1) {
            fill(own, end[0] + (3 + column) * dot, end[1] + row * dot, 2, ink, false);
        }
    }
}

hm_status hm_draw_plan_view(const char *path, const hm_report *report, hm_error *error) {
    canvas own = {.map = report->map, .bounds = hm_map_summarise(report->map).known};
    const double length = own.bounds.max[0] - own.bounds.min[0], width = own.bounds.max[1] - own.bounds.min[1];
    if (!(length > 0)) {
        return hm_fail_input(error, "%s: the map is empty, so there is nothing to draw", path);
    }
    own.scale = LONGEST / fmax(length, width);
    own.size[0] = (int)(length * own.scale) + 2 * MARGIN, own.size[1] = (int)(width * own.scale) + 2 * MARGIN;
    const size_t bytes = 3 * (size_t)own.size[0] * (size_t)own.size[1];
    own.pixels = malloc(bytes);
    HM_TRY(own.pixels ? HM_OK : hm_fail_memory(error));
    memset(own.pixels, 255, bytes);
    hm_map_visit_occupied(own.map, count_voxel, &own, NULL);
    own.floor = find_floor(&own);
    hm_map_visit_occupied(own.map, draw_voxel, &own, NULL);
    draw_marks(&own, report);
    draw_scale(&own);
    const hm_status status = hm_png_write(path, own.pixels, (size_t)own.size[0], (size_t)own.size[1], error);
    free(own.pixels);
    return status;
}
