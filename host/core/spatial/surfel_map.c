// Keeps integer moments for each cell, sums the levels above from them, and fits planes to them.
#include "host/core/spatial/surfel_map.h"

#include <assert.h>

#include "kernels/point.h"

enum {
    STEPS = 256,                // along the edge of a cell of level 0
    MOST_CELL_POINTS = 1 << 16, // a cell of level 0 takes no more, which bounds the moments
    FEWEST_PLANE_POINTS = 5,
    MOST_ROWS = 1 << 26,
    FIRST_TABLE_SIZE = 1 << 14,
    KEY_BITS_PER_AXIS = 20, // see hm_surfel_key
    POWER_ITERATIONS = 3,
    ROWS_PER_TASK = 256
};

// Points make a plane if their deviation along its narrower side is at least `least_width` times the cell's edge, and
// their deviation across it is at most `most_thickness` times that along the narrower side.
static const double least_width = 0.12, most_thickness = 0.45;
// A surfel has this variance where its points make no plane.
static const double no_plane = -1;
// In steps from the origin. The margin keeps the cells of the higher levels and their neighbours within a key's reach.
static const double farthest_steps = (HM_SURFEL_REACH - 64.0) * STEPS;
// This leaves out the placeholder 0 0 0, whatever the least range.
static const double least_squared_range = 1e-12;

// The order of the products in a row and of the elements of a covariance, and the two axes of each.
enum { XX, YY, ZZ, YZ, XZ, XY, PRODUCTS };
static const int product_axes[PRODUCTS][2] = {{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}};

void hm_surfel_map_free(hm_surfel_map *map) {
    hm_array_free(&map->table);
    hm_array_free(&map->rows);
    hm_array_free(&map->is_stale);
    hm_array_free(&map->stale);
}

// The surfel with this key, or else the empty entry where it belongs.
static hm_surfel *find_entry(const hm_surfel_map *map, uint64_t key) {
    return &map->table.items[hm_surfel_entry(map->table.items, (uint32_t)map->table.count, key)];
}

// A cell's index on one axis.
static int cell_of(uint64_t key, int axis) {
    const uint64_t field = (key >> (KEY_BITS_PER_AXIS * axis)) & ((1U << KEY_BITS_PER_AXIS) - 1);
    return (int)field - HM_SURFEL_REACH;
}

// Doubles the table, and makes room for as many rows as it can then take.
static bool grow_table(hm_surfel_map *map) {
    const size_t old_size = map->table.count;
    const size_t size = old_size > 0 ? 2 * old_size : FIRST_TABLE_SIZE;
    hm_surfel *table = calloc(size, sizeof *table);
    if (!table || !hm_array_reserve(&map->rows, size / 2) || !hm_array_reserve(&map->is_stale, size / 2) ||
        !hm_array_reserve(&map->stale, size / 2)) {
        free(table);
        return false;
    }

    hm_surfel *old_table = map->table.items;
    map->table.items = table;
    map->table.count = size;
    map->table.capacity = size;
    for (size_t i = 0; i < old_size; i++) {
        if (old_table[i].key) {
            *find_entry(map, old_table[i].key) = old_table[i];
        }
    }
    free(old_table);
    return true;
}

// Finds or adds a cell's row, and marks it as stale. Null where memory runs out.
static hm_surfel_row *row_to_change(hm_surfel_map *map, uint64_t key) {
    if (2 * map->rows.count >= map->table.count) {
        if (map->rows.count >= MOST_ROWS || !grow_table(map)) {
            return NULL;
        }
    }

    hm_surfel *surfel = find_entry(map, key);
    if (!surfel->key) {
        *surfel = (hm_surfel){.key = key, .variance = (float)no_plane, .row = (uint32_t)map->rows.count++};
        map->rows.items[surfel->row] = (hm_surfel_row){.key = key};
        map->is_stale.items[surfel->row] = false;
    }

    if (!map->is_stale.items[surfel->row]) {
        map->is_stale.items[surfel->row] = true;
        map->stale.items[map->stale.count++] = surfel->row;
    }
    return &map->rows.items[surfel->row];
}

