// Finds level surfaces by counting hits layer by layer.
#include "host/analysis/change/floor.h"

#include "kernels/neighbourhood.h"

// The floor is sought on rings around a sensor, which reach beyond any blind zone, and down to this far under it.
static const double ring_spacing = 1, deepest_floor = 3;
enum { RINGS = 5, RING_COLUMNS = 12, FEWEST_FLOOR_COLUMNS = 6 };
// A floor may fall by this much for each metre from the sensor, and by these voxels besides.
static const double floor_slope = 0.03;
enum { FLOOR_ROUGHNESS = 2 };
// A support is sought this many voxels around an object, and at most this many under its changed voxels.
enum { SUPPORT_MARGIN = 5, DEEPEST_SUPPORT = 64, FEWEST_SUPPORT_HITS = 4 };

// The voxels that either map has hit, in the layer of a brick that holds this voxel.
static uint64_t hits_at(const hm_tree_pair *trees, const int64_t voxel[3]) {
    const int z = (int)(voxel[2] & 7);
    return hm_slot_word(&trees->surfaces, hm_slot_of_voxel(&trees->surfaces, voxel), HM_BITPLANE_STRUCK, z) |
           hm_slot_word(&trees->empties, hm_slot_of_voxel(&trees->empties, voxel), HM_BITPLANE_STRUCK, z);
}

// Lowers the voxel to the first layer in which its cell has a hit.
static bool descend_to_hit(const hm_tree_pair *trees, int64_t voxel[3], int64_t lowest) {
    const int x = (int)(voxel[0] & 4), y = (int)(voxel[1] & 4);
    const uint64_t cell = hm_layer_rectangle(x, x + 3, y, y + 3);
    while (voxel[2] >= lowest && (hits_at(trees, voxel) & cell) == 0) {
        voxel[2]--;
    }
    return voxel[2] >= lowest;
}

hm_sensor_floor hm_floor_under_sensor(const hm_tree_pair *trees, const hm_sensor_origin *sensor_origin) {
    hm_sensor_floor floor = {.is_found = false};
    for (int axis = 0; axis < 3; axis++) {
        floor.under[axis] = hm_lattice_voxel(trees->resolution, sensor_origin->position[axis]);
    }

    const int64_t top = floor.under[2] - 1, lowest = top - (int64_t)(deepest_floor / trees->resolution);
    int64_t heights[RINGS * RING_COLUMNS];
    int count = 0;
    for (int ring = 1; ring <= RINGS; ring++) {
        for (int i = 0; i < RING_COLUMNS; i++) {
            const double radius = ring * ring_spacing / trees->resolution, angle = 2 * HM_PI * i / RING_COLUMNS;
            int64_t voxel[3] = {floor.under[0] + llround(radius * cos(angle)),
                                floor.under[1] + llround(radius * sin(angle)), top};
            if (descend_to_hit(trees, voxel, lowest) && voxel[2] < top) {
                heights[count++] = voxel[2];
            }
        }
    }

    // The commonest height. Of several as common, the lowest.
    int most = FEWEST_FLOOR_COLUMNS - 1;
    for (int i = 0; i < count; i++) {
        int alike = 0;
        for (int j = 0; j < count; j++) {
            alike += llabs(heights[j] - heights[i]) <= 1;
        }
        if (alike > most || (alike == most && floor.is_found && heights[i] < floor.under[2])) {
            most = alike;
            floor.under[2] = heights[i];
            floor.is_found = true;
        }
    }
    return floor;
}

// Whether all of the 3 x 3 bricks around a place have hits at this height.
static bool is_covered(const hm_tree_pair *trees, const int64_t place[3], int64_t height) {
    for (int i = 0; i < 9; i++) {
        const int64_t across[2] = {i % 3 - 1, i / 3 - 1};
        const int64_t voxel[3] = {place[0] + 8 * across[0], place[1] + 8 * across[1], height};
        if (hits_at(trees, voxel) == 0) {
            return false;
        }
    }
    return true;
}

