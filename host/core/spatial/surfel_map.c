// Keeps integer moments for each cell, and sums the levels above from them.
#include "host/core/spatial/surfel_map.h"

#include "kernels/point.h"

enum { STEPS = 256, FULL = 1 << 16, FEWEST_POINTS = 5, MOST_ROWS = 1 << 26 };

// A plane's deviation along its narrower side is at least this share of the edge, and across it at most this share of
// that.
static const double least_width = 0.12, most_thickness = 0.45;

static const int pairs[6][2] = {{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}};

void hm_surfel_map_free(hm_surfel_map *patches) {
    hm_array_free(&patches->table);
    hm_array_free(&patches->rows);
    hm_array_free(&patches->is_stale);
    hm_array_free(&patches->stale);
}

static hm_surfel *patch_of(const hm_surfel_map *patches, uint64_t key) {
    return &patches->table.items[hm_surfel_entry(patches->table.items, (uint32_t)patches->table.count, key)];
}

static int cell_of(uint64_t key, int axis) {
    return (int)(key >> 20 * axis & 0xFFFFF) - HM_SURFEL_REACH;
}

static bool grow(hm_surfel_map *patches) {
    const size_t old_count = patches->table.count, count = old_count ? 2 * old_count : 1 << 14;
    hm_surfel *old = patches->table.items, *table = calloc(count, sizeof *table);
    if (!table || !hm_array_reserve(&patches->rows, count / 2) || !hm_array_reserve(&patches->is_stale, count / 2) ||
        !hm_array_reserve(&patches->stale, count / 2)) {
        free(table);
        return false;
    }
    patches->table.items = table;
    patches->table.count = patches->table.capacity = count;
    for (size_t i = 0; i < old_count; i++) {
        if (old[i].key) {
            *patch_of(patches, old[i].key) = old[i];
        }
    }
    free(old);
    return true;
}

// Finds or adds a row, and marks it as changed. Null where memory runs out.
static hm_surfel_row *touch(hm_surfel_map *patches, uint64_t key) {
    if (2 * patches->rows.count >= patches->table.count && (patches->rows.count >= MOST_ROWS || !grow(patches))) {
        return NULL;
    }
    hm_surfel *patch = patch_of(patches, key);
    if (!patch->key) {
        *patch = (hm_surfel){.key = key, .variance = -1, .row = (uint32_t)patches->rows.count++};
        patches->rows.items[patch->row] = (hm_surfel_row){.key = key};
        patches->is_stale.items[patch->row] = false;
    }
    if (!patches->is_stale.items[patch->row]) {
        patches->is_stale.items[patch->row] = true;
        patches->stale.items[patches->stale.count++] = patch->row;
    }
    return &patches->rows.items[patch->row];
}

// The place is in steps from the origin. Neighbours in a scan mostly share their cell, so the last row is remembered.
static inline bool add_place(hm_surfel_map *patches, const double place[3], hm_surfel_row **row) {
    static const double farthest = (HM_SURFEL_REACH - 64.0) * STEPS;
    if (!(fabs(place[0]) < farthest && fabs(place[1]) < farthest && fabs(place[2]) < farthest)) {
        return true;
    }
    const uint64_t steps[3] = {(uint64_t)(int64_t)(place[0] + HM_SURFEL_REACH * (double)STEPS),
                               (uint64_t)(int64_t)(place[1] + HM_SURFEL_REACH * (double)STEPS),
                               (uint64_t)(int64_t)(place[2] + HM_SURFEL_REACH * (double)STEPS)};
    const uint64_t key =
        hm_surfel_key(0, (int)(steps[0] / STEPS) - HM_SURFEL_REACH, (int)(steps[1] / STEPS) - HM_SURFEL_REACH,
                      (int)(steps[2] / STEPS) - HM_SURFEL_REACH);
    *row = *row && (*row)->key == key ? *row : touch(patches, key);
    if (*row && (*row)->count < FULL) {
        (*row)->count++;
        HM_UNROLL
        for (int i = 0; i < 6; i++) {
            (*row)->sums[i % 3] += i < 3 ? steps[i] % STEPS : 0;
            (*row)->products[i] += steps[pairs[i][0]] % STEPS * (steps[pairs[i][1]] % STEPS);
        }
    }
    return *row != NULL;
}

