// Dijkstra's algorithm on the columns and their eight neighbours, and the paths that it gives.
#include "host/analysis/navigation/cost_field.h"

#include <assert.h>

#include "base/heap.h"

enum {
    STRAIGHT_COST = 70,
    DIAGONAL_COST = 99, // 99 / 70 is nearly the square root of two
    TIGHT_FACTOR = 3,   // so that a path leaves a tight place as soon as it can
    NEIGHBOURS = 8
};

static const int neighbours[NEIGHBOURS][2] = {{-1, -1}, {0, -1}, {1, -1}, {-1, 0}, {1, 0}, {-1, 1}, {0, 1}, {1, 1}};

static uint8_t flags_at(const hm_ground *ground, int x, int y) {
    return hm_columns_contain(&ground->columns, x, y) ? ground->flags.items[hm_column_at(&ground->columns, x, y)] : 0;
}

// The cost of a step from a column, or 0 if it cannot be taken. It is always inlined, so that dx and dy are constants
// in the unrolled loop.
HM_KERNEL uint32_t step_cost(const hm_ground *ground, int x, int y, int dx, int dy) {
    const uint8_t flags = flags_at(ground, x + dx, y + dy);
    if (!(flags & HM_GROUND_PASSABLE)) {
        return 0;
    }

    // A diagonal step may not cut a corner.
    const bool is_diagonal = dx != 0 && dy != 0;
    if (is_diagonal &&
        !(flags_at(ground, x + dx, y) & HM_GROUND_PASSABLE && flags_at(ground, x, y + dy) & HM_GROUND_PASSABLE)) {
        return 0;
    }

    const uint32_t cost = is_diagonal ? DIAGONAL_COST : STRAIGHT_COST;
    return flags & HM_GROUND_TIGHT ? TIGHT_FACTOR * cost : cost;
}

static uint64_t heap_entry(uint32_t cost, uint32_t column) {
    return (uint64_t)cost << 32 | column;
}

// False where memory runs out.
static bool relax_neighbours(const hm_ground *ground, uint32_t *costs, hm_heap *heap, uint32_t column) {
    const int x = hm_column_x(&ground->columns, column), y = hm_column_y(&ground->columns, column);
    HM_UNROLL
    for (int i = 0; i < NEIGHBOURS; i++) {
        const int dx = neighbours[i][0], dy = neighbours[i][1];
        const uint32_t step = step_cost(ground, x, y, dx, dy);
        if (step == 0) {
            continue;
        }

        const uint32_t next = (uint32_t)hm_column_at(&ground->columns, x + dx, y + dy);
        if (costs[column] + step < costs[next]) {
            costs[next] = costs[column] + step;
            if (!hm_heap_push(heap, heap_entry(costs[next], next))) {
                return false;
            }
        }
    }
    return true;
}

// False where memory runs out.
static bool settle_columns(const hm_ground *ground, size_t goal, uint32_t *costs, hm_heap *heap) {
    while (heap->count > 0) {
        const uint64_t entry = hm_heap_pop(heap);
        const uint32_t column = (uint32_t)entry;
        if (column == goal) {
            break;
        }

        const bool is_superseded = entry != heap_entry(costs[column], column);
        if (!is_superseded && !relax_neighbours(ground, costs, heap, column)) {
            return false;
        }
    }
    return true;
}

bool hm_find_cost_field(const hm_ground *ground, size_t from, size_t goal, hm_cost_field *costs) {
    assert(from < ground->flags.count);
    if (!hm_array_resize(costs, ground->flags.count)) {
        return false;
    }
    memset(costs->items, 0xFF, costs->count * sizeof *costs->items); // HM_UNREACHED
    costs->items[from] = 0;

    hm_heap heap = {0};
    const bool allocated =
        hm_heap_push(&heap, heap_entry(0, (uint32_t)from)) && settle_columns(ground, goal, costs->items, &heap);
    hm_array_free(&heap);
    return allocated;
}