// Adds a point that is given in steps from the origin. Neighbours in a scan mostly share their cell, so the caller
// keeps the last row, which is null at first. Returns false where memory runs out.
static inline bool accumulate(hm_surfel_map *map, const double point[3], hm_surfel_row **last_row) {
    if (!(fabs(point[0]) < farthest_steps && fabs(point[1]) < farthest_steps && fabs(point[2]) < farthest_steps)) {
        return true;
    }

    // The shift makes the coordinate positive, so that the conversion rounds down.
    int cell[3];
    uint64_t in_cell[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const uint64_t steps = (uint64_t)(int64_t)(point[axis] + HM_SURFEL_REACH * (double)STEPS);
        cell[axis] = (int)(steps / STEPS) - HM_SURFEL_REACH;
        in_cell[axis] = steps % STEPS;
    }

    const uint64_t key = hm_surfel_key(0, cell[0], cell[1], cell[2]);
    if (!*last_row || (*last_row)->key != key) {
        *last_row = row_to_change(map, key);
    }
    hm_surfel_row *row = *last_row;
    if (!row) {
        return false;
    }

    if (row->count < MOST_CELL_POINTS) {
        row->count++;
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            row->sums[axis] += in_cell[axis];
        }
        HM_UNROLL
        for (int i = 0; i < PRODUCTS; i++) {
            row->products[i] += in_cell[product_axes[i][0]] * in_cell[product_axes[i][1]];
        }
    }
    return true;
}

bool hm_surfel_map_add_point(hm_surfel_map *map, const double point[3]) {
    const double steps_per_metre = STEPS / map->edge;
    double steps[3];
    for (int axis = 0; axis < 3; axis++) {
        steps[axis] = (point[axis] - map->origin[axis]) * steps_per_metre;
    }

    hm_surfel_row *last_row = NULL;
    return accumulate(map, steps, &last_row);
}

bool hm_surfel_map_add(hm_surfel_map *map, const hm_points *points, const hm_pose *pose, size_t stride,
                       const double ranges[2]) {
    double steps_from_sensor[3][4];
    for (int axis = 0; axis < 3; axis++) {
        for (int column = 0; column < 3; column++) {
            steps_from_sensor[axis][column] = pose->rotation[axis][column] * STEPS / map->edge;
        }
        steps_from_sensor[axis][3] = (pose->position[axis] - map->origin[axis]) * STEPS / map->edge;
    }

    const hm_points view = *points; // a copy, which the stores below cannot alias
    const double least = fmax(ranges[0] * ranges[0], least_squared_range);
    const double most = ranges[1] * ranges[1];
    hm_surfel_row *last_row = NULL;
    for (size_t i = 0; i < view.count; i += stride) {
        const double x = hm_point_coordinate(&view, i, 0);
        const double y = hm_point_coordinate(&view, i, 1);
        const double z = hm_point_coordinate(&view, i, 2);
        const double squared_range = x * x + y * y + z * z;
        if (!(squared_range >= least && squared_range <= most)) {
            continue;
        }

        double steps[3];
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            const double *factors = steps_from_sensor[axis];
            steps[axis] = factors[0] * x + factors[1] * y + factors[2] * z + factors[3];
        }
        if (!accumulate(map, steps, &last_row)) {
            return false;
        }
    }
    return true;
}

bool hm_surfel_map_add_rows(hm_surfel_map *map, const hm_surfel_row *rows, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (hm_surfel_level(rows[i].key) != 0 || rows[i].count == 0) {
            continue;
        }

        hm_surfel_row *row = row_to_change(map, rows[i].key);
        if (!row) {
            return false;
        }
        *row = rows[i];
    }
    return true;
}

// Adds the moments of a cell whose corner is this many steps from its parent's.
static void add_shifted_moments(hm_surfel_row *parent, const hm_surfel_row *child, const uint64_t shift[3]) {
    parent->count += child->count;
    for (int axis = 0; axis < 3; axis++) {
        parent->sums[axis] += child->sums[axis] + child->count * shift[axis];
    }
    for (int i = 0; i < PRODUCTS; i++) {
        const int a = product_axes[i][0], b = product_axes[i][1];
        parent->products[i] += child->products[i] + shift[a] * child->sums[b] + shift[b] * child->sums[a] +
                               child->count * shift[a] * shift[b];
    }
}

// Works out a cell's moments afresh from its eight children.
static void sum_children(const hm_surfel_map *map, hm_surfel_row *row) {
    const int child_level = hm_surfel_level(row->key) - 1;
    assert(child_level >= 0);

    *row = (hm_surfel_row){.key = row->key};
    for (int octant = 0; octant < 8; octant++) {
        int cell[3];
        uint64_t shift[3];
        for (int axis = 0; axis < 3; axis++) {
            const int half = octant >> axis & 1;
            cell[axis] = 2 * cell_of(row->key, axis) + half;
            shift[axis] = (uint64_t)half * STEPS << child_level;
        }

        const hm_surfel *child = find_entry(map, hm_surfel_key(child_level, cell[0], cell[1], cell[2]));
        if (child->key) {
            add_shifted_moments(row, &map->rows.items[child->row], shift);
        }
    }
}

