// Reads the maps voxel by voxel beside and above an object.
#include "host/analysis/change/surroundings.h"

#include "host/analysis/change/floor.h"

// Piercing needs a ray to end two voxels behind a voxel. A slanting ray's end, and the surface's own thickness, add to
// that.
enum { BACKING_VOXELS = 5 };
// The voxels at a layer's rim stand out past the surface behind it.
static const double backed_share = 0.75;
// A shadow is sought this many voxels around an object. It needs this many voxels with no known one beside them, which
// the gaps between sampled rays do not give.
enum { SHADOW_MARGIN = 2, FEWEST_SHADOW_VOXELS = 18 };
// A person is at most this wide, and the trunk reaches this far above a leg and this far beyond it.
static const double body_width = 0.6, trunk_height = 0.9, trunk_overhang = 0.1;
// The mixed pixels that trail from a post's edges are erased too, but they are fewer than this share of its voxels.
static const double erased_share = 0.25;

// Whether a voxel of the lattice has some trait.
typedef bool voxel_test(const hm_map_pair *maps, const hm_tree_pair *trees, const int64_t voxel[3]);

static uint64_t count_in_box(const hm_map_pair *maps, const hm_box *box, voxel_test *test) {
    const hm_tree_pair trees = hm_tree_pair_of(maps->surfaces, maps->empties);
    int64_t low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = llround(box->min[axis] / trees.resolution);
        high[axis] = llround(box->max[axis] / trees.resolution);
    }

    uint64_t count = 0;
    for (int64_t z = low[2]; z < high[2]; z++) {
        for (int64_t y = low[1]; y < high[1]; y++) {
            for (int64_t x = low[0]; x < high[0]; x++) {
                count += test(maps, &trees, (const int64_t[3]){x, y, z});
            }
        }
    }
    return count;
}

static hm_box widened(hm_box box, double margin) {
    for (int axis = 0; axis < 2; axis++) {
        box.min[axis] -= margin;
        box.max[axis] += margin;
    }
    return box;
}

static bool is_backed(const hm_tree *tree, int solid_level, const int64_t voxel[3]) {
    for (int axis = 0; axis < 2; axis++) {
        for (int step = -BACKING_VOXELS; step <= BACKING_VOXELS; step++) {
            int64_t neighbour[3] = {voxel[0], voxel[1], voxel[2]};
            neighbour[axis] += step;
            if (hm_level_of(hm_state_of_voxel(tree, neighbour)) >= solid_level) {
                return true;
            }
        }
    }
    return false;
}

bool hm_is_backed_by_surface(const hm_map_pair *maps, const hm_object *object) {
    const hm_tree tree = hm_grid_tree(&maps->empties->grid);
    const int solid_level = hm_history_solid_level(maps->empty_scans);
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

// A voxel that the other map has seen through, in the middle of a level square of 3 x 3 that its own map never saw.
static bool is_in_shadow(const hm_map_pair *maps, const hm_tree_pair *trees, const int64_t voxel[3]) {
    (void)maps;
    for (int i = 0; i < 9; i++) {
        const int64_t neighbour[3] = {voxel[0] + i % 3 - 1, voxel[1] + i / 3 - 1, voxel[2]};
        if (hm_state_of_voxel(&trees->surfaces, neighbour) != 0) {
            return false;
        }
    }

    const uint32_t other = hm_state_of_voxel(&trees->empties, voxel);
    return other != 0 && !(other & HM_VOXEL_OCCUPIED);
}

bool hm_casts_shadow(const hm_map_pair *maps, const hm_object *object) {
    const hm_box around = widened(object->bounds, SHADOW_MARGIN * maps->surfaces->resolution);
    return count_in_box(maps, &around, is_in_shadow) >= FEWEST_SHADOW_VOXELS;
}

bool hm_is_as_narrow_as_a_person(const hm_box *bounds) {
    return bounds->max[0] - bounds->min[0] <= body_width && bounds->max[1] - bounds->min[1] <= body_width;
}

// A voxel that its own map has hit and then seen through. One that the other map has hit too is on a fence or a pane.
static bool is_erased(const hm_map_pair *maps, const hm_tree_pair *trees, const int64_t voxel[3]) {
    const uint32_t state = hm_state_of_voxel(&trees->surfaces, voxel);
    return (state & HM_VOXEL_STRUCK) && hm_level_of(state) < hm_history_intact_level(maps->surface_scans) &&
           !(hm_state_of_voxel(&trees->empties, voxel) & HM_VOXEL_STRUCK);
}

bool hm_is_rest_of_erased_body(const hm_map_pair *maps, const hm_object *object) {
    if (!hm_is_as_narrow_as_a_person(&object->bounds)) {
        return false;
    }

    hm_box body = widened(object->bounds, trunk_overhang);
    body.max[2] += trunk_height;
    return (double)count_in_box(maps, &body, is_erased) >= erased_share * (double)object->tally.voxels;
}
