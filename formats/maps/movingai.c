// Parses MovingAI's .map and .scen files. Both are small, so they are read whole.
#include "formats/maps/movingai.h"

#include <string.h>

#include "base/number.h"
#include "formats/io/input.h"

enum { MAX_FILE_BYTES = 1 << 26 };

// Ground and swamp can be driven on. Out of bounds, trees and water cannot.
#define OPEN_TERRAIN ".GS"
#define BLOCKED_TERRAIN "@OTW"

// The fields of a line in a scenario.
enum { BUCKET, MAP_NAME, MAP_WIDTH, MAP_HEIGHT, START_X, START_Y, GOAL_X, GOAL_Y, OPTIMAL_LENGTH, TASK_FIELDS };

// Cuts a text into lines, in place.
typedef struct line_reader {
    char *rest;
    int number; // Of the last line, from 1.
} line_reader;

// The next line without the blanks around it, or null at the end.
static char *next_line(line_reader *lines) {
    char *line = lines->rest;
    if (!*line) {
        return NULL;
    }

    char *end = line + strcspn(line, "\r\n");
    lines->rest = end;
    if (*lines->rest == '\r') {
        lines->rest++;
    }
    if (*lines->rest == '\n') {
        lines->rest++;
    }
    lines->number++;

    while (end > line && (end[-1] == ' ' || end[-1] == '\t')) {
        end--;
    }
    *end = '\0';
    return line + strspn(line, " \t");
}

static bool has_prefix_in_any_case(const char *text, const char *prefix) {
    return strncasecmp(text, prefix, strlen(prefix)) == 0;
}

// Reads up to the line "map", and returns false if there is none. A size that is not given stays as it is.
static bool parse_grid_header(line_reader *lines, uint64_t *width, uint64_t *height) {
    for (const char *line = next_line(lines); line; line = next_line(lines)) {
        if (strcasecmp(line, "map") == 0) {
            return true;
        }

        const char *value = line + strcspn(line, " \t");
        value += strspn(value, " \t");
        if (has_prefix_in_any_case(line, "width")) {
            hm_parse_whole(value, width);
        } else if (has_prefix_in_any_case(line, "height")) {
            hm_parse_whole(value, height);
        }
    }
    return false;
}

static hm_status parse_grid(char *text, hm_movingai_grid *grid, hm_error *error) {
    // A grid cannot have more cells than its file has bytes.
    const size_t max_cells = strlen(text);
    line_reader lines = {.rest = text};
    uint64_t width = 0, height = 0;
    if (!parse_grid_header(&lines, &width, &height) || width == 0 || height == 0 || height > max_cells / width) {
        return hm_fail_input(
            error, "a MovingAI grid has the lines \"height N\", \"width N\" and \"map\", and then that many cells");
    }

    const size_t cells = width * height;
    grid->width = (int)width;
    grid->height = (int)height;
    HM_TRY_ALLOC(hm_array_reserve(&grid->is_open, cells), error);

    for (const char *row = next_line(&lines); row; row = next_line(&lines)) {
        if (!*row) {
            continue;
        }
        if (strlen(row) != width || strspn(row, OPEN_TERRAIN BLOCKED_TERRAIN) != width ||
            grid->is_open.count == cells) {
            return hm_fail_input(error, "line %d is not one of %d rows of %d cells, each of . G S @ O T W",
                                 lines.number, grid->height, grid->width);
        }
        for (size_t x = 0; x < width; x++) {
            grid->is_open.items[grid->is_open.count++] = strchr(OPEN_TERRAIN, row[x]) != NULL;
        }
    }

    if (grid->is_open.count != cells) {
        return hm_fail_input(error, "it ends before its %d rows", grid->height);
    }
    return HM_OK;
}

hm_status hm_movingai_read_grid(const char *path, hm_movingai_grid *grid, hm_error *error) {
    hm_bytes text = {0};
    hm_status status = hm_read_text_file(path, MAX_FILE_BYTES, &text, error);
    if (status == HM_OK) {
        status = parse_grid(text.items, grid, error);
    }
    hm_array_free(&text);
    return hm_placed(status, error, "%s", path);
}

// The format has tabs, but a spreadsheet may have saved the file with other delimiters and with quotes. Commas come
// last, since the optimal length may have a decimal comma.
static const char *delimiters_of(const char *line) {
    if (strchr(line, '\t')) {
        return "\t\"";
    }
    if (strchr(line, ';')) {
        return "; \"";
    }
    if (strchr(line, ' ') && !strstr(line, ".map,")) {
        return " \"";
    }
    return ", \"";
}

static bool parse_cell(const char *x_text, const char *y_text, double cell[2]) {
    uint64_t x = 0, y = 0;
    if (!hm_parse_whole(x_text, &x) || !hm_parse_whole(y_text, &y)) {
        return false;
    }
    cell[0] = (double)x;
    cell[1] = (double)y;
    return true;
}

static bool parse_task(char *line, double start[2], double goal[2]) {
    // Only the last fields are kept, since the map's name may have blanks and so count as several.
    const char *delimiters = delimiters_of(line);
    char *fields[TASK_FIELDS] = {NULL}, *rest = NULL;
    for (char *field = strtok_r(line, delimiters, &rest); field; field = strtok_r(NULL, delimiters, &rest)) {
        for (int i = 0; i < TASK_FIELDS - 1; i++) {
            fields[i] = fields[i + 1];
        }
        fields[TASK_FIELDS - 1] = field;
    }

    const bool has_all_fields = fields[BUCKET] != NULL;
    return has_all_fields && parse_cell(fields[START_X], fields[START_Y], start) &&
           parse_cell(fields[GOAL_X], fields[GOAL_Y], goal);
}

static bool should_hold_task(const char *line) {
    const bool is_empty_row = line[strspn(line, "\t;, ")] == '\0';
    const char *unquoted = *line == '"' ? line + 1 : line;
    return !is_empty_row && *line != '#' && !has_prefix_in_any_case(unquoted, "version");
}

static hm_status parse_tasks(hm_bytes *text, cJSON *robots, hm_error *error) {
    line_reader lines = {.rest = text->items};
    for (char *line = next_line(&lines); line; line = next_line(&lines)) {
        if (!should_hold_task(line)) {
            continue;
        }

        double start[2], goal[2];
        if (!parse_task(line, start, goal)) {
            return hm_fail_input(
                error, "line %d is no task: bucket, map, width, height, start x and y, goal x and y, and length",
                lines.number);
        }
        cJSON *robot = hm_json_add_object(robots, NULL);
        HM_TRY_ALLOC(hm_json_add_numbers(robot, "from", start, 2) && hm_json_add_numbers(robot, "to", goal, 2), error);
    }
    return HM_OK;
}

hm_status hm_movingai_read_tasks(const char *path, cJSON *robots, hm_error *error) {
    hm_bytes text = {0};
    hm_status status = hm_read_text_file(path, MAX_FILE_BYTES, &text, error);
    if (status == HM_OK) {
        status = parse_tasks(&text, robots, error);
    }
    hm_array_free(&text);
    return hm_placed(status, error, "%s", path);
}
