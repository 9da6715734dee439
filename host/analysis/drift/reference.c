// Fits surfels to a map's surface points, or to its voxels where it has few, and keeps those that are flat.
#include "host/analysis/drift/reference.h"

enum {
    BRICK_EDGE = 8,
    VOXELS_PER_EDGE = 8, // of a surfel, which so has 16 surface points on a wall
    FEWEST_POINTS = 8,   // of a surfel; fewer may lie in a plane by chance, as across a corner
    COPIES = 4,          // of a 2D lidar's point, above and below it
    THICKNESS_BINS = 256 // up to a quarter of the edge
};

// Smaller surfels would not reach the points of a scan that has drifted.
static const double least_edge = 0.24;
// A surfel that is this many times as thick as the usual one holds a corner or clutter, and its plane lies on neither.
static const double most_thickness = 2.5;
// In a drawn model even the usual surfel may hold both faces of a wall. One face is thinner than so many deviations.
static const double most_drawn_deviations = 2;
// The usual thickness counts as at least this share of the edge, since a twin's straight walls have none at all.
static const double least_thickness = 1.0 / 64;
// The deviation of a whole surface, in voxels. Surface points are chosen cell by cell, which moves a noisy wall a
// little. A voxel's centre is up to half a voxel off on each axis, and all along a straight wall by the same.
static const double deviation_of_points = 1.0 / 6, deviation_of_voxels = 1.0 / 3;
// This share of a scanned point's deviation is taken to be common to its whole surface.
static const double common_share = 0.5;

void hm_drift_reference_free(hm_drift_reference *reference) {
    hm_surfel_map_free(&reference->surfels);
    *reference = (hm_drift_reference){0};
}

// It is a whole number of bricks.
static double edge_for(double resolution) {
    return VOXELS_PER_EDGE * ceil(least_edge / (VOXELS_PER_EDGE * resolution)) * resolution;
}

hm_drift_reference hm_drift_reference_for_points(double resolution, double deviation, const double origin[3]) {
    return (hm_drift_reference){.surfels = {.edge = edge_for(resolution), .origin = {origin[0], origin[1], origin[2]}},
                                .deviation = fmax(deviation_of_points * resolution, common_share * deviation)};
}

// A 2D lidar's lines are drawn out into upright planes.
bool hm_drift_reference_add(hm_drift_reference *reference, const double point[3]) {
    const int copies = reference->is_planar ? COPIES : 0;
    for (int i = -copies; i <= copies; i++) {
        const double copy[3] = {point[0], point[1], point[2] + i * reference->surfels.edge / COPIES};
        if (!hm_surfel_map_add_point(&reference->surfels, copy)) {
            return false;
        }
    }
    return true;
}

// The median over the planes of the two finest levels. The second stands in where the points are too sparse for the
// first.
static double usual_thickness(const hm_surfel_map *surfels) {
    const double bin_width = surfels->edge / 4 / THICKNESS_BINS;
    size_t counts[THICKNESS_BINS] = {0}, total = 0;
    for (const hm_surfel *surfel = surfels->table.items; surfel < hm_array_end(&surfels->table); surfel++) {
        if (surfel->key != 0 && hm_surfel_level(surfel->key) <= 1 && surfel->variance >= 0) {
            counts[(size_t)fmin(sqrt((double)surfel->variance) / bin_width, THICKNESS_BINS - 1)]++;
            total++;
        }
    }

    size_t bin = 0;
    for (size_t so_far = counts[0]; 2 * so_far < total; so_far += counts[bin]) {
        bin++;
    }
    return fmax(((double)bin + 0.5) * bin_width, least_thickness * surfels->edge);
}

