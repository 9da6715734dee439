// Graphs on grids: a MovingAI map's cells, or every other column of the ground that a robot fits on.
#include "host/analysis/route/graph.h"

static const double ground_spacing = 0.2;

typedef struct lattice {
    const uint8_t *flags;
    uint8_t passable;
    int size[2], stride, neighbours;
    double origin[2], cell;
} lattice;

static bool is_open(const lattice *grid, int x, int y) {
    return x >= 0 && x < grid->size[0] && y >= 0 && y < grid->size[1] &&
           grid->flags[(size_t)y * (size_t)grid->size[0] + (size_t)x] & grid->passable;
}

// A diagonal cuts no corner.
static bool can_step(const lattice *grid, int x, int y, const int way[2]) {
    bool can = true;
    for (int i = 0; i < grid->stride && can; i++, x += way[0], y += way[1]) {
        can = is_open(grid, x + way[0], y + way[1]) && is_open(grid, x + way[0], y) && is_open(grid, x, y + way[1]);
    }
    return can;
}

static hm_status build(const lattice *grid, hm_graph *graph, hm_error *error) {
    static const int ways[4][2] = {{-1, 0}, {0, -1}, {-1, -1}, {1, -1}};
    const int width = grid->size[0] / grid->stride + 1, height = grid->size[1] / grid->stride + 1;
    uint32_t *places = calloc((size_t)width * (size_t)height, sizeof *places);
    HM_TRY(places ? HM_OK : hm_fail_memory(error));
    for (int i = 0; i < width * height; i++) {
        const int x = i % width * grid->stride, y = i / width * grid->stride;
        if (is_open(grid, x, y)) {
            places[i] = hm_graph_add_place(graph, grid->origin[0] + x * grid->cell, grid->origin[1] + y * grid->cell);
            for (int way = 0; way < grid->neighbours / 2; way++) {
                if (can_step(grid, x, y, ways[way])) {
                    hm_graph_add_step(graph, places[i], places[i + ways[way][0] + width * ways[way][1]]);
                    hm_graph_add_step(graph, places[i + ways[way][0] + width * ways[way][1]], places[i]);
                }
            }
        }
    }
    free(places);
    return hm_graph_finish(graph, error);
}

hm_status hm_graph_from_grid(const hm_movingai_grid *grid, hm_graph *graph, hm_error *error) {
    graph->is_unit = true;
    return build(&(lattice){grid->is_open.items, 1, {grid->width, grid->height}, 1, 4, {0, 0}, 1}, graph, error);
}

hm_status hm_graph_from_ground(const hm_ground *ground, hm_graph *graph, hm_error *error) {
    const hm_columns *columns = &ground->columns;
    const lattice grid = {ground->flags.items,
                          HM_GROUND_CLEAR | HM_GROUND_TIGHT,
                          {columns->size[0], columns->size[1]},
                          hm_max((int)lround(ground_spacing / columns->cell), 1),
                          8,
                          {columns->origin[0] + columns->cell / 2, columns->origin[1] + columns->cell / 2},
                          columns->cell};
    return build(&grid, graph, error);
}