bool hm_surfel_map_add_point(hm_surfel_map *patches, const double point[3]) {
    const double scale = STEPS / patches->edge, *origin = patches->origin;
    return add_place(patches,
                     (const double[3]){(point[0] - origin[0]) * scale, (point[1] - origin[1]) * scale,
                                       (point[2] - origin[2]) * scale},
                     &(hm_surfel_row *){NULL});
}

bool hm_surfel_map_add(hm_surfel_map *patches, const hm_points *points, const hm_pose *pose, size_t stride,
                       const double ranges[2]) {
    const hm_points view = *points;
    const double least = fmax(ranges[0] * ranges[0], 1e-12), most = ranges[1] * ranges[1];
    double matrix[3][4];
    for (int i = 0; i < 12; i++) {
        matrix[i / 4][i % 4] =
            (i % 4 < 3 ? pose->rotation[i / 4][i % 4] : pose->position[i / 4] - patches->origin[i / 4]) * STEPS /
            patches->edge;
    }
    hm_surfel_row *row = NULL;
    bool fits = true;
    for (size_t i = 0; i < view.count && fits; i += stride) {
        const double x = hm_point_coordinate(&view, i, 0), y = hm_point_coordinate(&view, i, 1),
                     z = hm_point_coordinate(&view, i, 2);
        double place[3];
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            place[axis] = matrix[axis][0] * x + matrix[axis][1] * y + matrix[axis][2] * z + matrix[axis][3];
        }
        const double squared = x * x + y * y + z * z;
        fits = !(squared >= least && squared <= most) || add_place(patches, place, &row);
    }
    return fits;
}

bool hm_surfel_map_add_rows(hm_surfel_map *patches, const hm_surfel_row *rows, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (hm_surfel_level(rows[i].key) == 0 && rows[i].count > 0) {
            hm_surfel_row *row = touch(patches, rows[i].key);
            if (!row) {
                return false;
            }
            *row = rows[i];
        }
    }
    return true;
}

static void sum_children(const hm_surfel_map *patches, hm_surfel_row *row) {
    const int level = hm_surfel_level(row->key) - 1;
    *row = (hm_surfel_row){.key = row->key};
    for (int i = 0; i < 8; i++) {
        const hm_surfel *patch = patch_of(patches, hm_surfel_key(level, 2 * cell_of(row->key, 0) + (i & 1),
                                                                 2 * cell_of(row->key, 1) + (i >> 1 & 1),
                                                                 2 * cell_of(row->key, 2) + (i >> 2)));
        const hm_surfel_row *child = &patches->rows.items[patch->row];
        for (int j = 0; j < 6 && patch->key; j++) {
            const int a = pairs[j][0], b = pairs[j][1];
            const uint64_t shift_a = (uint64_t)(i >> a & 1) * STEPS << level,
                           shift_b = (uint64_t)(i >> b & 1) * STEPS << level;
            row->count += j == 0 ? child->count : 0;
            row->sums[a] += j < 3 ? child->sums[a] + child->count * shift_a : 0;
            row->products[j] += child->products[j] + shift_a * child->sums[b] + shift_b * child->sums[a] +
                                child->count * shift_a * shift_b;
        }
    }
}

