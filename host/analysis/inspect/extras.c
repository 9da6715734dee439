// Finds what is not in the twin: connected components of the cells whose points are near to no object.
#include "host/analysis/inspect/steps.h"

// A cell with fewer unexplained points holds only noise, and does not connect its neighbours.
enum { FEWEST_CELL_POINTS = 3 };

// A component with fewer points or a shorter diagonal is a stray reflection, or a bolt that the twin lacks.
enum { FEWEST_POINTS = 30 };
static const double least_diagonal = 0.15;

typedef struct component_search {
    hm_inspection *inspection;
    bool *is_pending; // for each cell: it has enough unexplained points, and no component has reached it yet
    hm_indices stack; // of cells
} component_search;

// A twin need not have a floor, so the floor's points count as explained.
static bool is_unexplained(const hm_inspection *inspection, const hm_kept_point *point) {
    return point->owner == HM_NO_OWNER && fabs(point->at[2] - inspection->floor_z) > HM_INSPECTED_FLOOR_BAND;
}

static size_t count_unexplained(const hm_inspection *inspection, size_t cell) {
    const uint32_t *starts = inspection->cells.starts.items;
    size_t count = 0;
    for (uint32_t i = starts[cell]; i < starts[cell + 1]; i++) {
        count += is_unexplained(inspection, &inspection->points.items[i]);
    }
    return count;
}

static void add_unexplained(const hm_inspection *inspection, size_t cell, hm_extra *extra) {
    const uint32_t *starts = inspection->cells.starts.items;
    for (uint32_t i = starts[cell]; i < starts[cell + 1]; i++) {
        const hm_kept_point *point = &inspection->points.items[i];
        if (is_unexplained(inspection, point)) {
            extra->points++;
            hm_box_add(&extra->bounds, (const double[3]){point->at[0], point->at[1], point->at[2]});
        }
    }
}

static hm_status push_if_pending(component_search *search, size_t cell, hm_error *error) {
    if (search->is_pending[cell]) {
        search->is_pending[cell] = false;
        HM_TRY_ALLOC(hm_array_push(&search->stack, (uint32_t)cell), error);
    }
    return HM_OK;
}

static hm_status push_neighbours(component_search *search, int cell, hm_error *error) {
    const hm_cells *cells = &search->inspection->cells;
    const int *size = cells->size;
    const int at[3] = {cell / size[2] / size[1], cell / size[2] % size[1], cell % size[2]};

    for (int x = hm_max(at[0] - 1, 0); x <= hm_min(at[0] + 1, size[0] - 1); x++) {
        for (int y = hm_max(at[1] - 1, 0); y <= hm_min(at[1] + 1, size[1] - 1); y++) {
            for (int z = hm_max(at[2] - 1, 0); z <= hm_min(at[2] + 1, size[2] - 1); z++) {
                HM_TRY(push_if_pending(search, hm_cells_index(cells, x, y, z), error));
            }
        }
    }
    return HM_OK;
}

// Flood-fills from a pending cell, and adds the component to the extras if it is large enough.
static hm_status take_component(component_search *search, size_t seed, hm_error *error) {
    hm_extra extra = {.bounds = hm_box_empty()};
    HM_TRY(push_if_pending(search, seed, error));
    while (search->stack.count > 0) {
        const uint32_t cell = search->stack.items[--search->stack.count];
        add_unexplained(search->inspection, cell, &extra);
        HM_TRY(push_neighbours(search, (int)cell, error));
    }

    if (extra.points >= FEWEST_POINTS && hm_distance(extra.bounds.min, extra.bounds.max) >= least_diagonal) {
        HM_TRY_ALLOC(hm_array_push(&search->inspection->extras, extra), error);
    }
    return HM_OK;
}

static hm_status take_components(component_search *search, size_t cell_count, hm_error *error) {
    for (size_t cell = 0; cell < cell_count; cell++) {
        search->is_pending[cell] = count_unexplained(search->inspection, cell) >= FEWEST_CELL_POINTS;
    }

    for (size_t cell = 0; cell < cell_count; cell++) {
        if (search->is_pending[cell]) {
            HM_TRY(take_component(search, cell, error));
        }
    }
    return HM_OK;
}

static int order_most_points_first(const void *a, const void *b) {
    const hm_extra *first = a, *second = b;
    if (first->points != second->points) {
        return HM_ORDER(second->points, first->points);
    }
    return HM_ORDER(first->bounds.min[0], second->bounds.min[0]);
}

hm_status hm_find_extras(hm_inspection *inspection, hm_error *error) {
    const size_t cell_count = inspection->cells.starts.count - 1;
    component_search search = {.inspection = inspection, .is_pending = calloc(cell_count, sizeof(bool))};
    if (!search.is_pending) {
        return hm_fail_memory(error);
    }

    const hm_status status = take_components(&search, cell_count, error);
    hm_array_free(&search.stack);
    free(search.is_pending);

    hm_array_sort(&inspection->extras, order_most_points_first);
    return status;
}
