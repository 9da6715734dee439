// Marks the model's leaves that the target contradicts, and joins the marked voxels into clusters. A leaf is a largest
// aligned cube of voxels that are all alike.
#include "bench/published_rule.h"

// The states of a cube besides those of a voxel.
enum { UNKNOWN_STATE = 0, MIXED_STATES = -1 };
// A marked voxel holds the kind of its inconsistency plus FIRST_MARK.
enum { NO_MARK = 0, FIRST_MARK = 1 };

enum { CHILDREN = 8, NEIGHBOURHOOD = 27 };

typedef struct comparison {
    const published_map *model, *target;
    published_map *marks;
    double ratio;
} comparison;

// Loops with x, y and z over the voxels of a cube.
#define FOR_EACH_IN_CUBE(corner, edge)                                                                                 \
    for (int z = (corner)[2]; z < (corner)[2] + (edge); z++)                                                           \
        for (int y = (corner)[1]; y < (corner)[1] + (edge); y++)                                                       \
            for (int x = (corner)[0]; x < (corner)[0] + (edge); x++)

static const int origin[3] = {0};

static hm_point centre_of_voxel(int x, int y, int z, double resolution) {
    return (hm_point){{(x + 0.5) * resolution, (y + 0.5) * resolution, (z + 0.5) * resolution}};
}

void published_copy(const hm_map *map, const hm_box *search, published_map *copy) {
    FOR_EACH_IN_CUBE(origin, PUBLISHED_EDGE) {
        const hm_point centre = centre_of_voxel(x, y, z, map->resolution);
        copy->voxels[z][y][x] = UNKNOWN_STATE;
        if (hm_box_holds(search, centre.at, 0)) {
            // OctoMap has no such bit, so it must not keep voxels from being pruned.
            copy->voxels[z][y][x] = (uint8_t)(hm_map_voxel(map, centre.at) & ~(uint32_t)HM_VOXEL_STRUCK);
        }
    }
}

// Marks a known leaf of the model if it is free there and occupied in the target, or the other way round.
static void mark_if_inconsistent(const comparison *maps, const int corner[3], int edge, uint8_t state) {
    double known = 0, occupied = 0;
    FOR_EACH_IN_CUBE(corner, edge) {
        known += maps->target->voxels[z][y][x] != UNKNOWN_STATE;
        occupied += (maps->target->voxels[z][y][x] & HM_VOXEL_OCCUPIED) != 0;
    }

    const bool is_free_in_model = state & HM_VOXEL_FREE;
    const bool is_occupied_in_target = occupied > maps->ratio * known;
    if (known == 0 || is_free_in_model != is_occupied_in_target) {
        return;
    }

    const uint8_t mark = FIRST_MARK + (is_free_in_model ? HM_EXCEEDING : HM_MISSING);
    FOR_EACH_IN_CUBE(corner, edge) {
        maps->marks->voxels[z][y][x] = mark;
    }
}

// Marks the inconsistent leaves inside a cube of the model, and returns MIXED_STATES. If the cube's voxels are all
// alike it returns their state instead, since only its parent can tell whether it is a leaf.
static int mark_leaves(const comparison *maps, const int corner[3], int edge) {
    if (edge == 1) {
        return maps->model->voxels[corner[2]][corner[1]][corner[0]];
    }

    int corners[CHILDREN][3], states[CHILDREN];
    bool are_alike = true;
    for (int child = 0; child < CHILDREN; child++) {
        for (int axis = 0; axis < 3; axis++) {
            corners[child][axis] = corner[axis] + (child >> axis & 1) * edge / 2;
        }
        states[child] = mark_leaves(maps, corners[child], edge / 2);
        if (states[child] != states[0]) {
            are_alike = false;
        }
    }
    if (are_alike) {
        return states[0];
    }

    for (int child = 0; child < CHILDREN; child++) {
        if (states[child] != MIXED_STATES && states[child] != UNKNOWN_STATE) {
            mark_if_inconsistent(maps, corners[child], edge / 2, (uint8_t)states[child]);
        }
    }
    return MIXED_STATES;
}

static bool has_mark(const published_map *marks, const int voxel[3], uint8_t mark) {
    for (int axis = 0; axis < 3; axis++) {
        if (voxel[axis] < 0 || voxel[axis] >= PUBLISHED_EDGE) {
            return false;
        }
    }
    return marks->voxels[voxel[2]][voxel[1]][voxel[0]] == mark;
}

// Appends a voxel to those that were found, and takes its mark away.
static hm_status collect_voxel(published_map *marks, const int voxel[3], hm_differences *found, hm_error *error) {
    marks->voxels[voxel[2]][voxel[1]][voxel[0]] = NO_MARK;

    const hm_point centre = centre_of_voxel(voxel[0], voxel[1], voxel[2], found->resolution);
    HM_TRY_ALLOC(hm_array_push(&found->voxels, centre), error);
    return HM_OK;
}

// Adds the cluster of a marked voxel by a flood fill. The list of the voxels that were found is its queue.
static hm_status add_cluster(published_map *marks, const int seed[3], hm_differences *found, hm_error *error) {
    const uint8_t mark = marks->voxels[seed[2]][seed[1]][seed[0]];
    const size_t first = found->voxels.count;
    HM_TRY(collect_voxel(marks, seed, found, error));

    for (size_t next = first; next < found->voxels.count; next++) {
        int voxel[3];
        for (int axis = 0; axis < 3; axis++) {
            voxel[axis] = (int)(found->voxels.items[next].at[axis] / found->resolution);
        }

        for (int i = 0; i < NEIGHBOURHOOD; i++) {
            const int neighbour[3] = {voxel[0] + i % 3 - 1, voxel[1] + i / 3 % 3 - 1, voxel[2] + i / 9 - 1};
            if (has_mark(marks, neighbour, mark)) {
                HM_TRY(collect_voxel(marks, neighbour, found, error));
            }
        }
    }

    const hm_difference cluster = {
        .kind = (hm_difference_kind)(mark - FIRST_MARK), .evidence.needed = 1, .first_voxel = first};
    HM_TRY_ALLOC(hm_differences_add(found, cluster), error);
    return HM_OK;
}

static hm_status add_clusters(published_map *marks, hm_differences *found, hm_error *error) {
    FOR_EACH_IN_CUBE(origin, PUBLISHED_EDGE) {
        if (marks->voxels[z][y][x] != NO_MARK) {
            HM_TRY(add_cluster(marks, (const int[3]){x, y, z}, found, error));
        }
    }
    return HM_OK;
}

hm_status published_compare(const published_map *model, const published_map *target, double ratio,
                            hm_differences *found, hm_error *error) {
    published_map *marks = calloc(1, sizeof *marks);
    HM_TRY_ALLOC(marks, error);

    const comparison maps = {.model = model, .target = target, .marks = marks, .ratio = ratio};
    mark_leaves(&maps, origin, PUBLISHED_EDGE);
    const hm_status status = add_clusters(marks, found, error);

    free(marks);
    return status;
}
