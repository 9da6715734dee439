// Dijkstra's algorithm on the columns and their eight neighbours.
#include "host/analysis/navigation/cost_field.h"

#include "base/heap.h"

// The ratio of the first two is the square root of two, nearly. A way leaves a tight place by the shortest route.
enum { STRAIGHT_COST = 70, DIAGONAL_COST = 99, TIGHT_FACTOR = 3, PASSABLE = HM_GROUND_CLEAR | HM_GROUND_TIGHT };

static uint8_t flags_at(const hm_ground *ground, int x, int y) {
    const int *size = ground->columns.size;
    return x >= 0 && x < size[0] && y >= 0 && y < size[1] ? ground->flags.items[(size_t)y * (size_t)size[0] + (size_t)x]
                                                          : 0;
}

// 0 where there is no such step.
HM_KERNEL uint32_t step_cost(const hm_ground *ground, int x, int y, int dx, int dy) {
    const uint8_t flags = flags_at(ground, x + dx, y + dy);
    if (!(flags & PASSABLE) ||
        (dx && dy && !(flags_at(ground, x + dx, y) & PASSABLE && flags_at(ground, x, y + dy) & PASSABLE))) {
        return 0;
    }
    return (uint32_t)(dx && dy ? DIAGONAL_COST : STRAIGHT_COST) * (flags & HM_GROUND_TIGHT ? TIGHT_FACTOR : 1);
}

static bool relax_neighbours(const hm_ground *ground, uint32_t *costs, hm_heap *heap, uint32_t column) {
    const int width = ground->columns.size[0], x = (int)column % width, y = (int)column / width;
    bool pushed = true;
    HM_UNROLL
    for (int i = 0; i < 8; i++) {
        const int dx = (i + (i > 3)) % 3 - 1, dy = (i + (i > 3)) / 3 - 1;
        const uint32_t step = step_cost(ground, x, y, dx, dy), next = (uint32_t)((y + dy) * width + x + dx);
        if (step && costs[column] + step < costs[next]) {
            costs[next] = costs[column] + step;
            pushed = pushed && hm_heap_push(heap, (uint64_t)costs[next] << 32 | next);
        }
    }
    return pushed;
}

bool hm_find_cost_field(const hm_ground *ground, size_t from, size_t goal, hm_cost_field *ways) {
    if (!hm_array_resize(ways, ground->flags.count)) {
        return false;
    }
    memset(ways->items, 0xFF, ways->count * sizeof *ways->items);
    ways->items[from] = 0;
    hm_heap heap = {0};
    bool allocated = hm_heap_push(&heap, from);
    while (allocated && heap.count > 0 && (uint32_t)heap.items[0] != goal) {
        const uint64_t entry = hm_heap_pop(&heap);
        allocated = entry >> 32 != ways->items[(uint32_t)entry] ||
                    relax_neighbours(ground, ways->items, &heap, (uint32_t)entry);
    }
    hm_array_free(&heap);
    return allocated;
}

double hm_way_length(const hm_ground *ground, const hm_cost_field *ways, size_t column) {
    return ways->items[column] * ground->columns.cell / STRAIGHT_COST;
}

static size_t step_back(const hm_ground *ground, const hm_cost_field *ways, size_t column) {
    const int *size = ground->columns.size;
    for (int i = 0; i < 9; i++) {
        const int dx = i % 3 - 1, dy = i / 3 - 1, x = (int)(column % (size_t)size[0]) - dx,
                  y = (int)(column / (size_t)size[0]) - dy;
        const size_t before = (size_t)y * (size_t)size[0] + (size_t)x;
        if (x >= 0 && x < size[0] && y >= 0 && y < size[1] && ways->items[before] < ways->items[column] &&
            ways->items[before] + step_cost(ground, x, y, dx, dy) == ways->items[column]) {
            return before;
        }
    }
    return column;
}

bool hm_trace_way(const hm_ground *ground, const hm_cost_field *ways, size_t goal, hm_column_list *way) {
    way->count = 0;
    for (size_t column = goal, after = SIZE_MAX; column != after;
         after = column, column = step_back(ground, ways, column)) {
        if (!hm_array_push(way, column)) {
            return false;
        }
    }
    for (size_t i = 0; i < way->count / 2; i++) {
        const size_t swapped = way->items[i];
        way->items[i] = way->items[way->count - 1 - i];
        way->items[way->count - 1 - i] = swapped;
    }
    return true;
}

static bool is_clear_between(const hm_ground *ground, size_t from, size_t to) {
    const int width = ground->columns.size[0], x = (int)from % width, y = (int)from / width, dx = (int)to % width - x,
              dy = (int)to / width - y;
    const int steps = 2 * hm_max(abs(dx), abs(dy));
    bool is_clear = true;
    for (int i = 0; i <= steps && is_clear; i++) {
        const double share = (double)i / hm_max(steps, 1);
        is_clear = flags_at(ground, (int)(x + 0.5 + share * dx), (int)(y + 0.5 + share * dy)) & HM_GROUND_CLEAR;
    }
    return is_clear;
}

bool hm_straighten_way(const hm_ground *ground, const hm_column_list *way, hm_point_list *path) {
    const size_t *columns = way->items;
    path->count = 0;
    for (size_t corner = 0; corner < way->count;) {
        hm_point at;
        hm_ground_station(ground, columns[corner], at.at);
        if (!hm_array_push(path, at)) {
            return false;
        }
        size_t next = corner + 1;
        while (next + 1 < way->count &&
               (is_clear_between(ground, columns[corner], columns[next + 1]) ||
                columns[next + 1] - columns[corner] == (next + 1 - corner) * (columns[corner + 1] - columns[corner]))) {
            next++;
        }
        corner = next;
    }
    return true;
}

double hm_path_length(const hm_point_list *path) {
    double length = 0;
    for (size_t i = 1; i < path->count; i++) {
        length += hm_distance(path->items[i - 1].at, path->items[i].at);
    }
    return length;
}

bool hm_path_to(const hm_ground *ground, const hm_cost_field *ways, size_t goal, hm_point_list *path) {
    hm_column_list way = {0};
    const bool fits = hm_trace_way(ground, ways, goal, &way) && hm_straighten_way(ground, &way, path);
    hm_array_free(&way);
    return fits;
}
