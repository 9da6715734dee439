// A leaf is an aligned cube of voxels that are all alike.
#include "bench/published_rule.h"

typedef struct comparison {
    const published_map *model, *target;
    published_map *marks; // 1 + the kind of a voxel's inconsistency
    double ratio;
} comparison;

void published_take(const hm_map *map, const hm_box *search, published_map *copy) {
    for (int i = 0; i < PUBLISHED_EDGE * PUBLISHED_EDGE * PUBLISHED_EDGE; i++) {
        const int x = i % PUBLISHED_EDGE, y = i / PUBLISHED_EDGE % PUBLISHED_EDGE,
                  z = i / PUBLISHED_EDGE / PUBLISHED_EDGE;
        const double point[3] = {(x + 0.5) * map->resolution, (y + 0.5) * map->resolution, (z + 0.5) * map->resolution};
        copy->voxels[z][y][x] =
            hm_box_holds(search, point, 0) ? (uint8_t)(hm_map_voxel(map, point) & ~(uint32_t)HM_VOXEL_STRUCK) : 0;
    }
}

#define FOR_EACH_IN_CUBE(corner, edge)                                                                                 \
    for (int z = (corner)[2]; z < (corner)[2] + (edge); z++)                                                           \
        for (int y = (corner)[1]; y < (corner)[1] + (edge); y++)                                                       \
            for (int x = (corner)[0]; x < (corner)[0] + (edge); x++)

static void judge_leaf(const comparison *job, const int corner[3], int edge, uint8_t state) {
    double known = 0, occupied = 0;
    FOR_EACH_IN_CUBE(corner, edge) {
        known += job->target->voxels[z][y][x] != 0;
        occupied += (job->target->voxels[z][y][x] & HM_VOXEL_OCCUPIED) != 0;
    }
    const bool is_free = state & HM_VOXEL_FREE;
    if (known > 0 && (occupied > job->ratio * known) == is_free) {
        FOR_EACH_IN_CUBE(corner, edge) {
            job->marks->voxels[z][y][x] = 1 + (is_free ? HM_EXCEEDING : HM_MISSING);
        }
    }
}

// Returns the cube's state if it is a leaf, for its parent to prune or judge, and otherwise -1.
static int visit(const comparison *job, const int corner[3], int edge) {
    if (edge == 1) {
        return job->model->voxels[corner[2]][corner[1]][corner[0]];
    }
    int corners[8][3], states[8];
    bool are_alike = true;
    for (int child = 0; child < 8; child++) {
        for (int axis = 0; axis < 3; axis++) {
            corners[child][axis] = corner[axis] + (child >> axis & 1) * edge / 2;
        }
        states[child] = visit(job, corners[child], edge / 2);
        are_alike = are_alike && states[child] == states[0];
    }
    for (int child = 0; child < 8 && !are_alike; child++) {
        if (states[child] > 0) {
            judge_leaf(job, corners[child], edge / 2, (uint8_t)states[child]);
        }
    }
    return are_alike ? states[0] : -1;
}

static bool take_voxel(published_map *marks, const int at[3], uint8_t mark, hm_differences *found) {
    if (hm_min(hm_min(at[0], at[1]), at[2]) < 0 || hm_max(hm_max(at[0], at[1]), at[2]) >= PUBLISHED_EDGE ||
        marks->voxels[at[2]][at[1]][at[0]] != mark) {
        return true;
    }
    marks->voxels[at[2]][at[1]][at[0]] = 0;
    const hm_point middle = {
        {(at[0] + 0.5) * found->resolution, (at[1] + 0.5) * found->resolution, (at[2] + 0.5) * found->resolution}};
    return hm_array_push(&found->voxels, middle);
}

static bool flood(published_map *marks, const int seed[3], hm_differences *found) {
    const uint8_t mark = marks->voxels[seed[2]][seed[1]][seed[0]];
    const size_t first = found->voxels.count;
    bool fits = take_voxel(marks, seed, mark, found);
    for (size_t next = first; next < found->voxels.count && fits; next++) {
        for (int i = 0; i < 27 && fits; i++) {
            const double *at = found->voxels.items[next].at, edge = found->resolution;
            const int near[3] = {(int)(at[0] / edge) + i % 3 - 1, (int)(at[1] / edge) + i / 3 % 3 - 1,
                                 (int)(at[2] / edge) + i / 9 - 1};
            fits = take_voxel(marks, near, mark, found);
        }
    }
    return fits && hm_differences_add(found, (hm_difference){.kind = (hm_difference_kind)(mark - 1),
                                                             .evidence.needed = 1,
                                                             .first_voxel = first});
}

bool published_compare(const published_map *model, const published_map *target, double ratio, hm_differences *found) {
    const comparison job = {model, target, calloc(1, sizeof(published_map)), ratio};
    const int origin[3] = {0};
    bool fits = job.marks != NULL;
    if (fits) {
        visit(&job, origin, PUBLISHED_EDGE);
        FOR_EACH_IN_CUBE(origin, PUBLISHED_EDGE) {
            fits = fits && (job.marks->voxels[z][y][x] == 0 || flood(job.marks, (const int[3]){x, y, z}, found));
        }
    }
    free(job.marks);
    return fits;
}
