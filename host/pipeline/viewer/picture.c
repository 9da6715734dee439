// Draws the plan view into pixels, as squares: first the voxels, then the report's marks and the scale bar.
#include "host/pipeline/viewer/picture.h"

#include <assert.h>

#include "formats/io/image.h"
#include "host/analysis/plan/options.h"
#include "host/core/exchange/exchange.h"

// In pixels. The map's longer side has this length, and the margin around the map has room for the scale bar.
enum { MAP_PIXELS = 2000, MARGIN_PIXELS = 40, MAX_BAR_PIXELS = 400 };
// The floor is looked for in this many layers of voxels from the map's bottom. The last takes all that are higher.
enum { HISTOGRAM_LAYERS = 4096 };
// The floor is the lowest layer that has this share of the fullest layer's voxels.
static const double floor_share = 0.4;

// The roof would hide everything. So voxels are drawn up to this height over the floor, and in a low hall up to this
// share of its height.
static const double max_drawn_height = 3, max_drawn_share = 0.75;
// What is within this many voxels of the floor is drawn as floor, which hides the floor's noise.
static const double floor_voxels = 2.5;

// Half the widths of the marks, in pixels.
static const double box_radius = 2, unobserved_box_radius = 1, path_radius = 1.5, station_radius = 9, scale_radius = 2;
// A line is drawn in steps of a pixel. This bounds the work for one that ends far outside the picture.
static const double max_line_steps = 1e5;

static const hm_colour ink = {29, 39, 51};

// A glyph is three dots wide and five high. Each octal digit is a row, from the top.
enum { GLYPH_COLUMNS = 3, GLYPH_ROWS = 5, GLYPH_ONE = 026227, GLYPH_ZERO = 075557, GLYPH_M = 007755 };

_Static_assert(sizeof(hm_colour) == 3, "the pixels are written as packed RGB");

typedef struct canvas {
    const hm_map *map;
    hm_box bounds; // of the known voxels
    double pixels_per_metre;
    double floor_height;
    int width, height;
    hm_colour *pixels; // row by row, from the top
} canvas;

typedef enum blend_mode { PAINT_OVER, KEEP_DARKER } blend_mode;

// From `first` up to but not including `end`.
typedef struct pixel_range {
    int first, end;
} pixel_range;

// The pixels within a radius of a position along one axis. It is at least one, unless that is outside the picture.
static pixel_range pixels_around(double position, double radius, int size) {
    const double first = round(position - radius);
    const double end = fmax(round(position + radius), first + 1);
    return (pixel_range){(int)fmin(fmax(first, 0), size), (int)fmax(fmin(end, size), 0)};
}

// The centre is in the hall, and the radius in pixels.
static void draw_square(const canvas *picture, double x, double y, double radius, hm_colour colour, blend_mode mode) {
    const double u = MARGIN_PIXELS + (x - picture->bounds.min[0]) * picture->pixels_per_metre;
    const double v = picture->height - MARGIN_PIXELS - (y - picture->bounds.min[1]) * picture->pixels_per_metre;
    const pixel_range columns = pixels_around(u, radius, picture->width);
    const pixel_range rows = pixels_around(v, radius, picture->height);

    for (int row = rows.first; row < rows.end; row++) {
        for (int column = columns.first; column < columns.end; column++) {
            hm_colour *pixel = &picture->pixels[row * picture->width + column];
            if (mode == PAINT_OVER || colour.red < pixel->red) {
                *pixel = colour;
            }
        }
    }
}

static void draw_line(const canvas *picture, const double from[2], const double to[2], double radius,
                      hm_colour colour) {
    const double dx = to[0] - from[0];
    const double dy = to[1] - from[1];
    const int steps = (int)fmin(hypot(dx, dy) * picture->pixels_per_metre, max_line_steps) + 1;

    for (int i = 0; i <= steps; i++) {
        draw_square(picture, from[0] + dx * i / steps, from[1] + dy * i / steps, radius, colour, PAINT_OVER);
    }
}

// The number of occupied voxels in each level layer.
typedef struct height_histogram {
    double bottom, resolution;
    uint32_t counts[HISTOGRAM_LAYERS];
} height_histogram;

static hm_status count_voxel(void *user, const double point[3], bool is_valid, hm_error *error) {
    (void)is_valid;
    (void)error;
    height_histogram *histogram = user;

    const double layer = (point[2] - histogram->bottom) / histogram->resolution;
    histogram->counts[(int)fmin(layer, HISTOGRAM_LAYERS - 1)]++;
    return HM_OK;
}