// Gives the leading eigenvector of a symmetric matrix, at any length, by power iteration from its strongest row.
static void leading_eigenvector(const double matrix[3][3], double vector[3]) {
    int largest = 0;
    for (int axis = 1; axis < 3; axis++) {
        if (matrix[axis][axis] > matrix[largest][largest]) {
            largest = axis;
        }
    }

    memcpy(vector, matrix[largest], sizeof matrix[largest]);
    for (int iteration = 0; iteration < POWER_ITERATIONS; iteration++) {
        const double before[3] = {vector[0], vector[1], vector[2]};
        for (int axis = 0; axis < 3; axis++) {
            vector[axis] = hm_dot(matrix[axis], before);
        }
    }
}

// Gives the unit normal of points with the covariance c, and returns their variance along it, or `no_plane`.
static double find_normal(const double c[PRODUCTS], double edge, double normal[3]) {
    // The direction of least variance is the leading eigenvector of the covariance's adjugate.
    const double xy = c[YZ] * c[XZ] - c[ZZ] * c[XY];
    const double xz = c[XY] * c[YZ] - c[YY] * c[XZ];
    const double yz = c[XZ] * c[XY] - c[XX] * c[YZ];
    const double adjugate[3][3] = {{c[YY] * c[ZZ] - c[YZ] * c[YZ], xy, xz},
                                   {xy, c[XX] * c[ZZ] - c[XZ] * c[XZ], yz},
                                   {xz, yz, c[XX] * c[YY] - c[XY] * c[XY]}};
    leading_eigenvector(adjugate, normal);

    const double scale = 1 / sqrt(hm_dot(normal, normal) + 1e-300); // finite even for a normal of zeros
    double across = 0;
    for (int i = 0; i < PRODUCTS; i++) {
        const int a = product_axes[i][0], b = product_axes[i][1];
        across += (a == b ? 1 : 2) * c[i] * normal[a] * normal[b] * scale * scale;
    }
    for (int axis = 0; axis < 3; axis++) {
        normal[axis] *= scale;
    }

    // The two matrices' traces give the sum and the product of the other two eigenvalues, and so the lesser of them.
    const double sum = c[XX] + c[YY] + c[ZZ] - across;
    const double product = adjugate[0][0] + adjugate[1][1] + adjugate[2][2] - across * sum;
    const double narrow = sum / 2 - sqrt(fmax(sum * sum / 4 - product, 0));

    const double least_deviation = least_width * edge;
    const bool is_wide = narrow >= least_deviation * least_deviation;
    const bool is_thin = across <= most_thickness * most_thickness * narrow;
    return is_wide && is_thin ? fmax(across, 0) : no_plane;
}

static void fit_surfel(const hm_surfel_row *row, double metres_per_step, hm_surfel *surfel) {
    const double share = 1 / (double)row->count;
    double mean[3], covariance[PRODUCTS];
    for (int axis = 0; axis < 3; axis++) {
        mean[axis] = (double)row->sums[axis] * share;
    }
    for (int i = 0; i < PRODUCTS; i++) {
        covariance[i] = (double)row->products[i] * share - mean[product_axes[i][0]] * mean[product_axes[i][1]];
    }

    const double edge = STEPS << hm_surfel_level(row->key);
    double normal[3] = {0};
    double variance = no_plane;
    if (row->count >= FEWEST_PLANE_POINTS) {
        variance = find_normal(covariance, edge, normal);
    }

    surfel->variance = (float)(variance < 0 ? no_plane : variance * metres_per_step * metres_per_step);
    for (int axis = 0; axis < 3; axis++) {
        // Points were rounded down to whole steps, which half a step makes up for.
        surfel->centre[axis] = (float)((cell_of(row->key, axis) * edge + mean[axis] + 0.5) * metres_per_step);
        surfel->normal[axis] = (float)normal[axis];
    }
}

typedef struct fit_task {
    const hm_surfel_map *map;
    const uint32_t *row_indices; // all of one level
} fit_task;

static void fit_rows(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const fit_task *task = user;
    const hm_surfel_map *map = task->map;
    const double metres_per_step = map->edge / STEPS;
    for (size_t i = begin; i < end; i++) {
        hm_surfel_row *row = &map->rows.items[task->row_indices[i]];
        if (hm_surfel_level(row->key) > 0) {
            sum_children(map, row);
        }
        fit_surfel(row, metres_per_step, find_entry(map, row->key));
    }
}

bool hm_surfel_map_has_points(const hm_surfel_map *map, const double point[3]) {
    int cell[3];
    for (int axis = 0; axis < 3; axis++) {
        const double cells = floor(point[axis] / map->edge);
        if (!(fabs(cells) < HM_SURFEL_REACH)) {
            return false;
        }
        cell[axis] = (int)cells;
    }
    return find_entry(map, hm_surfel_key(0, cell[0], cell[1], cell[2]))->key != 0;
}

static uint64_t parent_key(uint64_t key) {
    return hm_surfel_key(hm_surfel_level(key) + 1, cell_of(key, 0) >> 1, cell_of(key, 1) >> 1, cell_of(key, 2) >> 1);
}