uint64_t hm_voxels_above_floor(const hm_tree_pair *trees, const hm_sensor_floor *floor, const int64_t corner[3]) {
    if (!floor->is_found || corner[2] > floor->under[2]) {
        return UINT64_MAX;
    }

    // Never above the sensor's own floor, where the top of something flat could be taken for it.
    const double distance = hypot((double)(corner[0] - floor->under[0]), (double)(corner[1] - floor->under[1]));
    const int64_t lowest = floor->under[2] - FLOOR_ROUGHNESS - (int64_t)(floor_slope * distance);
    for (int64_t height = floor->under[2]; height >= lowest && height >= corner[2]; height--) {
        if (is_covered(trees, corner, height)) {
            const int64_t hidden_layers = height + 1 - corner[2];
            return hidden_layers >= 4 ? 0 : UINT64_MAX << 16 * hidden_layers;
        }
    }
    return UINT64_MAX;
}

typedef struct layer_counts {
    int around;    // hits under and around the object that are not its own
    int of_object; // voxels under it that only its own map has
} layer_counts;

static uint64_t rectangle_in_brick(const int64_t corner[3], const int64_t low[3], const int64_t high[3], int margin) {
    int bounds[2][2];
    for (int axis = 0; axis < 2; axis++) {
        bounds[axis][0] = (int)fmax((double)(low[axis] - margin - corner[axis]), -1);
        bounds[axis][1] = (int)fmin((double)(high[axis] + margin - corner[axis]), 8);
    }
    return hm_layer_rectangle(bounds[0][0], bounds[0][1], bounds[1][0], bounds[1][1]);
}

static layer_counts count_layer(const hm_tree_pair *trees, const int64_t low[3], const int64_t high[3],
                                int64_t height) {
    const int z = (int)(height & 7);
    layer_counts counts = {0, 0};
    int64_t corner[3] = {0, 0, height};
    for (corner[1] = (low[1] - SUPPORT_MARGIN) & -8; corner[1] <= high[1] + SUPPORT_MARGIN; corner[1] += 8) {
        for (corner[0] = (low[0] - SUPPORT_MARGIN) & -8; corner[0] <= high[0] + SUPPORT_MARGIN; corner[0] += 8) {
            const uint32_t other_slot = hm_slot_of_voxel(&trees->empties, corner);
            const uint64_t occupied =
                hm_slot_word(&trees->surfaces, hm_slot_of_voxel(&trees->surfaces, corner), HM_BITPLANE_OCCUPIED, z);
            const uint64_t other = hm_slot_word(&trees->empties, other_slot, HM_BITPLANE_STRUCK, z);

            const uint64_t beside = ~rectangle_in_brick(corner, low, high, 1);
            counts.around +=
                hm_count_bits((other | (occupied & beside)) & rectangle_in_brick(corner, low, high, SUPPORT_MARGIN));
            counts.of_object += hm_count_bits(occupied & rectangle_in_brick(corner, low, high, 0) &
                                              ~hm_near_hits_in_brick(&trees->empties, other_slot, z));
        }
    }
    return counts;
}

// The mean height of the hits in a layer and the two under it, beyond those that upright surfaces have in every layer.
static double height_of_surface(const hm_tree_pair *trees, const int64_t low[3], const int64_t high[3], int64_t top,
                                int usual_hits) {
    double sum = 0, weight = 0;
    for (int depth = 0; depth < 3; depth++) {
        const int hits = hm_max(count_layer(trees, low, high, top - depth).around - usual_hits, 0);
        sum += hits * (0.5 - depth);
        weight += hits;
    }
    return (double)top + sum / weight;
}

bool hm_find_support(const hm_tree_pair *trees, const int64_t low[3], const int64_t high[3], int tolerance,
                     double *height) {
    const int usual_hits = count_layer(trees, low, high, low[2]).around;

    // The object must go on downwards, but for the voxels that lie within the tolerance of its support.
    int gap = 0;
    for (int64_t z = low[2] - 1; z >= low[2] - DEEPEST_SUPPORT && gap <= tolerance + 2; z--) {
        const layer_counts counts = count_layer(trees, low, high, z);
        if (counts.around >= 2 * usual_hits + FEWEST_SUPPORT_HITS) {
            *height = height_of_surface(trees, low, high, z, usual_hits);
            return true;
        }
        gap = counts.of_object > 0 ? 0 : gap + 1;
    }
    return false;
}