static double find_floor_height(const hm_map *map, double bottom) {
    height_histogram histogram = {.bottom = bottom, .resolution = map->resolution};
    hm_map_visit_occupied(map, count_voxel, &histogram, NULL);

    uint32_t fullest = 0;
    for (int layer = 0; layer < HISTOGRAM_LAYERS; layer++) {
        if (histogram.counts[layer] > fullest) {
            fullest = histogram.counts[layer];
        }
    }

    int layer = 0;
    while (histogram.counts[layer] < floor_share * fullest) {
        layer++;
    }
    assert(layer < HISTOGRAM_LAYERS);
    return bottom + layer * map->resolution;
}

// The floor is nearly white. Whatever stands on it is clearly darker, and more so with height.
static hm_colour colour_at_height(double height, double resolution) {
    const bool is_floor = height < floor_voxels * resolution;
    const double shade = is_floor ? 0 : 0.35 + 0.65 * height / max_drawn_height;
    return (hm_colour){(uint8_t)(240 - 150 * shade), (uint8_t)(242 - 137 * shade), (uint8_t)(244 - 119 * shade)};
}

// The darkest voxel of a column, which is its highest, shows whatever the order of the visits.
static hm_status draw_voxel(void *user, const double point[3], bool is_valid, hm_error *error) {
    (void)is_valid;
    (void)error;
    const canvas *picture = user;
    const double resolution = picture->map->resolution;

    const double height = point[2] - picture->floor_height;
    const double hall_height = picture->bounds.max[2] - picture->floor_height;
    if (height < fmin(max_drawn_height, max_drawn_share * hall_height)) {
        const double radius = resolution * picture->pixels_per_metre / 2;
        draw_square(picture, point[0], point[1], radius, colour_at_height(height, resolution), KEEP_DARKER);
    }
    return HM_OK;
}

static void draw_dots(const canvas *picture, const hm_dot_layer *layer) {
    const double radius = layer->size * picture->pixels_per_metre / 2;
    for (size_t i = 0; i < layer->dots.count; i++) {
        const hm_coloured_dot *dot = &layer->dots.items[i];
        const double x = layer->origin[0] + dot->offset[0];
        const double y = layer->origin[1] + dot->offset[1];
        draw_square(picture, x, y, radius, dot->colour, PAINT_OVER);
    }
}

// A cluster has a `kind` and an inspected object a `status`. Other items take the kind of their list.
static const char *kind_of_item(const cJSON *item, const char *kind_of_list) {
    const cJSON *kind = hm_json_member(item, "kind");
    if (!kind) {
        kind = hm_json_member(item, "status");
    }
    return kind ? kind->valuestring : kind_of_list;
}

static hm_colour colour_of_kind(const char *kind) {
    if (strcmp(kind, "exceeding") == 0) {
        return HM_COLOUR_EXCEEDING;
    }
    if (strcmp(kind, "missing") == 0) {
        return HM_COLOUR_MISSING;
    }
    if (strcmp(kind, "unobserved") == 0) {
        return HM_COLOUR_UNOBSERVED;
    }
    return HM_COLOUR_SHIFTED;
}

static void draw_footprint(const canvas *picture, const hm_box *box, double radius, hm_colour colour) {
    const double upper_left[2] = {box->min[0], box->max[1]};
    const double lower_right[2] = {box->max[0], box->min[1]};

    draw_line(picture, box->min, upper_left, radius, colour);
    draw_line(picture, box->max, upper_left, radius, colour);
    draw_line(picture, box->min, lower_right, radius, colour);
    draw_line(picture, box->max, lower_right, radius, colour);
}

// Objects that are in place get no box, and nor does unobserved space above the voxels that are drawn.
static void draw_item(const canvas *picture, const cJSON *item, const char *kind) {
    hm_box box;
    if (strcmp(kind, "in_place") == 0 || hm_json_numbers(item, "min", box.min, 3, NULL) != HM_OK ||
        hm_json_numbers(item, "max", box.max, 3, NULL) != HM_OK) {
        return;
    }

    const bool is_unobserved = strcmp(kind, "unobserved") == 0;
    if (is_unobserved && box.min[2] >= picture->floor_height + max_drawn_height) {
        return;
    }
    draw_footprint(picture, &box, is_unobserved ? unobserved_box_radius : box_radius, colour_of_kind(kind));
}

// The list may be null.
static void draw_items(const canvas *picture, const cJSON *list, const char *kind_of_list) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, list) {
        draw_item(picture, item, kind_of_item(item, kind_of_list));
    }
}

// A station is at the end of the path that leads to it.
static hm_status draw_station(const canvas *picture, const cJSON *station, hm_error *error) {
    hm_point_list path = {0};
    const hm_status status = hm_json_places(station, "path", &path, error);

    for (size_t i = 1; i < path.count; i++) {
        draw_line(picture, path.items[i - 1].at, path.items[i].at, path_radius, ink);
    }
    if (path.count > 0) {
        const double *end = path.items[path.count - 1].at;
        draw_square(picture, end[0], end[1], station_radius, ink, PAINT_OVER);
    }

    hm_array_free(&path);
    return status;
}