bool hm_drift_reference_finish(hm_drift_reference *reference, hm_pool *pool) {
    hm_surfel_map *surfels = &reference->surfels;
    if (!hm_surfel_map_fit(surfels, pool)) {
        return false;
    }

    reference->thickness = usual_thickness(surfels);
    double limit = most_thickness * fmax(reference->thickness, reference->deviation / 2);
    if (reference->is_drawn) {
        limit = fmin(limit, most_drawn_deviations * reference->deviation);
    }
    for (hm_surfel *surfel = surfels->table.items; surfel < hm_array_end(&surfels->table); surfel++) {
        if (surfel->key != 0 &&
            (surfel->variance > limit * limit || surfels->rows.items[surfel->row].count < FEWEST_POINTS)) {
            surfel->variance = -1;
        }
    }
    return true;
}

typedef struct map_reader {
    hm_drift_reference *reference;
    const hm_map *model;
    hm_tree tree;
    bool uses_points;  // and not the voxels' centres
    bool hides_voxels; // the model is drawn, and its free space tells which of them no sensor can see
} map_reader;

// Adds a place that is given in voxels from a node's corner.
static bool add_in_node(const map_reader *reader, hm_key key, const double voxels[3]) {
    double point[3];
    for (int axis = 0; axis < 3; axis++) {
        point[axis] = ((double)hm_key_corner(key, axis) + voxels[axis]) * reader->model->resolution;
    }
    return hm_drift_reference_add(reader->reference, point);
}

static bool add_surface_points(const map_reader *reader, const hm_point_brick *brick, const uint64_t *occupied) {
    for (int cell = 0; cell < HM_BRICK_POINTS; cell++) {
        if (brick->points[cell] == 0) {
            continue;
        }

        int in_brick[3];
        double voxels[3];
        for (int axis = 0; axis < 3; axis++) {
            const int steps = hm_point_steps(brick, cell, axis);
            in_brick[axis] = steps / HM_POINT_STEPS_PER_VOXEL % BRICK_EDGE;
            voxels[axis] = (steps + 0.5) / HM_POINT_STEPS_PER_VOXEL;
        }

        const bool is_occupied = occupied[in_brick[2]] >> hm_layer_bit(in_brick[0], in_brick[1]) & 1;
        if (is_occupied && !add_in_node(reader, brick->node, voxels)) {
            return false;
        }
    }
    return true;
}

// Whether a voxel, given by its middle, has so much free space before it along an axis that a sensor can have seen it.
// That leaves out the inside of a drawn wall, and the outside of the building.
static bool faces_open_space(const map_reader *reader, hm_key key, const double voxels[3]) {
    static const double depths[] = {0, 0.2, 0.4, 0.6}; // beyond the neighbour; the last is a thick wall's
    const double resolution = reader->model->resolution;

    for (int side = 0; side < 6; side++) {
        bool is_open = true;
        for (size_t i = 0; i < HM_COUNT_OF(depths) && is_open; i++) {
            double probe[3];
            for (int axis = 0; axis < 3; axis++) {
                probe[axis] = ((double)hm_key_corner(key, axis) + voxels[axis]) * resolution;
            }
            probe[side / 2] += (side % 2 ? 1 : -1) * (resolution + depths[i]);
            is_open = hm_map_query(reader->model, probe) == HM_FREE;
        }
        if (is_open) {
            return true;
        }
    }
    return false;
}

static bool add_voxel_centres(const map_reader *reader, hm_key key, uint32_t place, const uint64_t *occupied) {
    for (int z = 0; z < BRICK_EDGE; z++) {
        for (uint64_t word = occupied[z]; word != 0; word &= word - 1) {
            const int x = hm_lowest_bit(word) % BRICK_EDGE, y = hm_lowest_bit(word) / BRICK_EDGE;
            const double voxels[3] = {hm_slot_corner(place, 0) + x + 0.5, hm_slot_corner(place, 1) + y + 0.5,
                                      hm_slot_corner(place, 2) + z + 0.5};
            if (reader->hides_voxels && !faces_open_space(reader, key, voxels)) {
                continue;
            }
            if (!add_in_node(reader, key, voxels)) {
                return false;
            }
        }
    }
    return true;
}