double hm_travel_distance(const hm_ground *ground, const hm_cost_field *costs, size_t column) {
    return costs->items[column] * ground->columns.cell / STRAIGHT_COST;
}

double hm_reached_area(const hm_ground *ground, const hm_cost_field *costs) {
    double area = 0;
    for (size_t column = 0; column < costs->count; column++) {
        if (costs->items[column] != HM_UNREACHED) {
            area += ground->columns.cell * ground->columns.cell;
        }
    }
    return area;
}

// The column before this one on a cheapest path, or SIZE_MAX at the source.
static size_t predecessor(const hm_ground *ground, const hm_cost_field *costs, size_t column) {
    const hm_columns *columns = &ground->columns;
    const uint32_t cost = costs->items[column];
    for (int i = 0; i < NEIGHBOURS; i++) {
        const int dx = neighbours[i][0], dy = neighbours[i][1];
        const int x = hm_column_x(columns, column) - dx, y = hm_column_y(columns, column) - dy;
        if (!hm_columns_contain(columns, x, y)) {
            continue;
        }

        const size_t before = hm_column_at(columns, x, y);
        if (costs->items[before] < cost && costs->items[before] + step_cost(ground, x, y, dx, dy) == cost) {
            return before;
        }
    }
    return SIZE_MAX;
}

bool hm_trace_columns(const hm_ground *ground, const hm_cost_field *costs, size_t goal, hm_column_list *columns) {
    assert(goal < costs->count);
    columns->count = 0;
    for (size_t column = goal; column != SIZE_MAX; column = predecessor(ground, costs, column)) {
        if (!hm_array_push(columns, column)) {
            return false;
        }
    }

    for (size_t first = 0, last = columns->count - 1; first < last; first++, last--) {
        const size_t column = columns->items[first];
        columns->items[first] = columns->items[last];
        columns->items[last] = column;
    }
    return true;
}

// Samples the straight line between the middles of two columns every half column.
static bool is_clear_between(const hm_ground *ground, size_t from, size_t to) {
    const hm_columns *columns = &ground->columns;
    const int x = hm_column_x(columns, from), y = hm_column_y(columns, from);
    const int dx = hm_column_x(columns, to) - x, dy = hm_column_y(columns, to) - y;
    const int steps = 2 * hm_max(abs(dx), abs(dy));
    for (int i = 0; i <= steps; i++) {
        const double share = (double)i / hm_max(steps, 1);
        if (!(flags_at(ground, (int)(x + 0.5 + share * dx), (int)(y + 0.5 + share * dy)) & HM_GROUND_CLEAR)) {
            return false;
        }
    }
    return true;
}

// Whether a path needs no corner between two of its indices. Over tight ground it needs none while its steps are alike.
static bool can_go_straight(const hm_ground *ground, const size_t *columns, size_t from, size_t to) {
    const size_t first_step = columns[from + 1] - columns[from];
    return is_clear_between(ground, columns[from], columns[to]) ||
           columns[to] - columns[from] == (to - from) * first_step;
}

// False where memory runs out.
static bool straighten(const hm_ground *ground, const hm_column_list *columns, hm_point_list *path) {
    path->count = 0;
    size_t corner = 0;
    while (corner < columns->count) {
        hm_point position;
        hm_ground_station(ground, columns->items[corner], position.at);
        if (!hm_array_push(path, position)) {
            return false;
        }

        size_t next = corner + 1;
        while (next + 1 < columns->count && can_go_straight(ground, columns->items, corner, next + 1)) {
            next++;
        }
        corner = next;
    }
    return true;
}

bool hm_path_to(const hm_ground *ground, const hm_cost_field *costs, size_t goal, hm_point_list *path) {
    hm_column_list columns = {0};
    const bool allocated = hm_trace_columns(ground, costs, goal, &columns) && straighten(ground, &columns, path);
    hm_array_free(&columns);
    return allocated;
}

double hm_path_length(const hm_point_list *path) {
    double length = 0;
    for (size_t i = 1; i < path->count; i++) {
        length += hm_distance(path->items[i - 1].at, path->items[i].at);
    }
    return length;
}
