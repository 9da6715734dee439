// Turns a grid of passable cells into a graph.
#include "host/analysis/route/grids.h"

// In metres, between the places on a map's ground.
static const double ground_spacing = 0.2;

typedef struct occupancy_grid {
    const uint8_t *flags; // row by row
    uint8_t passable;     // a cell with any of these flags can be driven on
    int size[2];
    int stride; // cells from one place to the next
    bool has_diagonals;
    double origin[2]; // the middle of the first cell
    double cell;      // the edge of a cell
} occupancy_grid;

static bool is_passable(const occupancy_grid *grid, int x, int y) {
    return x >= 0 && x < grid->size[0] && y >= 0 && y < grid->size[1] &&
           grid->flags[(size_t)y * (size_t)grid->size[0] + (size_t)x] & grid->passable;
}

// Whether all cells up to the next place in a direction are passable. A diagonal step may not cut a corner.
static bool can_step(const occupancy_grid *grid, int x, int y, const int direction[2]) {
    for (int i = 0; i < grid->stride; i++) {
        const int next_x = x + direction[0], next_y = y + direction[1];
        if (!is_passable(grid, next_x, next_y) || !is_passable(grid, next_x, y) || !is_passable(grid, x, next_y)) {
            return false;
        }
        x = next_x;
        y = next_y;
    }
    return true;
}

static hm_status build_graph(const occupancy_grid *grid, hm_graph *graph, hm_error *error) {
    // The neighbours that come earlier in the rows, and so have their places already. The diagonal ones are last.
    static const int directions[4][2] = {{-1, 0}, {0, -1}, {-1, -1}, {1, -1}};
    const int direction_count = grid->has_diagonals ? 4 : 2;

    const int width = grid->size[0] / grid->stride + 1, height = grid->size[1] / grid->stride + 1;
    uint32_t *places = calloc((size_t)width * (size_t)height, sizeof *places);
    HM_TRY_ALLOC(places, error);

    for (int i = 0; i < width * height; i++) {
        const int x = i % width * grid->stride, y = i / width * grid->stride;
        if (!is_passable(grid, x, y)) {
            continue;
        }

        places[i] = hm_graph_add_place(graph, grid->origin[0] + x * grid->cell, grid->origin[1] + y * grid->cell);
        for (int side = 0; side < direction_count; side++) {
            if (can_step(grid, x, y, directions[side])) {
                const uint32_t neighbour = places[i + directions[side][0] + width * directions[side][1]];
                hm_graph_add_step(graph, places[i], neighbour);
                hm_graph_add_step(graph, neighbour, places[i]);
            }
        }
    }

    free(places);
    return hm_graph_finish(graph, error);
}

hm_status hm_graph_from_grid(const hm_movingai_grid *grid, hm_graph *graph, hm_error *error) {
    const occupancy_grid cells = {
        .flags = grid->is_open.items, .passable = 1, .size = {grid->width, grid->height}, .stride = 1, .cell = 1};
    graph->is_unit = true;
    return build_graph(&cells, graph, error);
}

hm_status hm_graph_from_ground(const hm_ground *ground, hm_graph *graph, hm_error *error) {
    const hm_columns *columns = &ground->columns;
    const occupancy_grid cells = {
        .flags = ground->flags.items,
        .passable = HM_GROUND_PASSABLE,
        .size = {columns->size[0], columns->size[1]},
        .stride = hm_max((int)lround(ground_spacing / columns->cell), 1),
        .has_diagonals = true,
        .origin = {columns->origin[0] + columns->cell / 2, columns->origin[1] + columns->cell / 2},
        .cell = columns->cell};
    return build_graph(&cells, graph, error);
}
