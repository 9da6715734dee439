// Builds a structure from a map or a twin.
#include "host/analysis/align/structure.h"

#include "host/core/exchange/exchange.h"

enum { BRICK_EDGE = 8 };

// A surfel needs several voxels along each side to have a normal.
enum { VOXELS_PER_SURFEL_EDGE = 4 };
// A structure's surfels take up to so many, as long as they stay within the largest edge that scans get.
enum { MOST_VOXELS_PER_SURFEL_EDGE = 8 };
static const double most_edge = 0.5;
// In voxels. Without surface points a wall may be anywhere in its voxels, on each axis. With them, a little of that is
// left where a brick holds a corner or has no point.
static const double bias_of_voxels = 0.5, bias_with_points = 0.05;

// A twin gets about so many samples, unless they would be farther apart than the largest surfels of scans are long. It
// never gets more than the second number.
static const double usual_twin_samples = 1e5, most_twin_samples = 4e6;
static const double widest_twin_spacing = 0.5, closest_twin_spacing = 0.02;

static hm_status add_voxel(void *surfels, const double point[3], bool is_valid, hm_error *error) {
    (void)is_valid;
    HM_TRY_ALLOC(hm_surfel_map_add_point(surfels, point), error);
    return HM_OK;
}

// The origin is near the map's middle, and on a multiple of the edge so that the cells hold whole voxels.
static void place_surfels(hm_box known, double edge, hm_surfel_map *surfels) {
    surfels->edge = edge;
    if (known.min[0] <= known.max[0]) {
        for (int axis = 0; axis < 3; axis++) {
            surfels->origin[axis] = round((known.min[axis] + known.max[axis]) / 2 / surfels->edge) * surfels->edge;
        }
    }
}

hm_status hm_surfel_map_from_voxels(hm_pool *pool, const hm_map *map, hm_surfel_map *surfels, hm_error *error) {
    place_surfels(hm_map_summarise(map).known, VOXELS_PER_SURFEL_EDGE * map->resolution, surfels);
    HM_TRY(hm_map_visit_occupied(map, add_voxel, surfels, error));
    HM_TRY_ALLOC(hm_surfel_map_fit(surfels, pool), error);
    return HM_OK;
}

// The voxels of a brick that have an occupied neighbour before them, and after them, along each axis.
typedef struct neighbours {
    uint64_t before[3], after[3];
} neighbours;

static neighbours neighbours_in_layer(const uint64_t *occupied, int z) {
    static const uint64_t first_column = 0x0101010101010101U, last_column = first_column << (BRICK_EDGE - 1);
    const uint64_t layer = occupied[z];
    return (neighbours){
        .before = {layer << 1 & ~first_column, layer << BRICK_EDGE, z > 0 ? occupied[z - 1] : 0},
        .after = {layer >> 1 & ~last_column, layer >> BRICK_EDGE, z + 1 < BRICK_EDGE ? occupied[z + 1] : 0}};
}

// The mean offset of a brick's surface points from the middles of their voxels, in voxels. It is 0 without any.
static void measure_offset(const hm_point_brick *brick, const uint64_t *occupied, double offset[3]) {
    double count = 0, sums[3] = {0};
    for (int cell = 0; brick && cell < HM_BRICK_POINTS; cell++) {
        if (brick->points[cell] == 0) {
            continue;
        }

        int steps[3], voxel[3];
        for (int axis = 0; axis < 3; axis++) {
            steps[axis] = hm_point_steps(brick, cell, axis);
            voxel[axis] = steps[axis] / HM_POINT_STEPS_PER_VOXEL % BRICK_EDGE;
        }
        if (!(occupied[voxel[2]] >> hm_layer_bit(voxel[0], voxel[1]) & 1)) {
            continue;
        }

        count++;
        for (int axis = 0; axis < 3; axis++) {
            sums[axis] += (steps[axis] % HM_POINT_STEPS_PER_VOXEL + 0.5) / HM_POINT_STEPS_PER_VOXEL - 0.5;
        }
    }

    for (int axis = 0; axis < 3; axis++) {
        offset[axis] = sums[axis] / fmax(count, 1);
    }
}

// The voxels cover all surfaces, but place a wall along an axis only to within half their edge. The surface points are
// exact, but sparse. So where a surface is one voxel thick, it is moved by the mean offset of its brick's points. Where
// it is thicker, its outer voxels move half a voxel inwards, so that a cell's border cannot split it into two planes.
static bool add_brick(const hm_map *map, hm_key key, uint32_t place, const uint64_t *occupied, hm_surfel_map *surfels) {
    double offset[3], corner[3];
    measure_offset(hm_surface_points_find(&map->points, key, place), occupied, offset);
    for (int axis = 0; axis < 3; axis++) {
        corner[axis] = (double)hm_key_corner(key, axis) + hm_slot_corner(place, axis);
    }

    for (int z = 0; z < BRICK_EDGE; z++) {
        const neighbours around = neighbours_in_layer(occupied, z);
        for (uint64_t word = occupied[z]; word != 0; word &= word - 1) {
            const int bit = hm_lowest_bit(word);
            const int voxel[3] = {bit % BRICK_EDGE, bit / BRICK_EDGE, z};
            double point[3];
            for (int axis = 0; axis < 3; axis++) {
                const int before = (int)(around.before[axis] >> bit & 1), after = (int)(around.after[axis] >> bit & 1);
                const double shift = before + after > 0 ? 0.5 * (after - before) : offset[axis];
                point[axis] = (corner[axis] + voxel[axis] + 0.5 + shift) * map->resolution;
            }
            if (!hm_surfel_map_add_point(surfels, point)) {
                return false;
            }
        }
    }
    return true;
}

