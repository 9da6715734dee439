// Reads the maps voxel by voxel beside and above an object.
#include "host/analysis/change/surroundings.h"

#include "host/analysis/change/floor.h"

// Piercing needs a ray to end two voxels behind a voxel. A slanting ray's end, and the surface's own thickness, add to
// that.
enum { BACKING_VOXELS = 5 };
// The voxels at a layer's rim stand out past the surface behind it.
static const double backed_share = 0.75;
// A person is at most this wide, and the trunk reaches this far above a leg and this far beyond it.
static const double body_width = 0.6, trunk_height = 0.9, trunk_overhang = 0.1;
// A trunk is as large as the legs, but a part of it may have been hidden too.
static const double erased_share = 0.5;

static uint32_t state_at(const hm_tree *tree, const int64_t voxel[3]) {
    int offsets[3];
    const hm_key key = hm_lattice_split(voxel, offsets);
    return hm_tree_voxel(tree, key, offsets[0], offsets[1], offsets[2]);
}

static int level_of(uint32_t state) {
    return (int)(state & ((1U << HM_LEVEL_BITPLANES) - 1));
}

static bool is_backed(const hm_tree *tree, int solid_level, const int64_t voxel[3]) {
    for (int axis = 0; axis < 2; axis++) {
        for (int step = -BACKING_VOXELS; step <= BACKING_VOXELS; step++) {
            int64_t neighbour[3] = {voxel[0], voxel[1], voxel[2]};
            neighbour[axis] += step;
            if (level_of(state_at(tree, neighbour)) >= solid_level) {
                return true;
            }
        }
    }
    return false;
}

bool hm_is_backed_by_surface(const hm_map *other, const hm_object *object) {
    const hm_tree tree = hm_grid_tree(&other->grid);
    const int solid_level = hm_history_solid_level(&other->history);
    uint64_t backed = 0;

    for (const hm_placed_cell *placed = object->cells; placed < object->cells + object->count; placed++) {
        for (int bit = 0; bit < 64; bit++) {
            if (placed->cell.members >> bit & 1) {
                const int64_t voxel[3] = {placed->corner[0] + bit % 4, placed->corner[1] + bit / 4 % 4,
                                          placed->corner[2] + bit / 16};
                backed += is_backed(&tree, solid_level, voxel);
            }
        }
    }
    return (double)backed >= backed_share * (double)object->tally.voxels;
}

// A voxel that one map has hit and then seen through. One that the other map has hit too belongs to a fence or a pane.
static bool is_erased(const hm_tree_pair *trees, int intact_level, const int64_t voxel[3]) {
    const uint32_t state = state_at(&trees->surfaces, voxel);
    return (state & HM_VOXEL_STRUCK) && level_of(state) < intact_level &&
           !(state_at(&trees->empties, voxel) & HM_VOXEL_STRUCK);
}

bool hm_is_as_narrow_as_a_person(const hm_box *bounds) {
    return bounds->max[0] - bounds->min[0] <= body_width && bounds->max[1] - bounds->min[1] <= body_width;
}

bool hm_is_under_erased_body(const hm_map *surfaces, const hm_map *empties, const hm_object *object) {
    const hm_box *bounds = &object->bounds;
    if (!hm_is_as_narrow_as_a_person(bounds)) {
        return false;
    }

    const hm_tree_pair trees = hm_tree_pair_of(surfaces, empties);
    const hm_box trunk = {
        {bounds->min[0] - trunk_overhang, bounds->min[1] - trunk_overhang, bounds->max[2]},
        {bounds->max[0] + trunk_overhang, bounds->max[1] + trunk_overhang, bounds->max[2] + trunk_height}};
    int64_t low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = llround(trunk.min[axis] / trees.resolution);
        high[axis] = llround(trunk.max[axis] / trees.resolution);
    }

    const int intact_level = hm_history_intact_level(&surfaces->history);
    uint64_t erased = 0;
    for (int64_t z = low[2]; z < high[2]; z++) {
        for (int64_t y = low[1]; y < high[1]; y++) {
            for (int64_t x = low[0]; x < high[0]; x++) {
                erased += is_erased(&trees, intact_level, (const int64_t[3]){x, y, z});
            }
        }
    }
    return (double)erased >= erased_share * (double)object->tally.voxels;
}
