// Counting and walking.
#include "host/core/spatial/cell_grid.h"

enum { MOST_CELLS = 1 << 24 };

bool hm_cells_lay(hm_cells *cells, const hm_box *bounds, double edge) {
    double sizes[3] = {MOST_CELLS, 2, 1};
    cells->bounds = *bounds;
    for (int round = 0; sizes[0] * sizes[1] * sizes[2] > MOST_CELLS; round++) {
        cells->edge = edge * pow(1.25, round);
        for (int axis = 0; axis < 3; axis++) {
            sizes[axis] = floor((bounds->max[axis] - bounds->min[axis]) / cells->edge) + 1;
        }
    }
    for (int axis = 0; axis < 3; axis++) {
        cells->size[axis] = (int)sizes[axis];
    }
    if (!hm_array_resize(&cells->starts, hm_cells_index(cells, cells->size[0], 0, 1))) {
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

hm_stacks hm_stacks_in(const hm_cells *cells, const hm_box *box) {
    hm_stacks stacks = {0};
    for (int axis = 0; axis < 3; axis++) {
        stacks.low[axis] = hm_cells_along(cells, axis, box->min[axis]);
        stacks.high[axis] = hm_cells_along(cells, axis, box->max[axis]);
    }
    stacks.x = stacks.low[0];
    stacks.y = stacks.low[1] - 1;
    return stacks;
}

bool hm_stacks_next(const hm_cells *cells, hm_stacks *stacks) {
    stacks->x += stacks->y == stacks->high[1];
    stacks->y = stacks->y == stacks->high[1] ? stacks->low[1] : stacks->y + 1;
    stacks->first = hm_cells_index(cells, stacks->x, stacks->y, stacks->low[2]);
    stacks->end = hm_cells_index(cells, stacks->x, stacks->y, stacks->high[2] + 1);
    return stacks->x <= stacks->high[0];
}