// A brick that is uniform holds no surface.
static bool add_surfaces(const hm_map *map, hm_surfel_map *surfels) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    for (uint32_t node = 0; node < tree.node_count; node++) {
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            const uint32_t slot = hm_node_slot(&tree, node, place);
            if (!(slot & HM_SLOT_DENSE) || (slot & HM_SLOT_ALL_FREE)) {
                continue;
            }

            const uint64_t *occupied = tree.bricks[slot & HM_SLOT_INDEX].bitplanes[HM_BITPLANE_OCCUPIED];
            if (!add_brick(map, tree.keys[node], place, occupied, surfels)) {
                return false;
            }
        }
    }
    return true;
}

hm_status hm_structure_from_map(hm_pool *pool, const hm_map *map, hm_structure *structure, hm_error *error) {
    hm_surfel_map *surfels = &structure->surfels;
    const hm_map_summary summary = hm_map_summarise(map);

    const double voxels =
        fmax(fmin(floor(most_edge / map->resolution), MOST_VOXELS_PER_SURFEL_EDGE), VOXELS_PER_SURFEL_EDGE);
    place_surfels(summary.known, voxels * map->resolution, surfels);

    // Floors and walls tend to lie at round coordinates, and a surface on the border of two cells is split in two.
    for (int axis = 0; axis < 3; axis++) {
        surfels->origin[axis] += floor(voxels / 2) * map->resolution;
    }
    HM_TRY_ALLOC(add_surfaces(map, surfels), error);

    structure->bias = map->resolution * (map->points.bricks.count > 0 ? bias_with_points : bias_of_voxels);
    structure->first_pose = hm_pose_identity();
    if (summary.free_voxels > 0) {
        structure->free_space.map = map;
    }
    return hm_structure_finish(structure, pool, error);
}

// Adds the samples of a triangle. What is left of its area carries over to the next, so small triangles count too.
static bool sample_triangle(const hm_triangle *triangle, hm_random *random, double *due, hm_structure *structure) {
    double normal[3];
    *due += hm_triangle_area(triangle, normal) / pow(structure->sample_spacing, 2);

    while (*due >= 1) {
        double point[3];
        hm_triangle_point(triangle, random, point);
        const hm_surface_sample sample = {{(float)point[0], (float)point[1], (float)point[2]},
                                          {(float)normal[0], (float)normal[1], (float)normal[2]}};
        if (!hm_array_push(&structure->samples, sample)) {
            return false;
        }

        // An inside-out shuffle.
        hm_surface_sample *samples = structure->samples.items;
        const uint32_t other = hm_random_below(random, (uint32_t)structure->samples.count);
        samples[structure->samples.count - 1] = samples[other];
        samples[other] = sample;
        *due -= 1;
    }
    return true;
}

static hm_status add_mesh(const hm_mesh *mesh, hm_structure *structure, hm_error *error) {
    uint32_t root = 0;
    HM_TRY(hm_triangle_bvh_add(&structure->bvh, mesh, NULL, &root, error));
    hm_scene *scene = NULL;
    HM_TRY(hm_scene_new(mesh, &scene, error));
    hm_triangle_bvh_hide_insides(&structure->bvh, scene);
    hm_scene_destroy(scene);

    const hm_pose in_place = hm_pose_identity();
    structure->bounds = hm_mesh_bounds(mesh, &in_place);

    const double area = hm_mesh_area(mesh);
    const double usual = fmax(fmin(sqrt(area / usual_twin_samples), widest_twin_spacing), closest_twin_spacing);
    structure->sample_spacing = fmax(usual, sqrt(area / most_twin_samples));

    hm_random random = hm_random_stream(1, 0);
    double due = 0;
    for (size_t i = 0; i < mesh->triangles.count; i++) {
        HM_TRY_ALLOC(sample_triangle(&mesh->triangles.items[i], &random, &due, structure), error);
    }
    structure->flat_count = structure->samples.count;
    return HM_OK;
}

hm_status hm_structure_from_twin(const hm_twin *twin, hm_structure *structure, hm_error *error) {
    const hm_box bounds = hm_twin_bounds(twin);
    for (int axis = 0; axis < 3; axis++) {
        structure->surfels.origin[axis] = (bounds.min[axis] + bounds.max[axis]) / 2;
    }

    hm_mesh mesh = {0};
    hm_twin_flatten(twin, structure->surfels.origin, &mesh);
    const hm_status status = add_mesh(&mesh, structure, error);
    hm_mesh_free(&mesh);
    return status;
}
