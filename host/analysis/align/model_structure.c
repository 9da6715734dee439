// Builds a structure from a map or a twin.
#include "host/analysis/align/structure.h"

#include "host/core/exchange/exchange.h"

// A surfel needs several voxels along each side to have a normal.
enum { VOXELS_PER_SURFEL_EDGE = 4 };
// A map has a surface point for every second voxel along each side, so their surfels are larger.
enum { VOXELS_PER_POINT_SURFEL_EDGE = 6 };
// A plane has 64 voxels in a brick, and noise doubles them. A map with many more for each brick of surface points has
// got most of its surfaces from a file that has no such points.
enum { MOST_VOXELS_PER_POINT_BRICK = 256 };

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

static hm_status add_surface_points(const hm_map *map, hm_surfel_map *surfels, hm_error *error) {
    const double step = map->resolution / HM_POINT_STEPS_PER_VOXEL;
    for (size_t i = 0; i < map->points.bricks.count; i++) {
        const hm_point_brick *brick = &map->points.bricks.items[i];
        const int32_t node[3] = {brick->node.x, brick->node.y, brick->node.z};
        for (int cell = 0; cell < HM_BRICK_POINTS; cell++) {
            if (!brick->points[cell]) {
                continue;
            }

            double point[3];
            for (int axis = 0; axis < 3; axis++) {
                const double corner = (double)node[axis] * HM_NODE_EDGE * map->resolution;
                point[axis] = corner + (hm_point_steps(brick, cell, axis) + 0.5) * step;
            }
            if (hm_map_query(map, point) == HM_OCCUPIED) {
                HM_TRY_ALLOC(hm_surfel_map_add_point(surfels, point), error);
            }
        }
    }
    return HM_OK;
}

hm_status hm_structure_from_map(hm_pool *pool, const hm_map *map, hm_structure *structure, hm_error *error) {
    hm_surfel_map *surfels = &structure->surfels;
    const hm_surfel_map *refined = &map->odometry.surfels;
    const hm_map_summary summary = hm_map_summarise(map);

    // The surfels of a map whose poses were refined come from all of its points. Next best are its surface points.
    if (refined->rows.count > 0) {
        surfels->edge = refined->edge;
        memcpy(surfels->origin, refined->origin, sizeof surfels->origin);
        HM_TRY_ALLOC(hm_surfel_map_add_rows(surfels, refined->rows.items, refined->rows.count), error);
    } else if (MOST_VOXELS_PER_POINT_BRICK * map->points.bricks.count > summary.occupied_voxels) {
        place_surfels(summary.known, VOXELS_PER_POINT_SURFEL_EDGE * map->resolution, surfels);
        HM_TRY(add_surface_points(map, surfels, error));
    } else {
        place_surfels(summary.known, VOXELS_PER_SURFEL_EDGE * map->resolution, surfels);
        HM_TRY(hm_map_visit_occupied(map, add_voxel, surfels, error));
    }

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
