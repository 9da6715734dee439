// Both are small, so they are read whole.
#include "formats/maps/movingai.h"

#include <string.h>

#include "base/number.h"
#include "formats/io/input.h"

enum { MOST_BYTES = 1 << 26, TASK_FIELDS = 9 };

// The next line without the blanks around it, or null.
static char *next_line(char **rest, int *number) {
    char *line = *rest;
    if (!*line) {
        return NULL;
    }
    char *end = line + strcspn(line, "\r\n");
    *rest = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
    while (end > line && strchr(" \t", end[-1])) {
        end--;
    }
    *end = '\0';
    ++*number;
    return line + strspn(line, " \t");
}

static hm_status parse_grid(char *text, hm_movingai_grid *grid, hm_error *error) {
    const size_t size = strlen(text);
    uint64_t width = 0, height = 0;
    int number = 0;
    char *line = NULL;
    while ((line = next_line(&text, &number)) && strcasecmp(line, "map") != 0) {
        const char *value = line + strcspn(line, " \t");
        hm_parse_whole(value + strspn(value, " \t"), strncasecmp(line, "width", 5) == 0    ? &width
                                                     : strncasecmp(line, "height", 6) == 0 ? &height
                                                                                           : &(uint64_t){0});
    }
    if (!line || width == 0 || height == 0 || width > size || height > size / width) {
        return hm_fail_input(
            error, "a MovingAI grid has the lines \"height N\", \"width N\" and \"map\", and then that many cells");
    }
    grid->width = (int)width, grid->height = (int)height;
    HM_TRY(hm_array_reserve(&grid->is_open, width * height) ? HM_OK : hm_fail_memory(error));
    while ((line = next_line(&text, &number))) {
        if (*line &&
            (strlen(line) != width || line[strspn(line, ".GS@OTW")] || grid->is_open.count == width * height)) {
            return hm_fail_input(error, "line %d is not one of %d rows of %d cells, each of . G S @ O T W", number,
                                 grid->height, grid->width);
        }
        for (; *line; line++) {
            grid->is_open.items[grid->is_open.count++] = strchr(".GS", *line) != NULL;
        }
    }
    return grid->is_open.count == width * height ? HM_OK
                                                 : hm_fail_input(error, "it ends before its %d rows", grid->height);
}

hm_status hm_movingai_read_grid(const char *path, hm_movingai_grid *grid, hm_error *error) {
    hm_bytes text = {0};
    hm_status status = hm_read_text_file(path, MOST_BYTES, &text, error);
    status = status == HM_OK ? parse_grid(text.items, grid, error) : status;
    hm_array_free(&text);
    return hm_placed(status, error, "%s", path);
}

// The fields are counted from the end, since the map's name may have blanks. The last may have a decimal comma.
static bool parse_task(char *line, double numbers[4]) {
    const char *dividers = strchr(line, '\t')                            ? "\t\""
                           : strchr(line, ';')                           ? "; \""
                           : strchr(line, ' ') && !strstr(line, ".map,") ? " \""
                                                                         : ", \"";
    char *fields[TASK_FIELDS] = {NULL}, *state = NULL;
    for (char *field = strtok_r(line, dividers, &state); field; field = strtok_r(NULL, dividers, &state)) {
        memmove((void *)fields, (const void *)(fields + 1), sizeof fields - sizeof *fields);
        fields[TASK_FIELDS - 1] = field;
    }
    bool is_task = fields[0] != NULL;
    for (int i = 0; i < 4 && is_task; i++) {
        uint64_t whole = 0;
        is_task = hm_parse_whole(fields[4 + i], &whole);
        numbers[i] = (double)whole;
    }
    return is_task;
}

static hm_status parse_tasks(char *text, cJSON *robots, hm_error *error) {
    int number = 0;
    for (char *line = NULL; (line = next_line(&text, &number));) {
        double numbers[4];
        if (!line[strspn(line, "\t;, ")] || *line == '#' || strncasecmp(line + (*line == '"'), "version", 7) == 0) {
            continue;
        }
        if (!parse_task(line, numbers)) {
            return hm_fail_input(
                error, "line %d is no task: bucket, map, width, height, start x and y, goal x and y, and length",
                number);
        }
        cJSON *robot = hm_json_add_object(robots, NULL);
        HM_TRY(hm_json_add_numbers(robot, "from", numbers, 2) && hm_json_add_numbers(robot, "to", numbers + 2, 2)
                   ? HM_OK
                   : hm_fail_memory(error));
    }
    return HM_OK;
}

hm_status hm_movingai_read_tasks(const char *path, cJSON *robots, hm_error *error) {
    hm_bytes text = {0};
    hm_status status = hm_read_text_file(path, MOST_BYTES, &text, error);
    status = status == HM_OK ? parse_tasks(text.items, robots, error) : status;
    hm_array_free(&text);
    return hm_placed(status, error, "%s", path);
}