// A brick's eight layers of occupied voxels, or null where it has none. One that is uniform holds no surface.
static const uint64_t *occupied_in(const hm_tree *tree, uint32_t node, uint32_t place) {
    const uint32_t slot = hm_node_slot(tree, node, place);
    if (!(slot & HM_SLOT_DENSE) || (slot & HM_SLOT_ALL_FREE)) {
        return NULL;
    }

    const uint64_t *occupied = tree->bricks[slot & HM_SLOT_INDEX].bitplanes[HM_BITPLANE_OCCUPIED];
    uint64_t any = 0;
    for (int z = 0; z < BRICK_EDGE; z++) {
        any |= occupied[z];
    }
    return any != 0 ? occupied : NULL;
}

// Whether most occupied voxels are in bricks with surface points. The two are never mixed, since the many voxels of a
// brick would outweigh the points around it.
static bool has_points(const map_reader *reader) {
    uint64_t voxels[2] = {0, 0}; // without and with
    for (uint32_t node = 0; node < reader->tree.node_count; node++) {
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            const uint64_t *occupied = occupied_in(&reader->tree, node, place);
            if (!occupied) {
                continue;
            }

            const bool is_found = hm_surface_points_find(&reader->model->points, reader->tree.keys[node], place);
            for (int z = 0; z < BRICK_EDGE; z++) {
                voxels[is_found] += (uint64_t)hm_count_bits(occupied[z]);
            }
        }
    }
    return voxels[1] > voxels[0];
}

static bool add_brick(const map_reader *reader, uint32_t node, uint32_t place) {
    const uint64_t *occupied = occupied_in(&reader->tree, node, place);
    if (!occupied) {
        return true;
    }

    const hm_key key = reader->tree.keys[node];
    if (!reader->uses_points) {
        return add_voxel_centres(reader, key, place, occupied);
    }
    const hm_point_brick *brick = hm_surface_points_find(&reader->model->points, key, place);
    return !brick || add_surface_points(reader, brick, occupied);
}

// The origin is near the map's middle. It is half an edge off the multiples of the edge, where floors and walls tend to
// lie, since a surface on the border of two cells is split in two.
static void choose_origin(const hm_map *model, double origin[3]) {
    const double edge = edge_for(model->resolution);
    const hm_box known = hm_map_summarise(model).known;
    for (int axis = 0; axis < 3; axis++) {
        const double middle = known.min[0] <= known.max[0] ? (known.min[axis] + known.max[axis]) / 2 : 0;
        origin[axis] = (round(middle / edge) + 0.5) * edge;
    }
}

static bool read_map(map_reader *reader, hm_pool *pool) {
    hm_drift_reference *reference = reader->reference;
    const hm_map *model = reader->model;
    double origin[3];
    choose_origin(model, origin);
    *reference = hm_drift_reference_for_points(model->resolution, hm_map_deviation(model), origin);
    reference->is_drawn = model->history.scans == 0;
    reference->is_planar = model->history.is_planar;
    reader->uses_points = has_points(reader);
    reader->hides_voxels = reference->is_drawn && hm_map_summarise(model).free_voxels > 0;

    for (uint32_t node = 0; node < reader->tree.node_count; node++) {
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            if (!add_brick(reader, node, place)) {
                return false;
            }
        }
    }

    if (!reader->uses_points) {
        reference->deviation = fmax(reference->deviation, deviation_of_voxels * model->resolution);
    }
    return hm_drift_reference_finish(reference, pool);
}

hm_status hm_drift_reference_from_map(hm_drift_reference *reference, hm_pool *pool, const hm_map *model,
                                      hm_error *error) {
    hm_drift_reference_free(reference);

    map_reader reader = {.reference = reference, .model = model, .tree = hm_grid_tree(&model->grid)};
    if (!read_map(&reader, pool)) {
        hm_drift_reference_free(reference);
        return hm_fail_memory(error);
    }
    return HM_OK;
}