static hm_status draw_marks(const canvas *picture, const hm_report_contents *contents, hm_error *error) {
    for (size_t i = 0; i < HM_REPORT_DOT_LAYERS; i++) {
        draw_dots(picture, &contents->layers[i]);
    }

    const cJSON *coverage = hm_json_member(contents->comparison, "coverage");
    draw_items(picture, hm_json_member(coverage, "unobserved"), "unobserved");
    draw_items(picture, hm_json_member(contents->comparison, "clusters"), "shifted");
    draw_items(picture, hm_json_member(contents->comparison, "deviations"), "shifted");
    draw_items(picture, hm_json_member(contents->inspection, "objects"), "shifted");
    draw_items(picture, hm_json_member(contents->inspection, "extras"), "exceeding");

    const cJSON *station = NULL;
    cJSON_ArrayForEach(station, hm_json_member(contents->plan, "stations")) {
        HM_TRY(draw_station(picture, station, error));
    }
    return HM_OK;
}

// The distance between a glyph's dots in metres, at which they touch.
static double dot_pitch(const canvas *picture) {
    return 2 * scale_radius / picture->pixels_per_metre;
}

// The glyph's lower left dot is `first_column` dots to the right of the origin.
static void draw_glyph(const canvas *picture, unsigned glyph, const double origin[2], int first_column) {
    const double pitch = dot_pitch(picture);
    for (int bit = 0; bit < GLYPH_COLUMNS * GLYPH_ROWS; bit++) {
        const int row = bit / GLYPH_COLUMNS;
        const int column = first_column + GLYPH_COLUMNS - 1 - bit % GLYPH_COLUMNS;
        if (glyph >> bit & 1) {
            draw_square(picture, origin[0] + column * pitch, origin[1] + row * pitch, scale_radius, ink, PAINT_OVER);
        }
    }
}

// Draws a bar of a power of ten metres in the lower margin, and its length after it, such as "10 m".
static void draw_scale(const canvas *picture) {
    // In a glyph's dots.
    enum { BAR_BELOW_MAP = 7, GAP_AFTER_BAR = 3, GLYPH_ADVANCE = GLYPH_COLUMNS + 1, SPACE = 2 };

    const int zeros = (int)fmax(floor(log10(MAX_BAR_PIXELS / picture->pixels_per_metre)), 0);
    const double start[2] = {picture->bounds.min[0], picture->bounds.min[1] - BAR_BELOW_MAP * dot_pitch(picture)};
    const double end[2] = {start[0] + pow(10, zeros), start[1]};
    draw_line(picture, start, end, scale_radius, ink);

    int column = GAP_AFTER_BAR;
    for (int digit = 0; digit <= zeros; digit++) {
        draw_glyph(picture, digit == 0 ? GLYPH_ONE : GLYPH_ZERO, end, column);
        column += GLYPH_ADVANCE;
    }
    draw_glyph(picture, GLYPH_M, end, column + SPACE);
}

static hm_status draw_and_write(const char *path, canvas *picture, const hm_report_contents *contents,
                                hm_error *error) {
    HM_TRY(hm_map_visit_occupied(picture->map, draw_voxel, picture, error));
    HM_TRY(draw_marks(picture, contents, error));
    draw_scale(picture);
    return hm_png_write(path, picture->pixels, (size_t)picture->width, (size_t)picture->height, error);
}

hm_status hm_draw_plan_view(const char *path, const hm_report_contents *contents, hm_error *error) {
    canvas picture = {.map = contents->map, .bounds = hm_map_summarise(contents->map).known};
    const double x_extent = picture.bounds.max[0] - picture.bounds.min[0];
    const double y_extent = picture.bounds.max[1] - picture.bounds.min[1];
    if (!(x_extent > 0)) {
        return hm_fail_input(error, "%s: the map is empty, so there is nothing to draw", path);
    }

    picture.pixels_per_metre = MAP_PIXELS / fmax(x_extent, y_extent);
    picture.width = (int)(x_extent * picture.pixels_per_metre) + 2 * MARGIN_PIXELS;
    picture.height = (int)(y_extent * picture.pixels_per_metre) + 2 * MARGIN_PIXELS;
    picture.floor_height = find_floor_height(picture.map, picture.bounds.min[2]);

    const size_t bytes = (size_t)picture.width * (size_t)picture.height * sizeof *picture.pixels;
    picture.pixels = malloc(bytes);
    HM_TRY_ALLOC(picture.pixels, error);
    memset(picture.pixels, UINT8_MAX, bytes); // white

    const hm_status status = draw_and_write(path, &picture, contents, error);
    free(picture.pixels);
    return status;
}