hm_surfel *hm_surfel_map_parent(const hm_surfel_map *map, const hm_surfel *surfel) {
    return find_entry(map, parent_key(surfel->key));
}

// Marks the parents of a part of the stale rows as stale, which appends them to that list.
static bool mark_parents(hm_surfel_map *map, size_t begin, size_t end) {
    for (size_t i = begin; i < end; i++) {
        if (!row_to_change(map, parent_key(map->rows.items[map->stale.items[i]].key))) {
            return false;
        }
    }
    return true;
}

static bool fit_levels(hm_surfel_map *map, hm_pool *pool) {
    // The kernels need a table even where there are no points.
    if (map->table.count == 0 && !grow_table(map)) {
        return false;
    }

    size_t begin = 0;
    for (int level = 0; level < HM_SURFEL_LEVELS; level++) {
        const size_t end = map->stale.count;
        fit_task task = {map, map->stale.items + begin};
        hm_parallel_for(pool, end - begin, ROWS_PER_TASK, fit_rows, &task);

        if (level + 1 < HM_SURFEL_LEVELS && !mark_parents(map, begin, end)) {
            return false;
        }
        begin = end;
    }
    return true;
}

bool hm_surfel_map_fit(hm_surfel_map *map, hm_pool *pool) {
    const bool fitted = fit_levels(map, pool);

    for (size_t i = 0; i < map->stale.count; i++) {
        map->is_stale.items[map->stale.items[i]] = false;
    }
    map->stale.count = 0;
    return fitted;
}

// The surfel with a plane that lies next to this one across its own plane, on the side of the higher index, or null.
static hm_surfel *neighbour_across(const hm_surfel_map *map, const hm_surfel *surfel) {
    static const float least_axis_cosine = 0.9F;
    int cell[3];
    bool is_along_an_axis = false;
    for (int axis = 0; axis < 3; axis++) {
        const bool is_across = fabsf(surfel->normal[axis]) > least_axis_cosine;
        cell[axis] = cell_of(surfel->key, axis) + is_across;
        is_along_an_axis = is_along_an_axis || is_across;
    }
    if (!is_along_an_axis) {
        return NULL;
    }

    hm_surfel *neighbour = find_entry(map, hm_surfel_key(hm_surfel_level(surfel->key), cell[0], cell[1], cell[2]));
    return neighbour->key && neighbour->variance >= 0 ? neighbour : NULL;
}

static void join_halves(const hm_surfel_map *map, hm_surfel *first, hm_surfel *second) {
    // The two halves of a normal distribution are 1.3 times the sum of their own deviations apart.
    static const float least_cosine = 0.95F, most_deviations = 3;

    const float apart[3] = {second->centre[0] - first->centre[0], second->centre[1] - first->centre[1],
                            second->centre[2] - first->centre[2]};
    const float gap = hm_dotf(apart, first->normal);
    if (fabsf(hm_dotf(first->normal, second->normal)) < least_cosine ||
        fabsf(gap) > most_deviations * (sqrtf(first->variance) + sqrtf(second->variance))) {
        return;
    }

    const float counts[2] = {(float)map->rows.items[first->row].count, (float)map->rows.items[second->row].count};
    const float share = counts[1] / (counts[0] + counts[1]);
    for (int axis = 0; axis < 3; axis++) {
        first->centre[axis] += share * gap * first->normal[axis];
        second->centre[axis] -= (1 - share) * gap * first->normal[axis];
    }
}

void hm_surfel_map_join_split_planes(hm_surfel_map *map) {
    for (size_t i = 0; i < map->table.count; i++) {
        hm_surfel *surfel = &map->table.items[i];
        if (surfel->key == 0 || surfel->variance < 0) {
            continue;
        }

        hm_surfel *neighbour = neighbour_across(map, surfel);
        if (neighbour) {
            join_halves(map, surfel, neighbour);
        }
    }
}

hm_surfaces hm_surfel_map_surfaces(const hm_surfel_map *map) {
    return (hm_surfaces){.surfels = map->table.items,
                         .surfel_count = (uint32_t)map->table.count,
                         .cells_per_metre = (float)(1 / map->edge)};
}

bool hm_surfel_map_centres(const hm_surfel_map *map, hm_fit_points *points) {
    points->count = 0;
    if (!hm_array_reserve(points, map->rows.count)) {
        return false;
    }

    for (size_t i = 0; i < map->table.count; i++) {
        const hm_surfel *surfel = &map->table.items[i];
        if (hm_surfel_level(surfel->key) == 0) {
            const float *centre = surfel->centre;
            points->items[points->count++] = (hm_fit_point){.at = {centre[0], centre[1], centre[2]}};
        }
    }
    return true;
}