// The adjugate of the covariance has the normal as its leading eigenvector. Returns the variance along that, or -1.
static double find_normal(const double c[6], double edge, double normal[3]) {
    const double xy = c[3] * c[4] - c[2] * c[5], xz = c[5] * c[3] - c[1] * c[4], yz = c[4] * c[5] - c[0] * c[3];
    const double adjugate[3][3] = {
        {c[1] * c[2] - c[3] * c[3], xy, xz}, {xy, c[0] * c[2] - c[4] * c[4], yz}, {xz, yz, c[0] * c[1] - c[5] * c[5]}};
    int largest = adjugate[1][1] > adjugate[0][0];
    largest = adjugate[2][2] > adjugate[largest][largest] ? 2 : largest;
    memcpy(normal, adjugate[largest], sizeof adjugate[0]);
    for (int round = 0; round < 3; round++) {
        const double x = normal[0], y = normal[1], z = normal[2];
        for (int axis = 0; axis < 3; axis++) {
            normal[axis] = adjugate[axis][0] * x + adjugate[axis][1] * y + adjugate[axis][2] * z;
        }
    }
    const double scale = 1 / sqrt(normal[0] * normal[0] + normal[1] * normal[1] + normal[2] * normal[2] + 1e-300);
    double across = 0;
    for (int i = 0; i < 6; i++) {
        across += (i < 3 ? 1 : 2) * c[i] * normal[pairs[i][0]] * normal[pairs[i][1]] * scale * scale;
    }
    for (int axis = 0; axis < 3; axis++) {
        normal[axis] *= scale;
    }
    const double sum = c[0] + c[1] + c[2] - across,
                 product = adjugate[0][0] + adjugate[1][1] + adjugate[2][2] - across * sum;
    const double narrow = sum / 2 - sqrt(fmax(sum * sum / 4 - product, 0)), least = least_width * edge;
    return narrow >= least * least && across <= most_thickness * most_thickness * narrow ? fmax(across, 0) : -1;
}

typedef struct settling {
    const hm_surfel_map *patches;
    const uint32_t *rows;
} settling;

static void fit_planes(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const settling *job = user;
    const double step = job->patches->edge / STEPS;
    for (size_t i = begin; i < end; i++) {
        hm_surfel_row *row = &job->patches->rows.items[job->rows[i]];
        hm_surfel *patch = patch_of(job->patches, row->key);
        const double edge = STEPS << hm_surfel_level(row->key);
        if (edge > STEPS) {
            sum_children(job->patches, row);
        }
        const double share = 1 / (double)row->count;
        double mean[3], covariance[6], normal[3] = {0};
        for (int j = 0; j < 6; j++) {
            mean[j % 3] = (double)row->sums[j % 3] * share;
            covariance[j] = (double)row->products[j] * share - mean[pairs[j][0]] * mean[pairs[j][1]];
        }
        const double variance = row->count >= FEWEST_POINTS ? find_normal(covariance, edge, normal) : -1;
        patch->variance = variance < 0 ? -1 : (float)(variance * step * step);
        for (int axis = 0; axis < 3; axis++) {
            patch->centre[axis] = (float)((cell_of(row->key, axis) * edge + mean[axis] + 0.5) * step);
            patch->normal[axis] = (float)normal[axis];
        }
    }
}

bool hm_surfel_map_settle(hm_surfel_map *patches, hm_pool *pool) {
    bool fits = patches->table.count > 0 || grow(patches);
    size_t begin = 0;
    for (int level = 0; level < HM_SURFEL_LEVELS && fits; level++) {
        const size_t end = patches->stale.count;
        hm_parallel_for(pool, end - begin, 256, fit_planes, &(settling){patches, patches->stale.items + begin});
        for (; begin < end; begin++) {
            const uint64_t key = patches->rows.items[patches->stale.items[begin]].key;
            fits = fits && (level + 1 == HM_SURFEL_LEVELS ||
                            touch(patches, hm_surfel_key(level + 1, cell_of(key, 0) >> 1, cell_of(key, 1) >> 1,
                                                         cell_of(key, 2) >> 1)));
        }
    }
    while (patches->stale.count > 0) {
        patches->is_stale.items[patches->stale.items[--patches->stale.count]] = false;
    }
    return fits;
}

hm_surfaces hm_surfel_map_surfaces(const hm_surfel_map *patches) {
    return (hm_surfaces){.patches = patches->table.items,
                         .patch_count = (uint32_t)patches->table.count,
                         .cells_per_metre = (float)(1 / patches->edge)};
}

bool hm_surfel_map_centres(const hm_surfel_map *patches, hm_fit_points *points) {
    points->count = 0;
    const bool fits = hm_array_reserve(points, patches->rows.count);
    for (const hm_surfel *patch = patches->table.items; fits && patch < hm_array_end(&patches->table); patch++) {
        if (hm_surfel_level(patch->key) == 0) {
            points->items[points->count++] =
                (hm_fit_point){.at = {patch->centre[0], patch->centre[1], patch->centre[2]}};
        }
    }
    return fits;
}
