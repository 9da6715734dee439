// Sizes a uniform grid, and iterates over its columns.
#include "host/core/spatial/cell_grid.h"

// The starts of so many cells take 64 MB.
enum { MOST_CELLS = 1 << 24 };

// Each such step about halves the number of cells.
static const double edge_growth = 1.25;

// Returns the number of all cells.
static double count_cells(const hm_box *bounds, double edge, double sizes[3]) {
    for (int axis = 0; axis < 3; axis++) {
        sizes[axis] = floor((bounds->max[axis] - bounds->min[axis]) / edge) + 1;
    }
    return sizes[0] * sizes[1] * sizes[2];
}

bool hm_cells_init(hm_cells *cells, const hm_box *bounds, double edge) {
    cells->bounds = *bounds;
    cells->edge = edge;
    double sizes[3];
    for (int step = 1; count_cells(bounds, cells->edge, sizes) > MOST_CELLS; step++) {
        cells->edge = edge * pow(edge_growth, step);
    }
    for (int axis = 0; axis < 3; axis++) {
        cells->size[axis] = (int)sizes[axis];
    }

    const size_t cell_count = hm_cells_index(cells, cells->size[0], 0, 0);
    if (!hm_array_resize(&cells->starts, cell_count + 1)) {
        return false;
    }
    memset(cells->starts.items, 0, cells->starts.count * sizeof *cells->starts.items);
    return true;
}

void hm_cells_sum(hm_cells *cells) {
    for (size_t i = 1; i < cells->starts.count; i++) {
        cells->starts.items[i] += cells->starts.items[i - 1];
    }
}

hm_cell_columns hm_cell_columns_in(const hm_cells *cells, const hm_box *box) {
    hm_cell_columns columns = {0};
    for (int axis = 0; axis < 3; axis++) {
        columns.low[axis] = hm_cells_along(cells, axis, box->min[axis]);
        columns.high[axis] = hm_cells_along(cells, axis, box->max[axis]);
    }

    columns.x = columns.low[0];
    columns.y = columns.low[1] - 1;
    return columns;
}

bool hm_cell_columns_next(const hm_cells *cells, hm_cell_columns *columns) {
    if (columns->y == columns->high[1]) {
        columns->x++;
        columns->y = columns->low[1];
    } else {
        columns->y++;
    }

    columns->first = hm_cells_index(cells, columns->x, columns->y, columns->low[2]);
    columns->end = hm_cells_index(cells, columns->x, columns->y, columns->high[2] + 1);
    return columns->x <= columns->high[0];
}
